"""How the model's answers compare with those on the reference. Field names are JSON keys."""

from dataclasses import dataclass

from ovl_audit.spaces import Label


@dataclass(frozen=True)
class ClassShare:
    """The share of each side's rows that the model gave one class."""

    label: Label
    reference: float
    current: float


@dataclass(frozen=True)
class PredictionShift:
    """The predicted classes or values, against the reference's.

    Attributes
    ----------
    collapsed
        Whether a class all but stopped being predicted, or the values lost most of their spread.
    description
        The largest change, in a sentence.
    classes
        A classifier's classes whose share changed most, the largest change first.
    """

    collapsed: bool
    description: str
    classes: tuple[ClassShare, ...] = ()
