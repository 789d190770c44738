"""How the model's answers compare with those on the reference. Field names are JSON keys."""

from dataclasses import dataclass

from ovl_audit.spaces import Label


@dataclass(frozen=True)
class ClassShare:
    """How often the model predicted one class.

    Attributes
    ----------
    label
        The class.
    reference
        Its share of the predictions on the reference.
    current
        Its share of the predictions on the current data.
    """

    label: Label
    reference: float
    current: float


@dataclass(frozen=True)
class PredictionShift:
    """How the current predictions differ from those on the reference.

    Attributes
    ----------
    collapsed
        Whether a class is hardly predicted any more, or the predicted values have lost most of
        their spread.
    description
        The largest change, in a sentence.
    classes
        The classes whose share changed most, the largest change first. It is empty for a regressor.
    """

    collapsed: bool
    description: str
    classes: tuple[ClassShare, ...] = ()
