"""The drift check: has the data moved, by how much, in which features and in which space?"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from typing import Any, Self

import numpy as np

from ovl_audit.check import Check, Context, Outcome
from ovl_audit.data.parallel import parallel_map, thread_count
from ovl_audit.detection.split import rows_to_split
from ovl_audit.drift.class_shares import ClassShift, rare_class_test
from ovl_audit.drift.decision import decide, most_separable
from ovl_audit.drift.duplicates import independent_shares, weigh_rows
from ovl_audit.drift.null_floor import BoundWithNullFloor
from ovl_audit.drift.permutation import bulk_p_value
from ovl_audit.drift.tail import TailResult, tail_test
from ovl_audit.drift.usual import UsualDrift
from ovl_audit.drift.witness import estimate_overlap
from ovl_audit.encoding.moved import moved_features, usual_shifts
from ovl_audit.encoding.words import with_moved_words
from ovl_audit.findings import Drift, DriftSection
from ovl_audit.messages import Note, quoted
from ovl_audit.overlap.summary import NormSummary
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import INPUT, Array, Features, Label, Matrix
from ovl_audit.stored_keys import stored_as

#: Keeps the totals bounded when a model has a vast number of classes.
_MAX_CLASSES = 10_000
#: Below this many rows, only a large shift can be seen.
_FEW_ROWS = 30


@dataclass(frozen=True)
class DriftTotals:
    """Each space's norms, and how often the model predicted a class that the reference lacks."""

    norms: dict[str, NormSummary]
    new_classes: Counter[Label]

    def merge(self, other: Self) -> Self:
        """Sum up the rows of both."""
        norms = {name: summary.merge(other.norms[name]) for name, summary in self.norms.items()}
        more = other.new_classes if len(self.new_classes) < _MAX_CLASSES else Counter()
        return type(self)(norms, self.new_classes + more)


@stored_as("spaces usual")
@dataclass(frozen=True)
class DriftCheck(Check[DriftTotals]):
    """Gives the sections ``drift``, ``spaces`` and ``most_separable``."""

    name = "drift"
    totals_type = DriftTotals

    spaces: tuple[BoundWithNullFloor, ...]
    usual: UsualDrift | None = None

    @classmethod
    def fit(cls, reference: Reference) -> Self:
        """Summarise the reference in every space."""
        spaces = reference.pipeline.spaces
        features = reference.sample.features
        rng = np.random.default_rng(reference.settings.seed)
        fitted = reference.scorer.fitted_rows
        bounds = tuple(BoundWithNullFloor.fit(s, features[s.name], rng, fitted) for s in spaces)
        if reference.sample.window is None:
            return cls(bounds)
        scores = reference.scorer.reference_scores
        seed = reference.settings.seed
        return cls(bounds, UsualDrift.fit(spaces, _with_windows(reference.held_out), scores, seed))

    def count(self, reference: Reference, rows: Rows) -> DriftTotals:
        """Summarise a batch in every space."""
        norms = {b.space.name: b.summarise(rows.features[b.space.name]) for b in self.spaces}
        codes = rows.class_codes
        new = [] if codes is None else rows.require("predicted")[codes < 0].tolist()
        return DriftTotals(norms, Counter(new))

    def conclude(self, context: Context, totals: DriftTotals) -> Outcome[DriftSection]:
        """Compare the samples, and name the input features that moved."""
        reference = context.reference
        sample = context.current.sample
        settings = context.settings
        scorer = reference.scorer
        row_scores = sample.require("row_score")
        before = reference.sample.features
        now = sample.features
        fitted = scorer.fitted_rows
        counted = weigh_rows(
            before[INPUT],
            now[INPUT],
            scorer.p_values(row_scores),
            fitted=fitted,
            alpha=settings.alpha,
            rng=np.random.default_rng(settings.seed).spawn(4)[-1],
        )
        left, right = counted.independent
        tail = tail_test(scorer.reference_scores[left[left >= fitted] - fitted], row_scores[right])
        left, right = counted.unshared
        rare_class = None
        if reference.classes is not None:
            predicted = reference.sample.require("predicted"), sample.require("predicted")
            rare_class = rare_class_test(predicted[0][left], predicted[1][right])
        before = _take(before, left)
        now = _take(now, right)
        fitted = int(np.sum(left < fitted))
        found = self.compare(before, now, totals.norms, tail, settings, fitted, rare_class)
        encoder = reference.pipeline.encoder
        usual = _usual_shifts(context)
        moved = moved_features(encoder, before[INPUT][fitted:], now[INPUT], usual=usual)
        if settings.include_data:
            moved = tuple(with_moved_words(feature, reference.raw, sample) for feature in moved)
        else:
            moved = tuple(replace(feature, change="") for feature in moved)
        drift = replace(found.section.drift, features=moved)
        if self.usual is not None:
            detected = drift.differs and self.usual.is_exceeded(
                reference.held_out.features,
                sample.features,
                drift.overlap_estimate,
                (scorer.reference_scores, row_scores),
                settings.alpha,
            )
            drift = replace(
                drift, detected=detected, usual_overlap=float(self.usual.overlaps.min())
            )
        best = found.section.most_separable if drift.detected else None
        return Outcome(
            DriftSection(drift, found.section.spaces, best),
            "drift" if drift.detected else "clean",
            (
                *found.notes,
                *counted.notes,
                *_new_class_notes(totals.new_classes),
                *_calibration_notes(reference),
            ),
        )

    def compare(
        self,
        reference: Features,
        current: Features,
        norms: dict[str, NormSummary],
        tail: TailResult,
        settings: Settings,
        fitted: int = 0,
        rare_class: ClassShift | None = None,
    ) -> Outcome[DriftSection]:
        """Test for drift, measure it, and say in which space it shows.

        ``reference`` and ``current`` are uniform samples, while ``norms`` cover every current row.
        The first ``fitted`` reference rows were fitted on.
        """
        alpha = settings.alpha
        spaces = [bound.space for bound in self.spaces]
        for_floors, for_bulk, for_witness = np.random.default_rng(settings.seed).spawn(3)
        findings = tuple(
            finding
            for bound in self.spaces
            for finding in bound.findings(norms[bound.space.name], for_floors)
        )
        inputs = reference[spaces[0].name], current[spaces[0].name]
        independence, duplicate_notes = independent_shares(*inputs)
        notes = [*_few_rows_notes(*map(len, inputs)), *duplicate_notes]
        held_out = {name: matrix[fitted:] for name, matrix in reference.items()}
        tests: list[partial[Any]] = [
            partial(
                bulk_p_value, spaces, reference, current, alpha=alpha, rng=for_bulk, fitted=fitted
            ),
            partial(
                estimate_overlap,
                spaces,
                held_out,
                current,
                alpha=alpha,
                independence=independence,
                rng=for_witness,
            ),
        ]
        permuted, overlap = parallel_map(call, tests, thread_count(settings.threads))
        decision = decide(
            permuted, overlap, tail, rare_class, alpha=alpha, min_effect=settings.min_effect
        )
        if rare_class is not None and decision.class_moved:
            notes.append(_rare_class_note(rare_class))
        drift = Drift(
            detected=decision.detected,
            differs=decision.detected,
            p_value=decision.p_value,
            overlap_bound=min(finding.overlap_bound for finding in findings),
            overlap_estimate=overlap.estimate,
            overlap_certified=overlap.certified,
            bulk_p_value=decision.bulk_p_value,
            tail_p_value=tail.p_value,
            calibration="held_out" if fitted else "leave_one_out",
        )
        clearest = most_separable(findings, overlap) if drift.detected else None
        return Outcome(DriftSection(drift, findings, clearest), notes=notes)


def _usual_shifts(context: Context) -> Array | float:
    """Give how far each feature moves between the reference's windows, if it has any."""
    rows = context.reference.held_out
    if rows.window is None:
        return 0.0
    if usual_shifts not in context.cache:
        encoder = context.reference.pipeline.encoder
        context.cache[usual_shifts] = usual_shifts(encoder, rows.features[INPUT], rows.window)
    found: Array | float = context.cache[usual_shifts]
    return found


def _take(features: Features, rows: Array) -> dict[str, Matrix]:
    # A sample can be large, so it is not copied for nothing.
    return {name: m if len(rows) == len(m) else m[rows] for name, m in features.items()}


def _with_windows(rows: Rows) -> Rows:
    """Number the windows afresh, in case the rows that were fitted on took the whole of one."""
    numbers = np.unique(np.r_[-1, rows.require("window")], return_inverse=True)[1]
    return replace(rows, window=numbers[1:] - 1)


def _calibration_notes(reference: Reference) -> list[Note]:
    if reference.scorer.fitted_rows:
        return []
    pipeline = reference.pipeline
    needed = rows_to_split(pipeline.class_count, vocabulary=pipeline.has_vocabulary)
    cause = "The reference is too small to split"
    advice = "Use"
    if reference.scorer.keys is None:
        cause = "The baseline is from an earlier release"
        advice = "Fit a new one on"
    text = (
        f"{cause}, so each row's p-value is calibrated by leave-one-out, and rare values can "
        "raise false alarms"
    )
    advice += f" at least {needed:,} distinct reference rows to calibrate on held-out ones."
    return [Note("leave_one_out", text, advice=advice, severity="info")]


def _rare_class_note(shift: ClassShift) -> Note:
    text = (
        f"A rare predicted class went from {shift.reference_share:.2%} of the reference to "
        f"{shift.current_share:.2%} of the current rows"
    )
    return Note("rare_class_moved", text, (quoted(shift.label),))


def _few_rows_notes(references: int, currents: int) -> list[Note]:
    return [
        Note(
            "few_rows",
            f"Too few {role} rows ({rows}) to see any but a large shift: the confidence limits "
            "are wide, and no alarm does not mean no drift",
            advice=f"Use at least {_FEW_ROWS} rows, and better hundreds.",
            severity="serious",
        )
        for role, rows in (("reference", references), ("current", currents))
        if rows < _FEW_ROWS
    ]


def _new_class_notes(counts: Counter[Label]) -> list[Note]:
    text = (
        f"{counts.total():,} current rows got a new predicted class, one that no sampled "
        "reference row got"
    )
    return [Note("new_class", text, (quoted(name),)) for name, _ in counts.most_common()]
