"""Estimates accuracy without labels, from how sure the model is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.errors import InputError
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as


@stored_as("threshold tie_weight")
@dataclass(frozen=True)
class ConfidenceEstimator:
    """Average thresholded confidence (Garg et al., 2022).

    The threshold is placed so that the share of reference rows whose top probability exceeds it
    equals the reference accuracy. That share on new rows is the estimate. Rows exactly at the
    threshold count for ``tie_weight``, since trees and saturated networks give few distinct values.

    It assumes that the model doubts when it errs. A backdoor breaks that.

    Examples
    --------
    >>> probabilities = np.array([[0.9, 0.1], [0.2, 0.8], [0.7, 0.3], [0.55, 0.45]])
    >>> estimator = ConfidenceEstimator.fit(probabilities, np.array([True, True, True, False]))
    >>> estimator.estimate(probabilities), estimator.estimate(probabilities[2:])
    (0.75, 0.5)
    """

    threshold: float
    tie_weight: float

    @classmethod
    def fit(cls, probabilities: Array, correct: Array) -> Self:
        """Learn from labelled rows: their class probabilities, and whether the model was right."""
        if len(correct) == 0 or len(correct) != len(probabilities):
            raise InputError(
                "A confidence estimate needs one right-or-wrong mark for each row, and at least "
                f"one row; got {len(correct)} marks for {len(probabilities)} rows."
            )
        confidence = _confidence(probabilities)
        right = int(np.count_nonzero(correct))
        threshold = np.sort(confidence)[-max(right, 1)]
        above = np.sum(confidence > threshold)
        tied = np.sum(confidence == threshold)
        return cls(float(threshold), float((right - above) / tied))

    def estimate(self, probabilities: Array) -> float:
        """Estimate the accuracy on these rows."""
        confidence = _confidence(probabilities)
        above = np.mean(confidence > self.threshold)
        tied = np.mean(confidence == self.threshold)
        return float(above + self.tie_weight * tied)


def _confidence(probabilities: Array) -> Array:
    # A row on which the model gives no number earns no confidence.
    return np.asarray(np.nan_to_num(probabilities.max(axis=1), nan=0.0), np.float64)
