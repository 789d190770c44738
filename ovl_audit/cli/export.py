"""The subcommand ``export``."""

import warnings
from typing import Annotated

import typer

import ovl_audit
from ovl_audit.cli.flags import TrackingUri
from ovl_audit.cli.plugins import resolved_model
from ovl_audit.formatting import printable


def export(
    *,
    baseline: Annotated[str, typer.Option(metavar="PATH", help="A baseline from 'fit'.")],
    out: Annotated[str, typer.Option(metavar="PATH", help="The ONNX file to write.")],
    model: Annotated[
        str | None,
        typer.Option(
            "--model", metavar="MODEL", help="The model, if the baseline was saved without it."
        ),
    ] = None,
    include_data: Annotated[
        bool,
        typer.Option(
            "--include-data", help="Export even a baseline that was fitted with --no-include-data."
        ),
    ] = False,
    tracking_uri: TrackingUri = None,
) -> None:
    """Write the model as one ONNX file that also gives each row's score and p-value."""
    from ovl_audit.exporting.export import PRIVACY_NOTICE
    from ovl_audit.exporting.graph import P_VALUE, ROW_SCORE_OUTPUT

    options = {"include_data": True} if include_data else {}
    with resolved_model(model, tracking_uri) as opened:
        loaded = ovl_audit.Baseline.load(baseline, model=opened)
        with warnings.catch_warnings(record=True) as cautions:
            warnings.simplefilter("always", UserWarning)
            written = loaded.export_onnx(out, **options)
    print(f"Wrote {written}: the model's own outputs, then {ROW_SCORE_OUTPUT} and {P_VALUE}.")
    print(PRIVACY_NOTICE)
    for caution in cautions:
        print(f"Warning: {printable(str(caution.message))}")
