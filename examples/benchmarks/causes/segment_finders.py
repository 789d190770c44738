"""Each tool's first answer to a trial: the columns that it names, and the rows if it gives any."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from examples.benchmarks.causes.planted import SegmentTrial
from ovl_audit.causes.segments.batch import BinnedBatch
from ovl_audit.causes.segments.binning import Binning
from ovl_audit.causes.segments.search import BinnedRows
from ovl_audit.causes.segments.tuning import TUNING
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows


@dataclass(frozen=True)
class Answer:
    """What a tool puts first."""

    columns: frozenset[str]
    rows: np.ndarray | None = None
    description: str = ""


def ours(trial: SegmentTrial) -> Answer | None:
    """Run the audit's search on arrays, which spares the rest of an audit."""
    names = trial.stream.features
    reference = trial.reference
    current = trial.current
    binnings = tuple(
        Binning.of_numbers(name, np.concatenate([reference[name], current[name]]), TUNING.ranges)
        for name in names
    )
    old, new = (
        np.column_stack([binning.code(side[binning.column].to_numpy()) for binning in binnings])
        for side in (reference, current)
    )
    windows = pd.factorize(reference.window, sort=True)[0] if "window" in reference else None
    task = Task(tuple(range(int(reference.label.max()) + 1)) if trial.stream.classifier else ())
    rows = Rows(
        labels=current.label.to_numpy(),
        positions=np.arange(len(current)),
        predicted=current.predicted.to_numpy(),
    )
    past = BinnedRows(old, trial.losses(reference), windows)
    batch = BinnedBatch(task, len(rows), len(rows), rows, binnings, new, past, False, ())
    for segment, cause in batch.search(rows):
        return Answer(frozenset(cause.columns), segment.holds(new), cause.description)
    return None


def sliceline(trial: SegmentTrial, *, bins: int = 5, alpha: float = 0.95) -> Answer | None:
    """Give SliceLine the current rows' errors, with each column cut at its quantiles."""
    from sliceline.slicefinder import Slicefinder

    names = trial.stream.features
    columns = []
    for name in names:
        values = trial.current[name]
        if values.nunique() > 2 * bins:
            values = pd.qcut(values, bins, labels=False, duplicates="drop")
        columns.append(pd.factorize(values)[0])
    codes = np.column_stack(columns)
    finder = Slicefinder(alpha=alpha, k=1, max_l=2, min_sup=0.02, verbose=False)
    finder.fit(codes, trial.losses(trial.current))
    if not len(finder.top_slices_):
        return None
    used = {place: code for place, code in enumerate(finder.top_slices_[0]) if code is not None}
    rows = np.all([codes[:, place] == code for place, code in used.items()], axis=0)
    return Answer(frozenset(names[place] for place in used), rows)


def evidently(trial: SegmentTrial, *, only_errors: bool) -> Answer | None:
    """Give the columns that Evidently's drift preset calls drifted, the most drifted first.

    It is told how many were planted. With ``only_errors`` it compares just the rows that the model
    gets wrong, or whose error is beyond the reference's 80th percentile.
    """
    from evidently import DataDefinition, Dataset, Report
    from evidently.presets import DataDriftPreset

    names = trial.stream.features
    limit = 0 if trial.stream.classifier else np.quantile(trial.losses(trial.reference), 0.8)
    sides = [
        Dataset.from_pandas(
            (side[trial.losses(side) > limit] if only_errors else side)[names].reset_index(
                drop=True
            ),
            DataDefinition(numerical_columns=names),
        )
        for side in (trial.current, trial.reference)
    ]
    margins = {}
    for metric in Report([DataDriftPreset()]).run(*sides).dict()["metrics"]:
        config = metric["config"]
        if "column" in config:
            ratio = max(metric["value"], 1e-300) / config["threshold"]
            margins[config["column"]] = 1 / ratio if "p_value" in config["method"] else ratio
    drifted = sorted((name for name in margins if margins[name] >= 1), key=lambda n: -margins[n])
    return Answer(frozenset(drifted[: len(trial.columns) or 1])) if drifted else None


def is_found(trial: SegmentTrial, answer: Answer | None) -> bool:
    """Tell whether an answer has just the planted columns, and the rows too if it gives any."""
    if answer is None or answer.columns != trial.columns:
        return False
    return answer.rows is None or has_the_rows(trial, answer)


def has_the_rows(trial: SegmentTrial, answer: Answer | None) -> bool:
    """Tell whether the rows that are both named and planted are half of those that are either."""
    if answer is None or answer.rows is None:
        return False
    return np.sum(answer.rows & trial.rows) >= 0.5 * np.sum(answer.rows | trial.rows)
