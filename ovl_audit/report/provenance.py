"""What was audited, and what is needed to repeat it."""

from pathlib import PurePath

from ovl_audit.findings import DataOrigin, Findings, Provenance, ScanProvenance
from ovl_audit.formatting import count, name, printable


def subject(findings: Findings) -> str:
    """Say what was compared with what."""
    origin = findings.provenance
    model = "" if origin.model is None else f"{name(origin.model.name)} on "
    if origin.is_logged:
        model = "Logged predictions on "
    return model + " against ".join(
        f"{count(data.rows, f'{side} row')} ({name(PurePath(data.name).name or data.name)})"
        for side, data in (("current", origin.current), ("reference", origin.reference))
    )


def provenance_lines(origin: Provenance | ScanProvenance) -> list[tuple[str, str]]:
    """List what is needed to repeat an audit or a scan."""
    rows = [("Model", "none" if origin.model is None else name(origin.model.name))]
    if origin.model is not None and origin.model.sha256:
        rows.append(("Model SHA-256", origin.model.sha256))
    if origin.model is not None and origin.model.layers:
        rows.append(("Layers", ", ".join(map(name, origin.model.layers))))
    current = [("Current", origin.current)] if isinstance(origin, Provenance) else []
    for side, data in (("Reference", origin.reference), *current):
        rows += [(side, _data_origin(data)), (f"{side} SHA-256", data.sha256)]
    settings = {k: v for k, v in origin.settings.items() if v not in (None, [], {})}
    rows += [
        ("Seed", str(origin.seed)),
        ("Settings", ", ".join(f"{key}={name(v)}" for key, v in settings.items())),
        ("Versions", ", ".join(f"{key} {version}" for key, version in origin.versions.items())),
    ]
    return [(label, printable(value)) for label, value in rows if value]


def _data_origin(data: DataOrigin) -> str:
    sampled = f", {data.rows_sampled:,} of them sampled" if data.rows_sampled < data.rows else ""
    return f"{name(data.name)}, {count(data.rows, 'row')}{sampled}"
