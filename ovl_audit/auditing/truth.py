"""Measures the model against the reference's labels."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ovl_audit.accuracy.confidence import ConfidenceEstimator
from ovl_audit.auditing.labels import as_classes, stranger_notes
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label

#: Accuracy under this multiple of a blind guess's suggests that the model is fed wrongly.
_NEAR_CHANCE = 1.1


@dataclass(frozen=True)
class Truth:
    """How the model fared on the sample. ``labels`` are the true classes, None where missing."""

    labels: Array
    correct: int
    labelled: int
    confidence: ConfidenceEstimator | None


def grade(
    sample: Rows, labels: Array | None, meaning: Mapping[str, Label]
) -> tuple[Truth | None, tuple[str, ...]]:
    """Compare predictions with labels; there is no result without usable labels."""
    if labels is None:
        return None, ()
    true, strangers = as_classes(labels, meaning)
    known = pd.notna(true)
    distinct = len(pd.unique(true[known]))
    usable = distinct > len(strangers)
    notes = stranger_notes("reference", strangers, usable=usable)
    if not usable:
        return None, notes
    right = (true == sample.predicted)[known]
    confidence = None
    if sample.probabilities is not None:
        confidence = ConfidenceEstimator.fit(sample.probabilities[known], right)
    if not known.all():
        notes += (f"Only {known.mean():.1%} of the reference rows have a label.",)
    if right.mean() < _NEAR_CHANCE / max(distinct, 2):
        notes += (
            f"The model is right on only {right.mean():.1%} of the reference, no better than "
            "guessing. Check the labels, the column order and the scaling of the inputs.",
        )
    return Truth(true, int(right.sum()), int(known.sum()), confidence), notes
