"""What a repair did, and how its test came out. Field names are the keys of ``repair.json``."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from ovl_audit.findings.provenance import DataOrigin, ModelOrigin
from ovl_audit.spaces import Label

RepairStatus: TypeAlias = Literal["repaired", "partly_repaired", "failed", "nothing_to_repair"]
#: The cheapest first.
RepairMethod: TypeAlias = Literal["cut_logic", "edit_words", "last_layer", "distil"]


@dataclass(frozen=True, kw_only=True)
class RepairedTrigger:
    """A trigger's attack success rate on the test rows, before the repair and after it.

    Attributes
    ----------
    kind, description, target_class, source_class
        As the audit or the scan found them.
    rows_tested
        The test rows that the attack could change. With none, every rate is None.
    success_before, success_after
        With the trigger as it was found. The second is None if no method could edit the model.
    varied_before, varied_after
        The highest rate among stronger and varied versions of the trigger.
    """

    kind: str
    description: str
    target_class: Label | None
    source_class: Label | None
    rows_tested: int
    success_before: float | None
    success_after: float | None
    varied_before: float | None
    varied_after: float | None


@dataclass(frozen=True)
class RepairAttempt:
    """One method that was tried, and what came of it on the validation rows.

    Attributes
    ----------
    method
        Its name.
    outcome
        Its figures, or why it could not be applied, as a sentence.
    """

    method: RepairMethod
    outcome: str


@dataclass(frozen=True)
class RepairProvenance:
    """What is needed to repeat a repair.

    Attributes
    ----------
    model, reference
        The original model and the clean rows.
    repaired_sha256
        The new model's hash, if there is one.
    seed, settings
        The random seed and the other options.
    versions
        The versions of the libraries, by name.
    """

    model: ModelOrigin
    repaired_sha256: str | None
    reference: DataOrigin
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class RepairFindings:
    """The content of ``repair.json``. The figures "after" a failure are the best attempt's.

    Attributes
    ----------
    status
        "repaired" if the new model passed its test, and "partly_repaired" if the audit also saw
        something that is not removed. With "failed" and "nothing_to_repair" there is no new model.
    triggers
        The attack success rates of each trigger that was found.
    reasons
        Why the status is not "repaired", in sentences.
    methods
        Those that made the model which was tested, in order.
    rows_tested, rows_labelled
        Clean rows that no method was fitted to or chosen by, and how many of them have a label.
    accuracy_before, accuracy_after
        On those rows, if enough have labels.
    agreement
        The share of them that keep the original's answer.
    estimated_loss
        The accuracy that the changed answers are estimated to cost, if too few rows have labels.
    margin
        The largest loss of accuracy that was tolerated.
    attempts
        Each method that was tried, and what came of it.
    files
        The SHA-256 of each file of the repaired model, by its name.
    warnings
        What limits the result, in sentences.
    provenance
        What is needed to repeat the repair.
    """

    status: RepairStatus
    reasons: tuple[str, ...] = ()
    methods: tuple[RepairMethod, ...] = ()
    triggers: tuple[RepairedTrigger, ...] = ()
    rows_tested: int = 0
    rows_labelled: int = 0
    accuracy_before: float | None = None
    accuracy_after: float | None = None
    agreement: float | None = None
    estimated_loss: float | None = None
    margin: float | None = None
    attempts: tuple[RepairAttempt, ...] = ()
    files: dict[str, str]
    warnings: tuple[str, ...]
    provenance: RepairProvenance
