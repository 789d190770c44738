"""Turns what was gathered from the current rows into findings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ovl_audit.accuracy.headline import assess_accuracy
from ovl_audit.auditing.exhibiting import gather_exhibits
from ovl_audit.auditing.labels import stranger_notes
from ovl_audit.auditing.learned import Learned
from ovl_audit.auditing.provenance import record_provenance
from ovl_audit.auditing.ranking import Flags, RankedRows
from ovl_audit.auditing.settings import Settings
from ovl_audit.auditing.tally import Tally, Totals
from ovl_audit.backdoor.case import Case
from ovl_audit.backdoor.investigation import Investigation, investigate
from ovl_audit.detection.second_pass import SecondPass
from ovl_audit.encoding.moved import moved_features
from ovl_audit.errors import InputError
from ovl_audit.findings import Accuracy, DataOrigin, Drift, Findings, Poison, SpaceFinding
from ovl_audit.messages import listed, sentences
from ovl_audit.model.runner import Runner, broken_notes
from ovl_audit.overlap.ceiling import accuracy_ceiling
from ovl_audit.report.exhibits import Exhibits
from ovl_audit.spaces import INPUT, Array


@dataclass(frozen=True)
class Gathered:
    """All that the two passes leave: bounded, wherever they ran.

    ``p_value_counts`` says how many rows got each final p-value. ``name``, ``sha256`` and
    ``notes`` describe the current data.
    """

    tally: Tally
    second: SecondPass
    p_value_counts: Mapping[float, int]
    name: str
    sha256: str
    notes: tuple[str, ...] = ()


def conclude(
    learned: Learned, runner: Runner | None, settings: Settings, gathered: Gathered
) -> tuple[Findings, Exhibits, dict[str, Array]]:
    """Test for drift, look for a backdoor and bound the accuracy.

    Returns
    -------
    The findings, the material for their figures, and the arrays of a recovered trigger.
    """
    tally, second, totals = gathered.tally, gathered.second, gathered.tally.totals
    if totals is None:
        raise InputError(f"The current data ({gathered.name}) has no rows.")
    flags = Flags.decide(gathered.p_value_counts, second, settings)
    sample = RankedRows.of(tally.sample, second, flags)
    suspects = RankedRows.of(tally.suspects, second, flags)

    reference, current = learned.sample.features, sample.rows.observation.features
    comparison = learned.drift.compare(
        reference,
        current,
        totals.summary,
        reference_scores=learned.screen.reference_scores,
        current_scores=sample.rows.scores.score,
        alpha=settings.alpha,
        min_effect=settings.min_effect,
        seed=settings.seed,
    )
    moved = moved_features(learned.pipeline.encoder, reference[INPUT], current[INPUT])
    drift = replace(comparison.drift, features=moved)
    inquiry = _investigate(learned, runner, sample, suspects, totals.rows)
    rate = flags.count / totals.rows
    accuracy, accuracy_notes = _assess(learned, settings, totals, sample, drift, inquiry)

    origin = DataOrigin(gathered.name, gathered.sha256, totals.rows, len(sample.rows))
    notes = (
        *comparison.notes,
        *accuracy_notes,
        *inquiry.notes,
        *flags.notes,
        *_data_notes(learned, settings, totals, origin),
        *gathered.notes,
        *tally.notes,
        *learned.notes,
    )
    best = comparison.most_separable
    findings = Findings(
        verdict=inquiry.verdict or ("drift" if drift.detected else "clean"),
        drift=drift,
        accuracy=accuracy,
        spaces=tuple(_with_ceiling(space, accuracy) for space in comparison.spaces),
        most_separable=_with_ceiling(best, accuracy) if best else None,
        poison=Poison(
            flagged=flags.count,
            rate=rate,
            threshold=flags.threshold,
            target_class=inquiry.target_class,
            trigger=inquiry.trigger,
            evidence=inquiry.evidence,
        ),
        provenance=record_provenance(learned, settings, origin),
        warnings=sentences(notes, include_data=settings.include_data),
    )
    exhibits = gather_exhibits(learned, findings, second, sample, suspects, inquiry)
    return findings, exhibits, inquiry.arrays


def _investigate(
    learned: Learned, runner: Runner | None, sample: RankedRows, suspects: RankedRows, rows: int
) -> Investigation:
    kept = suspects.rows
    if runner is None or learned.classes is None or kept.raw is None:
        return Investigation()
    order = suspects.worst_first()
    flagged = order[suspects.flagged[order]]
    case = Case(
        reference=learned.sample,
        reference_labels=learned.truth.labels if learned.truth else None,
        clean=learned.raw,
        current=sample.rows.observation,
        current_flagged=sample.flagged,
        suspects=kept.raw.take(flagged),
        suspects_seen=kept.observation.take(flagged),
        unusual=kept.raw,
        unusual_seen=kept.observation,
        current_rows=rows,
        predict=runner.predict,
    )
    return investigate(case, seed=learned.settings.seed)


def _assess(
    learned: Learned,
    settings: Settings,
    totals: Totals,
    sample: RankedRows,
    drift: Drift,
    inquiry: Investigation,
) -> tuple[Accuracy, tuple[str, ...]]:
    if learned.classes is None and settings.p is None:
        cause = "there is no model" if learned.model is None else "the model predicts no classes"
        return Accuracy(), (f"There is no accuracy ceiling or backdoor check, because {cause}.",)
    truth, probabilities = learned.truth, sample.rows.observation.probabilities
    estimate = target_share = None
    if truth and truth.confidence and probabilities is not None:
        estimate = truth.confidence.estimate(probabilities)
    classes = truth.labels if truth else learned.sample.predicted
    if inquiry.target_class is not None and classes is not None:
        target_share = float(np.mean(classes[pd.notna(classes)] == inquiry.target_class))
    return assess_accuracy(
        correct=truth.correct if truth else None,
        labelled=truth.labelled if truth else 0,
        given_p=settings.p,
        given_q=settings.q,
        drift=drift,
        current_rows=totals.rows,
        estimate=estimate,
        actual=totals.correct / totals.labelled if totals.labels_usable else None,
        backdoor=inquiry.verdict is not None,
        target_share=target_share,
        poisoned_share=inquiry.extent.poisoned if inquiry.extent else None,
        turned_share=inquiry.extent.turned if inquiry.extent else 0.0,
        alpha=settings.alpha,
    )


def _with_ceiling(space: SpaceFinding, accuracy: Accuracy) -> SpaceFinding:
    p = accuracy.reference_upper
    if p is None:
        return space
    return replace(space, ceiling_q0=accuracy_ceiling(space.overlap_bound, p=p))


def _data_notes(
    learned: Learned, settings: Settings, totals: Totals, current: DataOrigin
) -> list[str]:
    notes = [
        *totals.novelties.notes(),
        *broken_notes("current", totals.broken),
        *stranger_notes("current", set(totals.strangers), usable=totals.labels_usable),
    ]
    if totals.new_classes:
        names = listed([str(name) for name, _ in totals.new_classes.most_common()])
        notes.append(
            f"{totals.new_classes.total():,} current rows got a new predicted class, one that no "
            f"sampled reference row got: {names}."
        )
    if 0 < totals.labelled < totals.rows:
        notes.append(f"Only {totals.labelled:,} of the {totals.rows:,} current rows have a label.")
    if learned.origin.rows_sampled < learned.origin.rows:
        notes.append(
            f"The baseline rests on a seeded sample of {learned.origin.rows_sampled:,} of the "
            f"{learned.origin.rows:,} reference rows."
        )
    if current.rows_sampled < current.rows:
        notes.append(
            f"All {current.rows:,} current rows were scored. The drift test, the second pass and "
            f"the backdoor check used a seeded sample of {current.rows_sampled:,}."
        )
    return notes
