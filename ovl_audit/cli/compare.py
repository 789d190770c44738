"""The subcommand ``compare``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

import ovl_audit
from ovl_audit.cli.flags import MODEL_HELP, TrackingUri, one_model_options, with_compare_flags
from ovl_audit.cli.gates import enforce
from ovl_audit.cli.plugins import load_hook, resolved_model
from ovl_audit.storage.address import as_location


class ComparisonGate(StrEnum):
    """The gates of a comparison."""

    WORSE = "worse"
    NO_WORSE = "no_worse"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


_ONE_MODEL = "An option for the {} alone, such as classes=no,yes. Repeatable."


@with_compare_flags
def compare(
    *,
    champion: Annotated[str, _option("MODEL", f"The model in use. {MODEL_HELP}")],
    challenger: Annotated[str, _option("MODEL", "The model that may replace it.")],
    data: Annotated[str, _option("PATH", "Rows that neither model was trained on.")],
    out: Annotated[
        str, _option("PATH", "The folder for report.html, summary.md and compare.json.")
    ],
    margin: Annotated[
        float | None, _option("X", "The largest degradation to tolerate, in the metric's units.")
    ] = None,
    fail_on: Annotated[
        ComparisonGate | None,
        typer.Option(
            metavar="STATUS",
            help="With 'worse', exit with 1 if the challenger is worse. With 'no_worse', do so "
            "unless it is better. A trigger fails both, and an unknown status exits with 2.",
        ),
    ] = None,
    rows_to_label: Annotated[
        str | None, _option("PATH", "Write the positions and ids of 100 rows to label, as CSV.")
    ] = None,
    champion_option: Annotated[
        list[str] | None, _option("NAME=VALUE", _ONE_MODEL.format("champion"))
    ] = None,
    challenger_option: Annotated[
        list[str] | None, _option("NAME=VALUE", _ONE_MODEL.format("challenger"))
    ] = None,
    tracking_uri: TrackingUri = None,
    experiment: Annotated[
        str | None, _option("NAME", "Log a run to this MLflow experiment.")
    ] = None,
    **options: Any,
) -> None:
    """Tell whether a new model (the challenger) may replace the one in use (the champion)."""
    from ovl_audit.comparing.result import check_comparison_folder
    from ovl_audit.report.challenger_pages import render_comparison_terminal

    folder = as_location(out)
    to_label = as_location(rows_to_label) if rows_to_label else None
    check_comparison_folder(folder)
    # Loaded before the long work, so that a missing extra fails at once.
    to_mlflow = load_hook("destinations", "mlflow") if tracking_uri or experiment else None
    with (
        resolved_model(champion, tracking_uri) as first,
        resolved_model(challenger, tracking_uri) as second,
    ):
        result = ovl_audit.compare(
            first,
            second,
            data,
            margin=margin,
            champion_options=one_model_options(champion_option),
            challenger_options=one_model_options(challenger_option),
            **options,
        )
    result = result.named(
        champion=None if first is champion else champion,
        challenger=None if second is challenger else challenger,
    )
    result.save(folder)
    console = Console()
    console.print(render_comparison_terminal(result))
    written: list[object] = [folder / "report.html"]
    if to_label:
        written.append(result.save_rows_to_label(to_label))
    if to_mlflow:
        place = {"target": tracking_uri, "name": Path(data).name, "experiment": experiment}
        written.append(to_mlflow(result, **place, model=challenger, champion=champion))
    console.print()
    for output in written:
        console.print(f"Wrote {output}", markup=False, highlight=False, soft_wrap=True)
    enforce([fail_on] if fail_on else (), result)
