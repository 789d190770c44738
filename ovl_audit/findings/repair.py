"""What a repair did, and how its test came out. Field names are the keys of ``repair.json``."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from ovl_audit.findings.provenance import DataOrigin, ModelOrigin
from ovl_audit.spaces import Label

RepairStatus: TypeAlias = Literal["repaired", "failed", "nothing_to_repair"]
#: The cheapest first.
RepairMethod: TypeAlias = Literal["cut_logic", "edit_words", "last_layer", "distil"]


@dataclass(frozen=True, kw_only=True)
class RepairedTrigger:
    """A trigger's attack success rate on the test rows, before the repair and after it.

    Attributes
    ----------
    kind
        The kind of trigger, as the audit or the scan found it.
    description
        A phrase that describes it.
    target_class
        The class to which it sends rows, or None if there is no single one.
    source_class
        The only class on which it works, or None if it works on several.
    rows_tested
        The number of test rows that the attack could change. With none, every rate is None.
    success_before
        The attack success rate on the original model.
    success_after
        The rate on the new model, or None if no method could edit the model.
    varied_before
        The highest rate of any stronger or varied version of the trigger on the original model.
    varied_after
        The same on the new model.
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
    model
        The original model.
    repaired_sha256
        The new model's hash, or None if there is no new model.
    reference
        The clean rows.
    seed
        The seed of every random choice.
    settings
        The options, by name.
    versions
        The versions of ovl-audit and its main libraries, by name.
    """

    model: ModelOrigin
    repaired_sha256: str | None
    reference: DataOrigin
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class RepairFindings:
    """The content of `repair.json`. `RepairResult` describes each field."""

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
