"""The two passes over the current rows, a batch at a time."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ovl_audit.auditing.blas import one_blas_thread
from ovl_audit.auditing.labels import as_classes, class_codes
from ovl_audit.auditing.learned import Learned
from ovl_audit.auditing.observer import Seen, observe
from ovl_audit.auditing.rows import ScoredRows, raw_capacity, sample_capacity
from ovl_audit.auditing.tally import Tally, Totals
from ovl_audit.detection.screen import RowScores
from ovl_audit.detection.second_pass import SecondPass
from ovl_audit.model.runner import Runner
from ovl_audit.rows import Rows
from ovl_audit.sampling import Shortlist
from ovl_audit.spaces import Array

_MOST_SUSPECTS = 2_000


def score_batch(learned: Learned, runner: Runner | None, batch: Rows) -> tuple[Seen, ScoredRows]:
    """Score rows against the reference, each on its own."""
    seen = observe(learned.pipeline, runner, batch)
    predicted, codes = seen.observation.predicted, None
    if learned.classes is not None and predicted is not None:
        codes = class_codes(predicted, learned.classes)
    with one_blas_thread():
        scores = learned.screen.score(seen.observation.features, codes)
    return seen, ScoredRows(seen.observation, codes, scores)


def empty_tally(learned: Learned) -> Tally:
    """Start a tally with room for as many rows as the memory budgets allow."""
    sampled = sample_capacity(learned.pipeline.spaces, most=learned.settings.sample_rows)
    suspected = raw_capacity(learned.raw, most=_MOST_SUSPECTS)
    # A seed apart from the reference's, or both samples would take the same positions.
    return Tally(Shortlist(sampled), Shortlist(suspected), learned.settings.seed + 1)


def first_pass(
    learned: Learned, runner: Runner | None, batch: Rows, positions: Array, tally: Tally
) -> pa.RecordBatch:
    """Add a batch to the tally, and give what :func:`second_pass` needs of each row."""
    seen, rows = score_batch(learned, runner, batch)
    tally.count(_totals(learned, seen, rows, batch.labels))
    tally.draw(rows, positions)
    tally.suspects.add(replace(rows, raw=Rows(seen.fed.fields)), rows.scores.score, positions)
    tally.notes = runner.notes if runner else ()
    residuals, predicted = rows.scores.residuals, rows.observation.predicted
    return pa.record_batch(
        {
            "row": positions.astype(np.int64),
            "predicted": pa.nulls(len(rows), pa.string()) if predicted is None else predicted,
            "class_code": pa.nulls(len(rows), pa.int64()) if rows.classes is None else rows.classes,
            "row_score": rows.scores.score,
            "residuals": pa.FixedSizeListArray.from_arrays(residuals.ravel(), residuals.shape[1]),
        }
    )


def second_pass(second: SecondPass, rows: pa.RecordBatch) -> pa.RecordBatch:
    """Give rows their final scores and p-values, without running the model again."""
    residuals = rows["residuals"].flatten().to_numpy().reshape(rows.num_rows, -1)
    codes = None if rows["class_code"].null_count else rows["class_code"].to_numpy()
    score = second.score(RowScores(rows["row_score"].to_numpy(), residuals), codes)
    return pa.record_batch(
        {
            "row": rows["row"],
            "predicted": rows["predicted"],
            "score": score,
            "row_score": rows["row_score"],
            "p_value": second.p_values(score),
        }
    )


def _totals(learned: Learned, seen: Seen, rows: ScoredRows, labels: Array | None) -> Totals:
    totals = Totals(
        len(rows),
        learned.drift.summarise(rows.observation.features),
        learned.pipeline.encoder.novelties(seen.compared),
        0 if rows.observation.broken is None else int(rows.observation.broken.sum()),
    )
    predicted = rows.observation.predicted
    if predicted is None or rows.classes is None:
        return totals
    totals.new_classes = Counter(predicted[rows.classes < 0].tolist())
    if labels is not None:
        true, strangers = as_classes(labels, learned.meaning)
        totals.strangers = tuple(strangers)
        totals.correct = int((true == predicted).sum())
        totals.labelled = int(pd.notna(true).sum())
        totals.labels_usable = len(pd.unique(true[pd.notna(true)])) > len(totals.strangers)
    return totals
