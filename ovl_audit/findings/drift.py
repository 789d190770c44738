"""What the drift check found. Field names are keys of ``audit.json``."""

from dataclasses import dataclass, field
from typing import Literal

from ovl_audit.spaces import NormName, SpaceKind


@dataclass(frozen=True)
class FeatureShift:
    """How far one column, channel or pixel moved.

    ``shift`` runs from 0 to 1 and estimates the share of that feature's mass that does not
    overlap. ``p_value`` is corrected for the number of features. ``change`` says how, in words.
    """

    name: str
    shift: float
    p_value: float
    change: str


@dataclass(frozen=True)
class Drift:
    """The outcome of the drift test.

    Attributes
    ----------
    differs
        The shift is significant and above the minimum effect, or extreme rows are in excess.
    detected
        The same, and if the reference has windows, more than they differ from one another.
    usual_overlap
        The lowest overlap of a reference window with the others.
    calibration
        How the reference rows that p-values rank against were scored.
    p_value
        One p-value over all spaces and norms, joining ``bulk_p_value`` and ``tail_p_value``.
    overlap_bound
        The paper's Algorithm 1, on data centred and scaled by the reference.
    overlap_estimate, overlap_certified
        The witness's estimate of the overlap, and an upper bound at confidence ``1 - alpha``.
    features
        The features that moved most, first. If the reference has windows, only what exceeds a
        feature's largest shift between them counts.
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
    """Algorithm 1 in one space and norm.

    ``noise_floor`` is the same figure with no shift, at these sample sizes. ``separation`` is
    how far the bound falls below its floor, on a scale that is fair across widths and norms.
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
        """Whether the bound is further under its floor than chance takes any of a dozen."""
        return self.separation >= 3.5


@dataclass(frozen=True)
class DriftSection:
    """The drift test, the paper's bound in every space, and the space where it shows best."""

    drift: Drift
    spaces: tuple[SpaceFinding, ...]
    most_separable: SpaceFinding | None
