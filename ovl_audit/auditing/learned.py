"""All that a baseline holds. These fields, and those of their types, are its file format."""

from dataclasses import dataclass

from ovl_audit.auditing.observer import Pipeline
from ovl_audit.auditing.settings import Settings
from ovl_audit.auditing.truth import Truth
from ovl_audit.detection.screen import Screen
from ovl_audit.drift.reference import DriftReference
from ovl_audit.findings import DataOrigin, ModelOrigin
from ovl_audit.messages import Note
from ovl_audit.rows import Rows
from ovl_audit.spaces import Label

#: Raise this, and migrate older files, whenever a stored field changes its name or meaning.
BASELINE_VERSION = 1


@dataclass(frozen=True)
class Learned:
    """What was learned from the reference.

    Attributes
    ----------
    sample
        A uniform sample of the reference, in random order.
    raw
        The first rows of ``sample`` as the model is fed them, to try triggers on.
    classes
        The classes predicted for ``sample``; a class's code is its position here.
    meaning
        The class that each spelling of a label stands for.
    """

    settings: Settings
    model: ModelOrigin | None
    origin: DataOrigin
    pipeline: Pipeline
    sample: Rows
    raw: Rows
    classes: tuple[Label, ...] | None
    meaning: dict[str, Label]
    truth: Truth | None
    screen: Screen
    drift: DriftReference
    notes: tuple[Note | str, ...]
