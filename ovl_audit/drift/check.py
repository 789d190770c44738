"""The drift check: has the data moved, by how much, in which features and in which space?"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ovl_audit.check import Check, Context, Outcome
from ovl_audit.drift.decision import decide, most_separable
from ovl_audit.drift.duplicates import independent_shares, split_shared_rows
from ovl_audit.drift.null_floor import BoundWithNullFloor
from ovl_audit.drift.permutation import bulk_p_value
from ovl_audit.drift.tail import TailResult, tail_test
from ovl_audit.drift.usual import UsualDrift
from ovl_audit.drift.witness import estimate_overlap
from ovl_audit.encoding.moved import moved_features
from ovl_audit.findings import Drift
from ovl_audit.messages import Note, quoted
from ovl_audit.overlap.summary import NormSummary
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import INPUT, Features, Label

#: Keeps the totals bounded when a model has a vast number of classes.
_MAX_CLASSES = 10_000
#: Below this many rows, only a large shift can be seen.
_FEW_ROWS = 30
_SHARED_ROWS = Note(
    "shared_rows",
    "Many current rows are also in the reference",
    advice="The test gave each row to one side only, so it rests on about half of them. For a "
    "sharper result, use a reference that shares no rows.",
)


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
        spaces, features = reference.pipeline.spaces, reference.sample.features
        rng = np.random.default_rng(reference.settings.seed)
        bounds = tuple(BoundWithNullFloor.fit(s, features[s.name], rng) for s in spaces)
        if reference.sample.window is None:
            return cls(bounds)
        scores, seed = reference.scorer.reference_scores, reference.settings.seed
        return cls(bounds, UsualDrift.fit(spaces, reference.sample, scores, seed))

    def count(self, reference: Reference, rows: Rows) -> DriftTotals:
        """Summarise a batch in every space."""
        norms = {b.space.name: b.summarise(rows.features[b.space.name]) for b in self.spaces}
        codes = rows.class_codes
        new = [] if codes is None else rows.require("predicted")[codes < 0].tolist()
        return DriftTotals(norms, Counter(new))

    def conclude(self, context: Context, totals: DriftTotals) -> Outcome:
        """Compare the samples, and name the input features that moved."""
        reference, sample, settings = context.reference, context.current.sample, context.settings
        before, now = reference.sample.features, sample.features
        tail = tail_test(reference.scorer.reference_scores, sample.require("row_score"))
        found = self.compare(before, now, totals.norms, tail, settings)
        moved = moved_features(reference.pipeline.encoder, before[INPUT], now[INPUT])
        if not settings.include_data:
            moved = tuple(replace(feature, change="") for feature in moved)
        drift = replace(found.sections["drift"], features=moved)
        if self.usual is not None:
            scores = reference.scorer.reference_scores, sample.require("row_score")
            detected = drift.differs and self.usual.is_exceeded(
                before, now, drift.overlap_estimate, scores, settings.alpha
            )
            drift = replace(
                drift, detected=detected, usual_overlap=float(self.usual.overlaps.min())
            )
        best = found.sections["most_separable"] if drift.detected else None
        return Outcome(
            {**found.sections, "drift": drift, "most_separable": best},
            "drift" if drift.detected else "clean",
            (*found.notes, *_new_class_notes(totals.new_classes)),
        )

    def compare(
        self,
        reference: Features,
        current: Features,
        norms: dict[str, NormSummary],
        tail: TailResult,
        settings: Settings,
    ) -> Outcome:
        """Test for drift, measure it, and say in which space it shows.

        ``reference`` and ``current`` are uniform samples, while ``norms`` cover every current row.
        """
        alpha, spaces = settings.alpha, [bound.space for bound in self.spaces]
        for_floors, for_bulk, for_witness, for_split = np.random.default_rng(settings.seed).spawn(4)
        findings = tuple(
            finding
            for bound in self.spaces
            for finding in bound.findings(norms[bound.space.name], for_floors)
        )
        inputs = reference[spaces[0].name], current[spaces[0].name]
        independence, duplicate_notes = independent_shares(*inputs)
        notes = [*_few_rows_notes(*map(len, inputs)), *duplicate_notes]
        if kept := split_shared_rows(*inputs, for_split):
            reference = {name: matrix[kept[0]] for name, matrix in reference.items()}
            current = {name: matrix[kept[1]] for name, matrix in current.items()}
            notes.append(_SHARED_ROWS)
        permuted = bulk_p_value(spaces, reference, current, alpha=alpha, rng=for_bulk)
        overlap = estimate_overlap(
            spaces, reference, current, alpha=alpha, independence=independence, rng=for_witness
        )
        decision = decide(permuted, overlap, tail, alpha=alpha, min_effect=settings.min_effect)
        drift = Drift(
            detected=decision.detected,
            differs=decision.detected,
            p_value=decision.p_value,
            overlap_bound=min(finding.overlap_bound for finding in findings),
            overlap_estimate=overlap.estimate,
            overlap_certified=overlap.certified,
            bulk_p_value=decision.bulk_p_value,
            tail_p_value=tail.p_value,
        )
        clearest = most_separable(findings, overlap) if drift.detected else None
        sections = {"drift": drift, "spaces": findings, "most_separable": clearest}
        return Outcome(sections, "drift" if drift.detected else "clean", notes)


def _few_rows_notes(references: int, currents: int) -> list[Note]:
    return [
        Note(
            "few_rows",
            f"Too few {role} rows ({rows}) to see any but a large shift: the limits are wide, and "
            "no alarm does not mean no drift",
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
