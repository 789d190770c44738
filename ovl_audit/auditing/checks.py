"""The list of checks, and how their outcomes become one set of findings."""

import platform
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ovl_audit.auditing.summary import Totals
from ovl_audit.backdoor.check import BackdoorCheck
from ovl_audit.backdoor.scan import ScanCheck
from ovl_audit.check import Check, Context, Outcome
from ovl_audit.columns.check import ColumnsCheck
from ovl_audit.drift.check import DriftCheck
from ovl_audit.findings import DataOrigin, Provenance, worst
from ovl_audit.messages import Note
from ovl_audit.model.runner import not_finite_notes
from ovl_audit.performance.check import PerformanceCheck
from ovl_audit.version import __version__

#: Every check, in the order in which they run. Each may read the findings of those before it.
CHECKS: list[type[Check[Any]]] = [
    DriftCheck,
    BackdoorCheck,
    PerformanceCheck,
    ColumnsCheck,
    # After performance: a backdoor that no current row sets off does not lower the ceiling.
    ScanCheck,
]

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "pandas", "pyarrow", "onnx", "onnxruntime")


def run_checks(
    checks: Sequence[Check[Any]], context: Context, totals: Totals, reading: Iterable[Note]
) -> Outcome:
    """Run the checks in order and join their outcomes, with the warnings from ``reading`` rows."""
    notes: list[Note] = []
    exhibits: dict[str, Any] = {}
    state: dict[str, Any] = {}
    for check in checks:
        outcome = check.conclude(context, totals.checks.get(check.name))
        context = replace(
            context,
            sections={**context.sections, **outcome.sections},
            verdict=worst(context.verdict, outcome.verdict),
        )
        notes += outcome.notes
        exhibits |= outcome.exhibits
        state |= outcome.state
    notes += [*_data_notes(context, totals), *reading, *context.reference.notes]
    return Outcome(context.sections, context.verdict, notes, exhibits, state)


def _data_notes(context: Context, totals: Totals) -> list[Note]:
    notes = [*totals.novelties.notes(), *not_finite_notes("current", totals.broken)]
    origin = context.reference.origin
    sampled = len(context.current.sample)
    if origin.rows_sampled < origin.rows:
        text = (
            f"The baseline rests on a seeded sample of {origin.rows_sampled:,} of the "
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
        versions={"ovl-audit": __version__, "python": platform.python_version()}
        | {library: _version(library) for library in _LIBRARIES},
    )


@cache
def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        # Installed under another name, as onnxruntime-gpu is.
        return str(__import__(library.replace("scikit-", "sk")).__version__)
