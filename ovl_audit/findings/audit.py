"""What an audit found. Field names are the keys of ``audit.json``."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Self

from ovl_audit.findings.as_json import FORMAT_VERSION, to_json
from ovl_audit.findings.broken_columns import BrokenColumns
from ovl_audit.findings.causes import Cause
from ovl_audit.findings.drift import Drift, SpaceFinding
from ovl_audit.findings.performance import Accuracy
from ovl_audit.findings.predictions import PredictionShift
from ovl_audit.findings.provenance import Provenance
from ovl_audit.findings.scan import ModelScan
from ovl_audit.findings.segments import Segment
from ovl_audit.findings.trigger import TriggerFinding
from ovl_audit.findings.verdicts import GateResult, Verdicts, apply_gate
from ovl_audit.spaces import Label


@dataclass(frozen=True)
class Poison:
    """The flagged rows of the current data, and any signs of a backdoor in them.

    A row is flagged if it is an outlier or contains a confirmed trigger. A flagged row need not be
    poisoned.

    Attributes
    ----------
    flagged
        The number of flagged rows.
    rate
        Their share of all current rows.
    threshold
        The p-value at or below which a row is flagged.
    target_class
        The class to which a suspected backdoor sends rows, or None.
    trigger
        The strongest of `triggers`. It is None if there are none, or if that one has an innocent
        explanation.
    evidence
        Sentences that say what points to a backdoor. There are none under `include_data=False`.
    poisoned_share
        The estimated share of current rows on which the trigger worked, if the batch shows a
        backdoor.
    flipped_share
        The share of current rows that the trigger is known to have moved out of another class, if
        the batch shows a backdoor.
    triggers
        Every pattern from the current rows that changes the predictions for clean rows, the
        strongest first.
    """

    flagged: int
    rate: float
    threshold: float
    target_class: Label | None = None
    trigger: TriggerFinding | None = None
    evidence: tuple[str, ...] = ()
    poisoned_share: float | None = None
    flipped_share: float | None = None
    triggers: tuple[TriggerFinding, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True)
class ColumnFinding:
    """The type that a column was taken to have. The option `column_types` overrides it.

    Attributes
    ----------
    name
        The column's name.
    type
        Its type, such as "number", "category", "text", "timestamp" or "id".
    compared
        Whether it was tested for drift.
    reason
        Why it was given that type.
    parsed
        Whether its numbers, booleans or dates were stored as text.
    """

    name: str
    type: str
    compared: bool
    reason: str
    parsed: bool


@dataclass(frozen=True)
class Findings(Verdicts):
    """The content of `audit.json`. `AuditResult` describes each field.

    A check's section needs no field here: without one it is kept in `other_sections`, and is an
    attribute and a key all the same. Reports and plugins then show its verdict and its numbers.
    """

    drift: Drift
    accuracy: Accuracy
    spaces: tuple[SpaceFinding, ...]
    most_separable: SpaceFinding | None
    poison: Poison
    provenance: Provenance
    warnings: tuple[str, ...]
    scan: ModelScan | None = field(default=None, kw_only=True)
    columns: tuple[ColumnFinding, ...] = field(default=(), kw_only=True)
    causes: tuple[Cause, ...] = field(default=(), kw_only=True)
    broken_columns: BrokenColumns = field(default=BrokenColumns(), kw_only=True)
    predictions: PredictionShift | None = field(default=None, kw_only=True)
    segments: tuple[Segment, ...] = field(default=(), kw_only=True)
    other_sections: dict[str, Any] = field(default_factory=dict, kw_only=True)

    @classmethod
    def of(cls, sections: Mapping[str, Any], **others: Any) -> Self:
        """Assemble the findings at the end of an audit. Users do not need to call this.

        Parameters
        ----------
        sections
            What each check found, by the name of its attribute.
        **others
            The remaining attributes.

        Returns
        -------
        Self
            The findings.
        """
        declared = {f.name: sections[f.name] for f in fields(cls) if f.name in sections}
        rest = {name: section for name, section in sections.items() if name not in declared}
        if taken := [name for name in rest if hasattr(cls, name) or name == "format_version"]:
            raise TypeError(
                f"A check's section cannot be named {taken[0]!r}: the result uses that."
            )
        return cls(**declared, **others, other_sections=rest)

    def gate(self, gate: str) -> GateResult:
        """Decide whether this audit passes a gate.

        Parameters
        ----------
        gate
            "backdoor" fails on a suspected or confirmed backdoor. "performance" also fails on the
            status "worse". "drift" fails on a backdoor or on drift.

        Returns
        -------
        GateResult
            Whether the gate passed, failed or could not be judged, and why.

        Raises
        ------
        InputError
            If there is no such gate.
        """
        status = self.performance.status if self.performance else None
        return apply_gate(
            gate,
            self.verdicts.values(),
            status,
            is_logged=self.provenance.is_logged,
            is_mismatched=bool(self.performance and self.performance.mismatched),
            unfinished=self.scan.unfinished() if self.scan else None,
        )

    def numbers(self, section: str) -> dict[str, float]:
        """Collect the numbers that a further check reported, for a plugin to log.

        Parameters
        ----------
        section
            A key of `other_sections`.

        Returns
        -------
        dict
            The numeric fields of that section, by name.
        """
        values = to_json(self.other_sections[section])
        named = values.items() if isinstance(values, dict) else ()
        return {name: value for name, value in named if isinstance(value, int | float)}

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as plain values.

        Returns
        -------
        dict
            The content of `audit.json`.
        """
        # The required fields first, which is the order of the first release.
        ordered = sorted(fields(Findings), key=lambda f: bool(f.kw_only))
        body = {f.name: to_json(getattr(self, f.name)) for f in ordered}
        rest = body.pop("other_sections")
        return {"format_version": FORMAT_VERSION, "verdict": self.verdict, **body, **rest}

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name in vars(self).get("other_sections", ()):
                return self.other_sections[name]
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
