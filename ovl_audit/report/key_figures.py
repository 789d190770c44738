"""The figures behind the verdict, each with a sentence that says how to read it."""

from dataclasses import dataclass

from ovl_audit.findings import Findings
from ovl_audit.formatting import decimal, p_value, percent
from ovl_audit.report.shift import alpha


@dataclass(frozen=True)
class KeyFigure:
    """One number, and how to read it."""

    label: str
    value: str
    note: str


def key_figures(findings: Findings) -> list[KeyFigure]:
    """List the figures of overlap, drift and flagged rows."""
    drift = findings.drift
    poison = findings.poison
    level = alpha(findings)
    overlap = (
        "The share of the data that is like the reference. It is no more than "
        f"{percent(drift.overlap_certified)}, with {100 * (1 - level):g}% confidence."
    )
    figures = [KeyFigure("Overlap with the reference", percent(drift.overlap_estimate), overlap)]
    chance = f"At {level:g} or less, the difference is more than chance."
    if drift.usual_overlap is not None:
        note = "The lowest overlap of any time window of the reference with the rest of it."
        figures.append(KeyFigure("Usual overlap", percent(drift.usual_overlap), note))
        chance += " It ignores how much the reference's own windows differ."
    flagged = f"Rows that stand out one by one. They are {percent(poison.rate)} of the batch."
    bound = (
        "A loose upper limit on the overlap, which misses some shifts. A value of 1 means that it "
        "detects none."
    )
    return [
        *figures,
        KeyFigure("Drift p-value", p_value(drift.p_value), chance),
        KeyFigure("Rows flagged", f"{poison.flagged:,}", flagged),
        KeyFigure("Overlap bound", decimal(drift.overlap_bound), bound),
    ]
