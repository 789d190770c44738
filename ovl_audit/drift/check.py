"""The drift check: has the data moved, by how much, in which features and in which space?"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

from ovl_audit.check import Check, Context, Outcome
from ovl_audit.drift.reference import DriftReference, DriftSummary
from ovl_audit.drift.yardstick import Yardstick
from ovl_audit.encoding.moved import moved_features
from ovl_audit.messages import Note, quoted
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.spaces import INPUT, Label

#: Keeps the totals bounded when a model has a vast number of classes.
_MOST_CLASSES = 10_000


@dataclass(frozen=True)
class DriftTotals:
    """Each space's norms, and how often the model predicted a class that the reference lacks."""

    summary: DriftSummary
    new_classes: Counter[Label]

    def merge(self, other: Self) -> Self:
        """Sum up the rows of both."""
        more = other.new_classes if len(self.new_classes) < _MOST_CLASSES else Counter()
        return type(self)(self.summary.merge(other.summary), self.new_classes + more)


@dataclass(frozen=True)
class DriftCheck(Check[DriftTotals]):
    """Gives the sections ``drift``, ``spaces`` and ``most_separable``."""

    name = "drift"
    totals_type = DriftTotals

    spaces: tuple[Yardstick, ...]

    @classmethod
    def fit(cls, reference: Reference) -> Self:
        """Summarise the reference in every space."""
        spaces, seed = reference.pipeline.spaces, reference.settings.seed
        return cls(DriftReference.fit(spaces, reference.sample.features, seed=seed).yardsticks)

    def count(self, reference: Reference, rows: Rows) -> DriftTotals:
        """Summarise a batch in every space."""
        new = (
            []
            if rows.class_codes is None
            else rows.need("predicted")[rows.class_codes < 0].tolist()
        )
        return DriftTotals(DriftReference(self.spaces).summarise(rows.features), Counter(new))

    def conclude(self, context: Context, totals: DriftTotals) -> Outcome:
        """Test for drift, measure it, and say where it shows."""
        reference, settings = context.reference, context.settings
        before, now = reference.sample.features, context.current.sample.features
        comparison = DriftReference(self.spaces).compare(
            before,
            now,
            totals.summary,
            reference_scores=reference.scorer.reference_scores,
            current_scores=context.current.sample.row_score,
            alpha=settings.alpha,
            min_effect=settings.min_effect,
            seed=settings.seed,
        )
        moved = moved_features(reference.pipeline.encoder, before[INPUT], now[INPUT])
        if not settings.include_data:
            moved = tuple(replace(feature, change="") for feature in moved)
        return Outcome(
            {
                "drift": replace(comparison.drift, features=moved),
                "spaces": comparison.spaces,
                "most_separable": comparison.most_separable,
            },
            "drift" if comparison.drift.detected else "clean",
            (*comparison.notes, *_new_class_notes(totals.new_classes)),
        )


def _new_class_notes(counts: Counter[Label]) -> list[Note]:
    text = (
        f"{counts.total():,} current rows got a new predicted class, one that no sampled "
        "reference row got"
    )
    return [Note("new_class", text, (quoted(name),)) for name, _ in counts.most_common()]
