"""The list of checks, and how their outcomes become one set of findings."""

import platform
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ovl_audit.auditing.summary import Totals
from ovl_audit.backdoor.check import BackdoorCheck, dismissal
from ovl_audit.backdoor.scan import ScanCheck
from ovl_audit.causes.columns.check import BrokenColumnsCheck
from ovl_audit.causes.predictions import PredictionsCheck
from ovl_audit.causes.segments.check import SegmentsCheck
from ovl_audit.check import Check, Context, Outcome
from ovl_audit.columns.check import ColumnsCheck
from ovl_audit.drift.check import DriftCheck
from ovl_audit.findings import (
    DataOrigin,
    DriftSection,
    PerformanceSection,
    Poison,
    Provenance,
    dismissed_patterns,
)
from ovl_audit.messages import Note, sentences
from ovl_audit.model.runner import not_finite_notes
from ovl_audit.performance.ceiling import with_ceiling
from ovl_audit.performance.check import PerformanceCheck
from ovl_audit.version import __version__

#: Every check, in the order in which they run. Each may read the findings of those before it.
CHECKS: list[type[Check[Any]]] = [
    DriftCheck,
    BackdoorCheck,
    BrokenColumnsCheck,
    PerformanceCheck,
    PredictionsCheck,
    SegmentsCheck,
    ColumnsCheck,
    # After performance: a backdoor that no current row sets off does not lower the ceiling.
    ScanCheck,
]

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "pandas", "pyarrow", "onnx", "onnxruntime")


def run_checks(
    checks: Sequence[Check[Any]], context: Context, totals: Totals
) -> dict[str, Outcome[Any]]:
    """Run the checks in order, and give each one's outcome by its name."""
    outcomes = {}
    for check in checks:
        outcome = outcomes[check.name] = check.conclude(context, totals.checks.get(check.name))
        context = replace(context, sections=(*context.sections, outcome.section))
    return outcomes


def published_sections(outcomes: Mapping[str, Outcome[Any]]) -> dict[str, Any]:
    """Lay the sections out as ``audit.json`` does: under the check's name, but for three."""
    sections = {name: outcome.section for name, outcome in outcomes.items()}
    shift: DriftSection = sections.pop(DriftCheck.name)
    harm: PerformanceSection = sections.pop(PerformanceCheck.name)
    poison: Poison = sections.pop(BackdoorCheck.name)
    best = shift.most_separable
    return {
        "drift": shift.drift,
        "spaces": tuple(with_ceiling(space, harm.accuracy) for space in shift.spaces),
        "most_separable": best and with_ceiling(best, harm.accuracy),
        "poison": poison,
        "performance": harm.performance,
        "accuracy": harm.accuracy,
        **sections,
    }


def audit_warnings(
    outcomes: Mapping[str, Outcome[Any]], context: Context, totals: Totals, reading: Iterable[Note]
) -> tuple[str, ...]:
    """Word the checks' warnings, with those from ``reading`` the rows and from the fit."""
    notes = [note for outcome in outcomes.values() for note in outcome.notes]
    notes += _dismissals(outcomes)
    notes += [*_data_notes(context, totals), *reading, *context.reference.notes]
    return sentences(notes, include_data=context.settings.include_data)


def _dismissals(outcomes: Mapping[str, Outcome[Any]]) -> list[Note]:
    """Warn of explained patterns. This waits for the causes, which later checks find."""
    if BackdoorCheck.name not in outcomes:
        return []
    poison: Poison = outcomes[BackdoorCheck.name].section
    causes = [cause for outcome in outcomes.values() for cause in outcome.causes]
    return [dismissal(each) for each in dismissed_patterns(poison.triggers, causes)]


def _data_notes(context: Context, totals: Totals) -> list[Note]:
    notes = [*totals.novelties.notes(), *not_finite_notes("current", totals.broken)]
    origin = context.reference.origin
    sampled = len(context.current.sample)
    if origin.rows_sampled < origin.rows:
        text = (
            f"The baseline was fitted on a seeded sample of {origin.rows_sampled:,} of the "
            f"{origin.rows:,} reference rows"
        )
        notes.append(Note("reference_sampled", text, severity="info"))
    if sampled < totals.rows:
        text = (
            f"All {totals.rows:,} current rows were scored, but the tests used a seeded sample of "
            f"{sampled:,}"
        )
        notes.append(Note("current_sampled", text, severity="info"))
    return notes


def provenance(context: Context, name: str, sha256: str) -> Provenance:
    """Record what is needed to repeat the audit of the current data that has this name and hash."""
    reference = context.reference
    current = context.current
    return Provenance(
        model=reference.model,
        reference=reference.origin,
        current=DataOrigin(name, sha256, current.rows, len(current.sample)),
        seed=context.settings.seed,
        settings=context.settings.model_dump(mode="json", exclude={"progress"}),
        versions=versions(),
    )


def versions() -> dict[str, str]:
    """Give the versions of this package, of Python and of the libraries behind a result."""
    own = {"ovl-audit": __version__, "python": platform.python_version()}
    return own | {library: _version(library) for library in _LIBRARIES}


@cache
def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        # Installed under another name, as onnxruntime-gpu is.
        return str(__import__(library.replace("scikit-", "sk")).__version__)
