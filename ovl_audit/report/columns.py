"""How each column was read, in plain words."""

from dataclasses import dataclass

from ovl_audit.findings import Findings
from ovl_audit.formatting import joined, name

OVERRIDE = "The option column_types overrides how a column is read."
#: Keeps the page small; audit.json has them all.
_MAX_COLUMNS = 60
_MAX_NAMED = 10


@dataclass(frozen=True)
class ColumnLine:
    """One column as the cells of a table."""

    name: str
    type: str
    compared: bool
    reason: str


def column_lines(findings: Findings) -> tuple[list[ColumnLine], int]:
    """List the columns, those left out first, and count the ones that did not fit."""
    found = sorted(findings.columns, key=lambda column: column.compared)
    lines = [
        ColumnLine(name(c.name), c.type + (", from text" if c.parsed else ""), c.compared, c.reason)
        for c in found[:_MAX_COLUMNS]
    ]
    return lines, len(found) - len(lines)


def left_out(findings: Findings) -> str:
    """Name the columns that were not compared; empty if all were."""
    found = [column for column in findings.columns if not column.compared]
    if not found:
        return ""
    named = [f"{name(column.name)} ({column.type})" for column in found]
    return f"Columns not compared: {joined(named, _MAX_NAMED)}. {OVERRIDE}"
