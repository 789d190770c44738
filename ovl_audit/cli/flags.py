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
            "COLUMN", "The column of true classes or values. The current data may lack it."
        ),
        "prediction": _Flag(
            "COLUMN", "The column of logged predictions, to audit without the model."
        ),
        "probability": _many(
            "A,B", "The column of logged probabilities, or one column for each class."
        ),
        "metric": _Flag(
            "NAME",
            "The primary metric, such as recall. The default is accuracy, or mae for a regressor.",
        ),
        "threshold": _Flag("P", "Predict the positive class at or above this probability."),
        "positive_class": _Flag(
            "CLASS", "The class that the threshold, precision and recall refer to."
        ),
        "weight_column": _Flag(
            "COLUMN", "The column that says how much each row counts in the metrics."
        ),
        "window_column": _Flag(
            "COLUMN", "The column that gives each reference row's window of time."
        ),
        "timestamp": _Flag("COLUMN", "The reference's column of times, to cut into windows."),
        "window": _Flag(
            "LENGTH", "The length of those windows: hour, day, week, month, quarter or year."
        ),
        "columns": _many("A,B", "Test only these input columns for drift."),
        "segments": _many("A,B", "Report every metric for each value of these columns."),
        "id_column": _Flag("COLUMN", "The column of ids, which every list of rows then shows."),
        "alpha": _Flag("RATE", "The drift test's false-alarm rate. The default is 0.05."),
        "min_effect": _Flag(
            "SHARE",
            "The smallest shift that counts as drift, as one minus the overlap. The default is "
            "0.04.",
        ),
        "fdr": _Flag(
            "RATE", "The expected share of clean rows among the flagged ones. The default is 0.05."
        ),
        "false_alarm_rate": _Flag(
            "RATE", "The probability of flagging each clean row. It replaces --fdr."
        ),
        "p": _Flag(
            "ACCURACY",
            "The accuracy on the reference, for the accuracy ceiling. By default it is measured.",
        ),
        "q": _Flag(
            "ACCURACY",
            "The accuracy on shifted rows, for the accuracy ceiling. By default it is estimated.",
        ),
        "scan": _Flag("", "Also search the model itself for backdoors. This is off by default."),
        "time_limit": _Flag("SECONDS", "How long the scan may take. The default is 3600."),
        "sample_rows": _Flag(
            "N",
            "The most rows of each data set to hold in memory as a sample. The default is 20000.",
        ),
        "seed": _Flag("N", "The seed of every random choice. The default is 0."),
        "include_data": _Flag(
            "", "Show rows and values of the data in the results. This is on by default."
        ),
        "progress": _Flag("", "Show progress bars on a terminal. This is on by default."),
    },
    "Model": {
        "layers": _many(
            "A,B", "The hidden tensors to audit, or '' for none. The command 'layers' lists them."
        ),
        "output": _Flag("NAME", "The output to audit, if there are several."),
        "task": _Flag(
            "TASK",
            "The kind of model: classifier, regressor or embedding. By default it is inferred.",
        ),
        "classes": _many(
            "A,B",
            "The class of each of the model's scores in order, or a file that lists them.",
            _classes,
        ),
        "inputs": _many(
            "INPUT=A,B", "The columns that feed one input of the model. Repeatable.", _feeds
        ),
        "constants": _many(
            "INPUT=VALUE",
            "The value of a model input that is not in the data. Repeatable.",
            _constants,
        ),
        "tokenizer": _Flag("FILE", "A text model's tokenizer.json, if not the one beside it."),
        "max_tokens": _Flag("N", "Truncate each text to this many tokens."),
        "batch_axis": _Flag("N", "The axis of the model's inputs along which rows are stacked."),
        "batch_size": _Flag("N", "The number of rows in one run of the model."),
        "providers": _many(
            "A,B", "The execution providers of onnxruntime. The default is the CPU."
        ),
        "threads": _Flag("N", "The number of threads. By default every processor is used."),
        "timeout": _Flag("SECONDS", "How long one run of the model may take. The default is 120."),
        "memory": _Flag(
            "GIB", "The memory that one run may take, besides the weights. The default is 4."
        ),
    },
    "Tables": {
        "encoding": _Flag("NAME", "The text encoding, such as cp1252."),
        "delimiter": _Flag("CHAR", "The character between cells, or 'tab'."),
        "decimal": _Flag("CHAR", "The decimal mark, which is a point or a comma."),
        "header_line": _Flag("N", "The number of the line with the column names, or 0 for none."),
        "day_first": _Flag("", "Whether 01/02/2024 is the first of February."),
        "missing_values": _many(
            "A,B", "The spellings of a missing value, in place of NA, NULL and the like."
        ),
        "text_columns": _many(
            "A,B", "Columns to keep as text although they look like numbers or dates."
        ),
        "column_types": _many(
            "COLUMN=TYPE",
            "Read a column as number, boolean, category or text, or leave it out as timestamp, "
            "id or ignore.",
            _pairs,
        ),
        "sheet": _Flag("NAME", "The worksheet to read from an Excel workbook."),
    },
    "Image folders": {
        "image_size": _Flag("HxW", "Resize every image to this height and width.", _size),
        "image_resize": _Flag("HOW", "Whether to stretch an image or crop its centre."),
        "image_resize_to": _Flag(
            "N|HxW", "Resize the shorter side to this, then cut out the centre.", _side_or_size
        ),
        "image_resample": _Flag(
            "FILTER",
            "The filter for resizing: bilinear, bicubic, nearest, lanczos, box or hamming.",
        ),
        "image_crop_rounding": _Flag(
            "HOW",
            "How to round the crop's position: down as in transformers, or nearest as in timm.",
        ),
        "image_mode": _Flag("MODE", "The colour channels: rgb, bgr or gray."),
        "image_layout": _Flag(
            "LAYOUT", "The order of the axes: chw for channels first, or hwc for channels last."
        ),
        "image_scale": _Flag("X", "Normalise pixels as (pixel * scale - mean) / std."),
        "image_mean": _many(
            "R,G,B", "The mean to subtract, as one number or one for each channel.", _split
        ),
        "image_std": _many(
            "R,G,B",
            "The standard deviation to divide by, as one number or one for each channel.",
            _split,
        ),
    },
}


_SCAN_FLAGS = {
    "Scan": {"label": _Flag("COLUMN", "The column of true classes, if the rows have one.")}
    | {name: FLAGS["Audit"][name] for name in ("time_limit", "seed", "include_data", "progress")},
    "Model": {name: flag for name, flag in FLAGS["Model"].items() if name != "layers"},
    **{title: FLAGS[title] for title in ("Tables", "Image folders")},
}
_COMPARE_FLAGS = {
    "Comparison": {
        "label": _Flag("COLUMN", "The column of true classes or values. Some may be empty."),
        **{
            n: FLAGS["Audit"][n] for n in ("metric", "threshold", "positive_class", "weight_column")
        },
        "columns": _many("A,B", "Give the models only these columns."),
        "segments": _many("A,B", "Compare the models for each value of these columns."),
        "id_column": _Flag("COLUMN", "The column of ids, which --rows-to-label then shows."),
        "scan": _Flag("", "Also search the challenger for backdoors. This is off by default."),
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


MODEL_HELP = "An ONNX file, a model's folder, hf://owner/name or an MLflow address."
Model = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="MODEL",
        help=f"{MODEL_HELP} Leave it out to compare the data alone, or to read logged "
        "predictions with --prediction or --probability.",
    ),
]
TrackingUri = Annotated[
    str | None, typer.Option(metavar="URI", help="The MLflow server or store to use.")
]
