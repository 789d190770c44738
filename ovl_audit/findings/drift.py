"""What the drift check found. Field names are keys of ``audit.json``."""

from dataclasses import dataclass, field
from typing import Literal

from ovl_audit.spaces import NormName, SpaceKind


@dataclass(frozen=True)
class FeatureShift:
    """How far one column, channel or pixel moved.

    Attributes
    ----------
    name
        The feature's name.
    shift
        One minus the estimated overlap of the feature's two distributions. It runs from 0 for no
        change to 1 for a complete one.
    p_value
        The p-value of the change, corrected for the number of features.
    change
        How the feature changed, in words.
    """

    name: str
    shift: float
    p_value: float
    change: str


@dataclass(frozen=True)
class Drift:
    """The outcome of the drift test.

    The size of a shift is given as the overlap, which is the probability mass that the reference
    and the current data share. It is 1 for equal distributions and 0 for disjoint ones.

    Attributes
    ----------
    detected
        Whether there is drift. That needs `differs` and, if the reference has windows of time, a
        larger change than those windows show among themselves.
    differs
        Whether the shift is significant and at least `min_effect`, or there are too many extreme
        rows.
    p_value
        The p-value for the hypothesis that nothing changed. It combines `bulk_p_value` and
        `tail_p_value`.
    bulk_p_value
        The p-value for a change in the distribution as a whole.
    tail_p_value
        The p-value for an excess of extreme rows, or None if that was not tested.
    overlap_estimate
        The best estimate of the overlap, from a classifier that tries to tell the two data sets
        apart.
    overlap_certified
        An upper bound on the overlap that holds with confidence `1 - alpha`. With few rows it is
        always near 1.
    overlap_bound
        The bound of the function `overlap_bound`, on data that is centred and scaled by the
        reference. It is loose and dips by chance, so do not gate on it.
    usual_overlap
        The lowest overlap of one reference window with the others, or None without windows.
    features
        The features that moved, the largest shift first. If the reference has windows, only the
        part that exceeds a feature's largest shift between them counts.
    calibration
        How the reference rows behind the rows' p-values were scored. They were either "held_out" of
        the fit, or each was left out in turn, which is "leave_one_out".
    """

    detected: bool
    p_value: float
    overlap_bound: float
    overlap_estimate: float
    overlap_certified: float
    bulk_p_value: float
    tail_p_value: float | None
    features: tuple[FeatureShift, ...] = ()
    differs: bool = field(default=False, kw_only=True)
    usual_overlap: float | None = field(default=None, kw_only=True)
    calibration: Literal["held_out", "leave_one_out"] = field(default="leave_one_out", kw_only=True)


@dataclass(frozen=True)
class SpaceFinding:
    """The overlap bound in one feature space, measured with one norm.

    Attributes
    ----------
    name
        "input", "output", or the name of a hidden tensor.
    kind
        "input", "hidden" or "output".
    norm
        "l1", "l2" or "linf".
    overlap_bound
        The bound of the function `overlap_bound` in this space.
    noise_floor
        The mean of that bound when nothing has shifted, at these sample sizes.
    separation
        How many standard deviations the bound lies below its noise floor.
    ceiling_q0
        The accuracy ceiling that this bound gives if every shifted row is wrong, or None.
    """

    name: str
    kind: SpaceKind
    norm: NormName
    overlap_bound: float
    noise_floor: float
    separation: float
    ceiling_q0: float | None = None

    @property
    def stands_out(self) -> bool:
        """Whether `separation` is more than chance would give in any of a dozen spaces."""
        return self.separation >= 3.5


@dataclass(frozen=True)
class DriftSection:
    """The drift test, the paper's bound in every space, and the space where it shows best."""

    drift: Drift
    spaces: tuple[SpaceFinding, ...]
    most_separable: SpaceFinding | None
