"""The audit's options as flags, declared once for every command that takes them."""

import functools
import inspect
import json
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from ovl_audit.errors import InputError
from ovl_audit.formatting import joined


def _as_given(value: Any) -> Any:
    return value


def _split(values: list[str]) -> list[str]:
    return [part.strip() for value in values for part in value.split(",")]


def _names(values: list[str]) -> list[str]:
    """One use of the flag is a list with commas; repeat it for names that hold a comma."""
    return [name for name in (_split(values) if len(values) == 1 else values) if name]


def _classes(values: list[str]) -> list[int] | list[str] | str:
    """A model has two classes at least, so one name is that of a file which lists them."""
    names = _names(values)
    if len(names) == 1:
        return names[0]
    return list(map(int, names)) if all(n.removeprefix("-").isdecimal() for n in names) else names


def _size(value: str) -> list[str]:
    sides = value.lower().split("x")
    return sides * 2 if len(sides) == 1 else sides


def _side_or_size(value: str) -> str | list[str]:
    return _size(value) if "x" in value.lower() else value


def _pairs(values: list[str]) -> dict[str, str]:
    for value in values:
        if "=" not in value:
            raise InputError(f"Expected NAME=VALUE, but got {value!r}.")
    return dict(value.split("=", 1) for value in values)


def _feeds(values: list[str]) -> dict[str, list[str]]:
    return {name: _split([columns]) for name, columns in _pairs(values).items()}


def _constants(values: list[str]) -> dict[str, Any]:
    def parsed(text: str) -> Any:
        try:
            return json.loads(text)
        except ValueError:
            return text

    return {name: parsed(text) for name, text in _pairs(values).items()}


@dataclass(frozen=True)
class _Flag:
    """Values stay text, for the settings to check. A flag with no ``metavar`` is a switch."""

    metavar: str
    help: str
    parse: Callable[[Any], Any] = _as_given
    repeats: bool = False


def _many(metavar: str, text: str, parse: Callable[[Any], Any] = _names) -> _Flag:
    return _Flag(metavar, text, parse, repeats=True)


FLAGS: dict[str, dict[str, _Flag]] = {
    "Audit": {
        "label": _Flag(
            "COLUMN", "The right answers, in the reference and perhaps the current data."
        ),
        "prediction": _Flag("COLUMN", "With no model: its logged class or number for each row."),
        "probability": _many(
            "A,B", "With no model: its logged probability, or one for each class."
        ),
        "metric": _Flag("NAME", "The metric to lead with, such as recall (accuracy, or mae)."),
        "threshold": _Flag("P", "Predict the positive class from this probability up."),
        "positive_class": _Flag("CLASS", "The class that the threshold and recall are for."),
        "weight_column": _Flag("COLUMN", "How much each row counts in every metric."),
        "window_column": _Flag("COLUMN", "Which window of time each reference row is in."),
        "timestamp": _Flag("COLUMN", "The reference's times, to cut into windows instead."),
        "window": _Flag("LENGTH", "With --timestamp: hour, day, week, month, quarter or year."),
        "columns": _many("A,B", "Compare only these columns in the input space."),
        "segments": _many("A,B", "Report every metric for each value of these columns."),
        "id_column": _Flag("COLUMN", "The current rows' ids, to put on every list of rows."),
        "alpha": _Flag("RATE", "The drift test's false-alarm rate (0.05)."),
        "min_effect": _Flag("SHARE", "The least non-overlap that counts as drift (0.04)."),
        "fdr": _Flag("RATE", "The expected share of clean rows among those flagged (0.05)."),
        "false_alarm_rate": _Flag("RATE", "Flag each clean row with this chance, instead."),
        "p": _Flag("ACCURACY", "Accuracy on the reference, if it has no labels."),
        "q": _Flag("ACCURACY", "Accuracy to assume on the shifted rows."),
        "scan": _Flag("", "Also search the model itself for backdoors, from the reference (no)."),
        "time_limit": _Flag("SECONDS", "The most that the scan may take (3,600)."),
        "sample_rows": _Flag("N", "Rows a side for the steps that need a sample (20,000)."),
        "seed": _Flag("N", "The seed of every random choice (0)."),
        "include_data": _Flag("", "Show raw rows and values in the report (yes)."),
        "progress": _Flag("", "Show progress bars on a terminal (yes)."),
    },
    "Model": {
        "layers": _many("A,B", "Hidden tensors to audit, or '' for none; see 'layers'."),
        "output": _Flag("NAME", "The output to audit, if there are several."),
        "task": _Flag("TASK", "classifier, regressor or embedding."),
        "classes": _many("A,B", "The label of each score, in order, or a file of them.", _classes),
        "inputs": _many("INPUT=A,B", "The columns that feed an input.", _feeds),
        "constants": _many("INPUT=VALUE", "An input that is not in the data.", _constants),
        "tokenizer": _Flag("FILE", "A text model's tokenizer.json, if not the one beside it."),
        "max_tokens": _Flag("N", "Cut each text at this many tokens."),
        "batch_axis": _Flag("N", "The axis of the inputs that counts rows."),
        "batch_size": _Flag("N", "Rows in one run of the model."),
        "providers": _many("A,B", "onnxruntime execution providers."),
        "threads": _Flag("N", "onnxruntime threads."),
        "timeout": _Flag("SECONDS", "The most that one run of the model may take (120)."),
        "memory": _Flag("GIB", "The most memory that the model's tensors may take."),
    },
    "Tables": {
        "encoding": _Flag("NAME", "The text encoding, such as cp1252."),
        "delimiter": _Flag("CHAR", "What separates cells."),
        "decimal": _Flag("CHAR", "The decimal mark."),
        "header_line": _Flag("N", "The line with the column names; 0 for none."),
        "day_first": _Flag("", "Whether 01/02/2024 is the first of February."),
        "missing_values": _many("A,B", "The spellings of a missing value."),
        "text_columns": _many("A,B", "Columns to keep as text."),
        "column_types": _many(
            "COLUMN=TYPE",
            "Read a column as number, boolean, category or text, or leave it out as timestamp, "
            "id or ignore.",
            _pairs,
        ),
        "sheet": _Flag("NAME", "The worksheet of a workbook."),
    },
    "Image folders": {
        "image_size": _Flag("HxW", "Resize every picture to this.", _size),
        "image_resize": _Flag("HOW", "stretch or crop."),
        "image_resize_to": _Flag(
            "N|HxW", "Resize the shorter side to this, then cut out the centre.", _side_or_size
        ),
        "image_resample": _Flag("FILTER", "bilinear, bicubic, nearest, lanczos, box or hamming."),
        "image_crop_rounding": _Flag("HOW", "down (as in transformers) or nearest (as in timm)."),
        "image_mode": _Flag("MODE", "rgb, bgr or gray."),
        "image_layout": _Flag("LAYOUT", "chw or hwc."),
        "image_scale": _Flag("X", "Give (pixel * scale - mean) / std."),
        "image_mean": _many("R,G,B", "One mean, or one for each channel.", _split),
        "image_std": _many("R,G,B", "One spread, or one for each channel.", _split),
    },
}


_SCAN_FLAGS = {
    "Scan": {"label": _Flag("COLUMN", "The right answers, if the rows have them.")}
    | {name: FLAGS["Audit"][name] for name in ("time_limit", "seed", "include_data", "progress")},
    "Model": {name: flag for name, flag in FLAGS["Model"].items() if name != "layers"},
    **{title: FLAGS[title] for title in ("Tables", "Image folders")},
}
_COMPARE_FLAGS = {
    "Comparison": {
        "label": _Flag("COLUMN", "The right answers, for all of the rows or for some."),
        **{
            n: FLAGS["Audit"][n] for n in ("metric", "threshold", "positive_class", "weight_column")
        },
        "columns": _many("A,B", "Offer the models only these columns."),
        "segments": _many("A,B", "Compare the models for each value of these columns."),
        "id_column": _Flag("COLUMN", "The rows' ids, to put on the rows to label."),
        "scan": _Flag("", "Also search the challenger for backdoors (no)."),
    }
    | {
        name: FLAGS["Audit"][name]
        for name in ("time_limit", "sample_rows", "seed", "include_data", "progress")
    },
    **{title: panel for title, panel in _SCAN_FLAGS.items() if title != "Scan"},
}


def with_audit_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add every flag to a command, which gets those that were given as ``**options``."""
    return _with_flags(command, FLAGS)


def with_scan_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add only the flags that bear on a scan."""
    return _with_flags(command, _SCAN_FLAGS)


def with_compare_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add only the flags that bear on a comparison."""
    return _with_flags(command, _COMPARE_FLAGS)


def one_model_options(pairs: list[str] | None) -> dict[str, Any]:
    """Read pairs such as ``classes=no,yes`` as the flags of those names would be read."""
    flags = {name: flag for panel in _COMPARE_FLAGS.values() for name, flag in panel.items()}
    given: dict[str, list[str]] = {}
    for pair in pairs or ():
        ((name, value),) = _pairs([pair]).items()
        given.setdefault(name.replace("-", "_"), []).append(value)
    options: dict[str, Any] = {}
    for name, values in given.items():
        # An unknown name is passed on, to be refused with the list of the known ones.
        flag = flags.get(name, _Flag("", ""))
        options[name] = flag.parse(values if flag.repeats else values[-1])
    return options


def _with_flags(
    command: Callable[..., None], panels: Mapping[str, Mapping[str, _Flag]]
) -> Callable[..., None]:
    flags = {name: flag for panel in panels.values() for name, flag in panel.items()}

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in flags}
        options = {
            n: flags[n].parse(value) for n, value in given.items() if value not in (None, [])
        }
        try:
            command(**arguments, **options)
        except InputError as error:
            if named := _flags_named(str(error), flags):
                error.add_note(f"On the command line, {joined(named)}.")
            raise

    own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
    added = [
        _parameter(name, flag, title)
        for title, panel in panels.items()
        for name, flag in panel.items()
    ]
    wrapper.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in own + added}
    return wrapper


def _flags_named(message: str, options: Collection[str]) -> list[str]:
    """Name the flag of each option that a message spells as Python does.

    >>> _flags_named("Lower the option 'batch_size' or raise 'timeout'.", ["timeout", "batch_size"])
    ['batch_size is --batch-size', 'timeout is --timeout']
    """
    # Many options are ordinary words, such as "output", so a bare word does not count.
    words = re.findall(r"(?:[Oo]ption '?|(?:or|and|[Ss]et|raise) '|\b(?=\w+_))(\w+)", message)
    return [
        f"{name} is --{name.replace('_', '-')}" for name in dict.fromkeys(words) if name in options
    ]


def _parameter(name: str, flag: _Flag, panel: str) -> inspect.Parameter:
    dashed = name.replace("_", "-")
    spelling = f"--{dashed}" if flag.metavar else f"--{dashed}/--no-{dashed}"
    option = typer.Option(
        spelling,
        metavar=flag.metavar or None,
        help=flag.help,
        rich_help_panel=panel,
        show_default=False,
    )
    kind = list[str] if flag.repeats else str if flag.metavar else bool
    annotation: Any = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


Model = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="MODEL",
        help="An ONNX file, a model's folder, hf://owner/name or an MLflow model address. "
        " Leave it out to compare the data alone, or "
        "to read logged answers with --prediction or --probability.",
    ),
]
TrackingUri = Annotated[
    str | None, typer.Option(metavar="URI", help="The MLflow server or store to use.")
]
