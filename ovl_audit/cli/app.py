"""The ``ovl-audit`` command: its exit statuses and its subcommands.

Heavy libraries load inside the subcommands, so that help is quick.
"""

import os
import sys
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.table import Column, Table

import ovl_audit
from ovl_audit.cli.compare import compare
from ovl_audit.cli.demo import demo
from ovl_audit.cli.export import export
from ovl_audit.cli.flags import MODEL_HELP, Model, TrackingUri, with_audit_flags, with_scan_flags
from ovl_audit.cli.gates import Gate, GateFailedError, ScanGate, enforce
from ovl_audit.cli.plugins import load_hook, resolved_model
from ovl_audit.cli.repair import repair
from ovl_audit.cli.streams import forgiving_output
from ovl_audit.errors import InputError, MissingExtraError, StoreError
from ovl_audit.formatting import printable
from ovl_audit.storage.address import as_location, check_no_credential
from ovl_audit.version import __version__

if TYPE_CHECKING:
    from ovl_audit.auditing.result import AuditResult

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="The exit status is 0 on success, 1 if a gate or a repair failed, 2 for bad input or a "
    "gate that could not be judged, and 3 for any other error.",
)


class Status(IntEnum):
    """The exit statuses."""

    DONE = 0
    GATE_FAILED = 1
    BAD_INPUT = 2
    FAILED = 3


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and give its exit status. By default it takes the process's arguments."""
    with forgiving_output():
        return _run_command(arguments)


def _run_command(arguments: Sequence[str] | None) -> int:
    try:
        app(arguments, prog_name="ovl-audit")
    except SystemExit as stop:
        # Typer also exits with 1, as on an abort, and that must not read as a failed gate.
        return {0: Status.DONE, 2: Status.BAD_INPUT}.get(int(stop.code or 0), Status.FAILED)
    except GateFailedError as failure:
        _complain(str(failure))
        return Status.GATE_FAILED
    except (InputError, MissingExtraError) as error:
        _complain("\n".join([f"Error: {error}", *getattr(error, "__notes__", ())]))
        return Status.BAD_INPUT
    except StoreError as error:
        _complain(f"Failed: {error}")
        return Status.FAILED
    except Exception as error:  # noqa: BLE001
        if os.environ.get("OVL_AUDIT_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        _complain(
            f"Failed: {type(error).__name__}: {error}\nSet OVL_AUDIT_DEBUG=1 for a traceback."
        )
        return Status.FAILED
    return Status.DONE


def _complain(message: str) -> None:
    """Print to standard error. Control characters from a user's file are shown, not obeyed."""
    shown = (c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)
    print("".join(shown), file=sys.stderr)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ovl-audit {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Audit ONNX models for degraded performance, drift and backdoors."""


def _path(text: str) -> Any:
    return typer.Option(metavar="PATH", help=text, show_default=False)


@app.command()
@with_audit_flags
def run(
    *,
    model: Model = None,
    reference: Annotated[str | None, _path("Clean data that the model was not trained on.")] = None,
    baseline: Annotated[
        str | None, _path("A baseline from 'fit', in place of --reference.")
    ] = None,
    current: Annotated[str, _path("The data to audit.")],
    out: Annotated[str, _path("The folder for report.html, summary.md, rows.csv and audit.json.")],
    fail_on: Annotated[
        list[Gate] | None,
        typer.Option(
            help="Exit with 1 if this gate fails. 'backdoor' fails on a backdoor, 'performance' "
            "also if the model got worse, and 'drift' also on drift. Repeatable.",
            metavar="GATE",
        ),
    ] = None,
    rows_to_label: Annotated[
        str | None, _path("Write the positions and ids of 100 rows to label here, as CSV.")
    ] = None,
    export_passed: Annotated[
        str | None, _path("Write the rows that were not flagged here.")
    ] = None,
    evidently: Annotated[str | None, _path("Also write an Evidently report to this file.")] = None,
    tracking_uri: TrackingUri = None,
    experiment: Annotated[
        str | None, typer.Option(metavar="NAME", help="Log a run to this MLflow experiment.")
    ] = None,
    engine: Annotated[
        str, typer.Option(metavar="NAME", help="Where to score the rows: local or spark.")
    ] = "local",
    scores: Annotated[
        str | None, _path("Have Spark write the row scores here as Parquet, in place of rows.csv.")
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Copy this column into --scores. Repeatable."),
    ] = None,
    **options: Any,
) -> None:
    """Check a model and new data for degraded performance, drift and backdoors."""
    from ovl_audit.auditing.result_files import check_audit_folder
    from ovl_audit.report.terminal import render_terminal

    if (reference is None) == (baseline is None):
        raise InputError("Give either --reference or --baseline.")
    for_engine = {name: value for name, value in (("scores", scores), ("keep", keep)) if value}
    if for_engine and engine == "local":
        raise InputError("--scores and --keep need an engine such as --engine spark.")
    for place in filter(None, (current, scores)):
        # An engine may know other schemes.
        check_no_credential(place)
    folder = as_location(out)
    to_label, passed, page = (
        as_location(place) if place else None for place in (rows_to_label, export_passed, evidently)
    )
    check_audit_folder(folder, rows=not scores)
    # Loaded before the long work, so that a missing extra fails at once.
    to_evidently = load_hook("destinations", "evidently") if evidently else None
    to_mlflow = load_hook("destinations", "mlflow") if tracking_uri or experiment else None
    with resolved_model(model, tracking_uri) as opened:
        result = _audit(opened, reference, baseline, current, engine, for_engine, options)

    result.save(folder, rows=not scores)
    written: list[object] = [folder / "report.html"]
    written += [scores] if scores else []
    console = Console()
    console.print(render_terminal(result))
    name = Path(current).name
    if to_label:
        written.append(result.save_rows_to_label(to_label))
    if passed:
        written.append(result.export_passed(current, passed))
    if to_evidently:
        written.append(to_evidently(result, target=str(page), name=name))
    if to_mlflow:
        written.append(
            to_mlflow(result, target=tracking_uri, name=name, experiment=experiment, model=model)
        )
    console.print()
    for output in written:
        console.print(f"Wrote {output}", markup=False, highlight=False, soft_wrap=True)
    enforce(fail_on or (), result)


def _audit(
    model: object,
    reference: str | None,
    saved: str | None,
    current: str,
    engine: str,
    for_engine: dict[str, Any],
    options: dict[str, Any],
) -> "AuditResult":
    if engine == "local" and saved is None:
        return ovl_audit.audit(model, reference, current, **options)
    audit = ovl_audit.Baseline.audit if engine == "local" else load_hook("engines", engine)
    if saved is None:
        baseline = ovl_audit.Baseline.fit(model, reference, **options)
    else:
        baseline = ovl_audit.Baseline.load(saved, model=model, **options)
    # An engine would scan last. Going first, a model that cannot be scanned fails early.
    if baseline.settings["scan"] and engine != "local":
        baseline.scan()
    return audit(baseline, current, **for_engine)


@app.command()
@with_scan_flags
def scan(
    *,
    model: Annotated[str, typer.Option("--model", metavar="MODEL", help=MODEL_HELP)],
    reference: Annotated[str, _path("Clean rows, labelled or not.")],
    out: Annotated[str, _path("The folder for report.html, summary.md, scan.json and triggers.")],
    fail_on: Annotated[
        ScanGate | None,
        typer.Option(
            metavar="backdoor",
            help="Exit with 1 if a trigger is found, or 2 if the scan is incomplete.",
        ),
    ] = None,
    tracking_uri: TrackingUri = None,
    **options: Any,
) -> None:
    """Search a model for backdoors, using only clean rows."""
    from ovl_audit.auditing.result_files import check_scan_folder
    from ovl_audit.report.terminal import render_scan_terminal

    folder = as_location(out)
    check_scan_folder(folder)
    with resolved_model(model, tracking_uri) as opened:
        result = ovl_audit.scan(opened, reference, **options)
    result.save(folder)
    console = Console()
    console.print(render_scan_terminal(result))
    console.print(
        f"\nWrote {folder / 'report.html'}", markup=False, highlight=False, soft_wrap=True
    )
    enforce([fail_on] if fail_on else (), result)


@app.command()
@with_audit_flags
def fit(
    *,
    model: Model = None,
    reference: Annotated[str, _path("Clean data that the model was not trained on.")],
    out: Annotated[str, _path("The folder for the baseline.")],
    tracking_uri: TrackingUri = None,
    **options: Any,
) -> None:
    """Learn from the reference once, and save that as a baseline for 'run --baseline'."""
    from ovl_audit.auditing.stored import check_baseline_folder

    check_baseline_folder(as_location(out))
    with resolved_model(model, tracking_uri) as opened:
        baseline = ovl_audit.Baseline.fit(opened, reference, **options)
        baseline.save(out)
    print(f"Wrote a baseline of {baseline.reference.rows:,} reference rows to {out}")


@app.command()
def layers(
    model: Annotated[str, typer.Argument(help=MODEL_HELP)],
    tracking_uri: TrackingUri = None,
) -> None:
    """List a model's hidden tensors, and show which ones an audit reads by default."""
    from ovl_audit.model.layers import list_layers

    with resolved_model(model, tracking_uri) as opened:
        found = list_layers(opened)
    table = Table(
        Column("Layer", overflow="fold"), "Operator", "Row shape", "Type", "Audited", box=None
    )
    for layer in found:
        cells = (
            layer.name,
            layer.operator,
            _shape_text(layer.shape),
            layer.dtype,
            "yes" if layer.chosen else "",
        )
        table.add_row(*map(printable, cells), style="bold" if layer.chosen else None)
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        # Names must stay whole, since they are copied into --layers.
        console.width = 10_000
    console.print(table)
    if not any(layer.kind == "hidden" for layer in found):
        console.print("No hidden tensor can be used, so an audit takes the input and the output.")


def _shape_text(shape: tuple[int | None, ...] | None) -> str:
    if shape is None:
        return "?"
    return " x ".join("?" if size is None else str(size) for size in shape) or "1"


@app.command()
def schedule(
    config: Annotated[Path, typer.Argument(help="A TOML file that names models and their data.")],
) -> None:
    """Audit the data that has arrived since the last run, and send any alerts."""
    from ovl_audit.scheduling.config import read_config
    from ovl_audit.scheduling.tick import run_schedule

    tick = load_hook("schedules", "mlflow") if read_config(config).uses_mlflow else run_schedule
    status = tick(config)
    if status == Status.GATE_FAILED:
        raise GateFailedError("A window or a scan failed the config's fail_on.")
    raise typer.Exit(status)


app.command()(compare)
app.command()(export)
app.command()(repair)
app.command()(demo)
