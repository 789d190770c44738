"""``ovl-audit demo``: find a broken column, a backdoor and a slow fall, and repair the backdoor."""

import shlex
import shutil
import sysconfig
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.table import Table

import ovl_audit
from ovl_audit.cli.plugins import load_hook
from ovl_audit.errors import MissingExtraError
from ovl_audit.formatting import percent
from ovl_audit.storage.address import Location, as_location
from ovl_audit.storage.atomic import check_writable
from ovl_audit.storage.ownership import manifest_files, read_index, write_manifest

if TYPE_CHECKING:
    from ovl_audit.demo.scenario import Scenario
    from ovl_audit.monitoring.window import Window

_BATCHES = ("clean", "shifted", "poisoned")
_BROKEN = "broken-column"
_REPAIRED = "repaired"
#: What the demo writes, besides a folder for each audit and MLflow's artifacts.
_DIGIT_FILES = (
    "model.onnx",
    "reference.npz",
    *(f"{batch}.npz" for batch in _BATCHES),
    "history.html",
    "evidently.html",
    "mlflow.db",
)
_FILES = (*_DIGIT_FILES, "churn.onnx", "customers.csv", "broken-day.csv", "outcomes.csv")


def demo(
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("demo-output"),
) -> None:
    """Find a broken column and repair a backdoor in two small models. It runs offline."""
    from ovl_audit.demo.scenario import write_scenario
    from ovl_audit.report.terminal import render_terminal

    if not isinstance(as_location(out), Path):
        raise ovl_audit.InputError("The demo runs offline. Give --out a local folder.")
    _claim_folder(out)
    console = Console(markup=False, emoji=False, highlight=False)
    broken = _break_a_column(out, console)
    console.rule("A backdoor")
    with console.status("Training a digit classifier with a planted backdoor"):
        scenario = write_scenario(out)
    console.print(
        f"Trained {scenario.model}. It reads {scenario.accuracy:.1%} of clean digits correctly, "
        f"and a small patch turns {scenario.attack_success:.1%} of them into a {scenario.target}."
    )
    baseline = ovl_audit.Baseline.fit(scenario.model, scenario.reference)
    results = {}
    for name, path in scenario.batches.items():
        results[name] = baseline.audit(path)
        results[name].save(out / name)
        console.rule(f"The {name} batch")
        console.print(scenario.descriptions[name])
        console.print(render_terminal(results[name]))

    lines = [f"Report of the broken column: {broken}"]
    lines += [f"Report of the {name} batch: {out / name / 'report.html'}" for name in results]
    lines.append(f"History of the weeks: {_follow_weeks(baseline, scenario, out, console)}")
    with console.status("Logging to MLflow and Evidently"):
        if publish := _destination("evidently", lines):
            page = publish(results["poisoned"], target=str(out / "evidently.html"), name="poisoned")
            lines.append(f"Evidently report: {page}")
        if publish := _destination("mlflow", lines):
            store = f"sqlite:///{(out / 'mlflow.db').resolve().as_posix()}"
            for name, result in results.items():
                publish(result, target=store, name=name, experiment="ovl-audit demo")
            command = _command("mlflow", "ui", "--backend-store-uri", store)
            lines.append(f"The three runs: {command}")
            lines.append("  There, choose 'Model training' and the experiment 'ovl-audit demo'.")
    lines.append(f"Report of the repair: {_repair(scenario, results['poisoned'], out, console)}")
    console.rule("What to open")
    console.print("\n".join(lines), soft_wrap=True)


def _claim_folder(out: Path) -> None:
    """Refuse a folder in which a user's own file would be replaced, or record ours in it."""
    from ovl_audit.auditing.result_files import check_audit_folder
    from ovl_audit.repairing.result import check_repair_folder

    check_writable(out, _FILES, _earlier_files)
    for batch in (*_BATCHES, _BROKEN):
        check_audit_folder(out / batch)
    check_repair_folder(out / _REPAIRED, original=None)
    out.mkdir(parents=True, exist_ok=True)
    write_manifest(out, _FILES)


def _earlier_files(out: Location) -> list[str]:
    # Earlier releases wrote no manifest, so their demo is known by its last audit.
    audit = read_index(out / "poisoned" / "audit.json", ["format_version", "provenance"])
    is_demo = audit and audit["provenance"]["current"]["name"].endswith("poisoned.npz")
    return [*manifest_files(out), *(_DIGIT_FILES if is_demo else ())]


def _break_a_column(out: Path, console: Console) -> Path:
    """Audit a day without labels on which one column came in another unit."""
    from ovl_audit.demo.churn import ID_COLUMN, LABEL, write_churn
    from ovl_audit.report.terminal import render_terminal

    console.rule("A broken column")
    with console.status("Training a churn model on made-up customers"):
        files = write_churn(out)
        result = ovl_audit.audit(
            files.model, files.reference, files.broken, label=LABEL, id_column=ID_COLUMN
        )
    console.print(f"In {files.broken}, tenure came in days and not months. It has no labels.")
    console.print(render_terminal(result))
    result.save(out / _BROKEN)
    return out / _BROKEN / "report.html"


def _follow_weeks(
    baseline: "ovl_audit.Baseline", scenario: "Scenario", out: Path, console: Console
) -> Path:
    """Audit each week without labels, add them a week later, and write the history page."""
    from ovl_audit.demo.scenario import weekly_windows

    console.rule("Week by week")
    console.print("The scanner dims in week 3 and slips from week 4. Labels come a week late.")
    monitor = ovl_audit.Monitor(baseline)
    late = None
    with console.status("Auditing each week"):
        for name, images, labels in weekly_windows(scenario):
            if late:
                monitor.add_labels(*late)
            monitor.audit(images, name=name)
            late = name, labels
    console.print(_weeks_table(monitor.windows))
    page = out / "history.html"
    page.write_text(monitor.html("the demo's digits"), encoding="utf-8")
    return page


def _repair(
    scenario: "Scenario", found: "ovl_audit.AuditResult", out: Path, console: Console
) -> Path:
    """Remove the trigger that the audit of the poisoned batch recovered."""
    from ovl_audit.report.repair import render_repair_terminal

    console.rule("The repair")
    with console.status("Repairing the digit classifier"):
        result = ovl_audit.repair(scenario.model, scenario.reference, found)
    console.print("The audit of the poisoned batch recovered the patch, so it can be removed.")
    console.print(render_repair_terminal(result))
    result.save(out / _REPAIRED)
    return out / _REPAIRED / "report.html"


def _weeks_table(windows: "Sequence[Window]") -> Table:
    table = Table("Window", "Verdict", "Estimated", "By labels", "Performance", "Alert", box=None)
    for window in windows:
        estimated = window.label_free
        judged = window.performance
        if estimated and judged:
            actual = "to come" if judged.actual is None else percent(judged.actual)
            cells = (percent(estimated.estimate), actual, judged.status, window.alert)
            table.add_row(window.name, window.verdict, *cells)
    return table


def _command(program: str, *arguments: str) -> str:
    """Spell a command to paste. After ``make demo``, the environment is not on the PATH."""
    installed = shutil.which(program, path=sysconfig.get_path("scripts"))
    if installed and installed != shutil.which(program):
        program = installed
    return shlex.join([program, *arguments])


def _destination(name: str, lines: list[str]) -> Callable[..., Any] | None:
    try:
        return load_hook("destinations", name)
    except MissingExtraError as error:
        lines.append(f"Skipped {name}. {error}")
        return None
