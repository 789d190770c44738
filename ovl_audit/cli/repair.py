"""The subcommand ``repair``."""

from typing import Annotated, Any

import typer
from rich.console import Console

import ovl_audit
from ovl_audit.cli.flags import MODEL_HELP, TrackingUri, with_scan_flags
from ovl_audit.cli.gates import GateFailedError
from ovl_audit.cli.plugins import load_hook, resolved_model
from ovl_audit.storage.address import as_location


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


@with_scan_flags
def repair(
    *,
    model: Annotated[str, _option("--model", "MODEL", MODEL_HELP)],
    reference: Annotated[str, _option("--reference", "PATH", "Clean rows, labelled or not.")],
    found: Annotated[
        str | None,
        _option("--found", "PATH", "An audit's or a scan's folder. By default a scan runs first."),
    ] = None,
    out: Annotated[
        str, _option("--out", "PATH", "The folder for model.onnx, report.html and repair.json.")
    ],
    margin: Annotated[
        float | None,
        _option("--margin", "X", "The loss of accuracy to tolerate. The default is 0.03."),
    ] = None,
    tracking_uri: TrackingUri = None,
    experiment: Annotated[
        str | None,
        _option("--experiment", "NAME", "Log a run and the new model to this MLflow experiment."),
    ] = None,
    **options: Any,
) -> None:
    """Remove the backdoors that were found from a model. Exit with 1 if that fails."""
    from ovl_audit.model.source import open_model
    from ovl_audit.repairing.result import check_repair_folder
    from ovl_audit.report.repair import render_repair_terminal

    folder = as_location(out)
    # Loaded before the long work, so that a missing extra fails at once.
    to_mlflow = load_hook("destinations", "mlflow") if tracking_uri or experiment else None
    console = Console()
    with resolved_model(model, tracking_uri) as fetched:
        opened = open_model(fetched)
        check_repair_folder(folder, opened.sha256)
        result = ovl_audit.repair(opened, reference, found, margin=margin, **options)
    if fetched is not model:
        result = result.named(model)
    result.save(folder)
    console.print(render_repair_terminal(result))
    written: list[object] = [folder / name for name in (*result.files, "report.html")]
    if to_mlflow:
        written.append(
            to_mlflow(
                result, target=tracking_uri, name="repair", experiment=experiment, model=model
            )
        )
    console.print()
    for output in written:
        console.print(f"Wrote {output}", markup=False, highlight=False, soft_wrap=True)
    if result.status == "failed":
        raise GateFailedError(f"The repair failed. {' '.join(result.reasons)}")
