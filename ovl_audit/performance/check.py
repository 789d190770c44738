"""The accuracy check: how high can a classifier's accuracy still be?"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ovl_audit.check import Check, Context, Outcome, needs_classifier
from ovl_audit.classes import as_classes, unknown_label_notes
from ovl_audit.findings import Accuracy, SpaceFinding
from ovl_audit.messages import Note
from ovl_audit.overlap.ceiling import accuracy_ceiling
from ovl_audit.performance.ceiling import assess_accuracy
from ovl_audit.performance.confidence import ConfidenceEstimator
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows

#: Keeps the totals bounded when the label column holds something else, such as ids.
_MOST_UNKNOWN = 10_000


@dataclass(frozen=True)
class LabelTotals:
    """How the model fared on the labelled rows.

    ``unknown`` are labels that the model has no class for; ``usable`` says that there were others.
    """

    correct: int = 0
    labelled: int = 0
    usable: bool = False
    unknown: tuple[str, ...] = ()

    def merge(self, other: Self) -> Self:
        """Sum up the rows of both."""
        return type(self)(
            self.correct + other.correct,
            self.labelled + other.labelled,
            self.usable or other.usable,
            tuple(sorted({*self.unknown, *other.unknown})[:_MOST_UNKNOWN]),
        )


@dataclass(frozen=True)
class AccuracyCheck(Check[LabelTotals]):
    """Gives the section ``accuracy``, and fills in each space's ``ceiling_q0``.

    It reads the overlap from the drift check, and the poisoned share from the backdoor check.
    """

    name = "accuracy"
    totals_type = LabelTotals

    correct: int | None = None
    labelled: int = 0
    confidence: ConfidenceEstimator | None = None

    @classmethod
    def fit(cls, reference: Reference) -> Self:
        """Measure the model against the reference's labels."""
        sample = reference.sample
        if reference.classes is None or sample.labels is None:
            return cls()
        known = pd.notna(sample.labels)
        right = (sample.labels == sample.predicted)[known]
        confidence = None
        if sample.probabilities is not None:
            confidence = ConfidenceEstimator.fit(sample.probabilities[known], right)
        return cls(int(right.sum()), int(known.sum()), confidence)

    def count(self, reference: Reference, rows: Rows) -> LabelTotals:
        """Count the right answers in a batch."""
        if reference.classes is None or rows.labels is None:
            return LabelTotals()
        true, unknown = as_classes(rows.labels, reference.label_classes)
        known = true[pd.notna(true)]
        usable = len(pd.unique(known)) > len(unknown)
        return LabelTotals(int((true == rows.predicted).sum()), len(known), usable, unknown)

    def conclude(self, context: Context, totals: LabelTotals) -> Outcome:
        """Bound the accuracy. With no model, a given ``p`` stands for any classifier that good."""
        reference, current, settings = context.reference, context.current, context.settings
        if reference.classes is None and (reference.model is not None or settings.p is None):
            note = needs_classifier(reference, "the accuracy ceiling")
            return Outcome({"accuracy": Accuracy()}, notes=[note])
        poison, probabilities = context.sections["poison"], current.sample.probabilities
        estimate = target_share = None
        if self.confidence and probabilities is not None:
            estimate = self.confidence.estimate(probabilities)
        if poison.target_class is not None:
            classes = reference.sample.need("labels" if self.labelled else "predicted")
            target_share = float(np.mean(classes[pd.notna(classes)] == poison.target_class))
        accuracy, notes = assess_accuracy(
            correct=self.correct,
            labelled=self.labelled,
            given_p=settings.p,
            given_q=settings.q,
            drift=context.sections["drift"],
            current_rows=current.rows,
            estimate=estimate,
            actual=totals.correct / totals.labelled if totals.usable else None,
            backdoor=context.verdict.startswith("backdoor"),
            target_share=target_share,
            poisoned_share=poison.poisoned_share,
            flipped_share=poison.flipped_share or 0.0,
            alpha=settings.alpha,
        )
        best = context.sections["most_separable"]
        sections = {
            "accuracy": accuracy,
            "spaces": tuple(_with_ceiling(s, accuracy) for s in context.sections["spaces"]),
            "most_separable": best and _with_ceiling(best, accuracy),
        }
        return Outcome(sections, notes=(*notes, *_label_notes(totals, current.rows)))


def _with_ceiling(space: SpaceFinding, accuracy: Accuracy) -> SpaceFinding:
    p = accuracy.reference_upper
    if p is None:
        return space
    return replace(space, ceiling_q0=accuracy_ceiling(space.overlap_bound, p=p))


def _label_notes(totals: LabelTotals, rows: int) -> list[Note]:
    notes = unknown_label_notes("current", totals.unknown, usable=totals.usable)
    if 0 < totals.labelled < rows:
        text = f"Only {totals.labelled:,} of the {rows:,} current rows have a label"
        notes.append(Note("some_labels", text, severity="info"))
    return notes
