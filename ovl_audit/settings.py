"""Every option of an audit, checked once."""

import difflib
from collections.abc import Mapping
from os import PathLike
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from ovl_audit.data.names import fold
from ovl_audit.data.options import ReadOptions
from ovl_audit.errors import InputError
from ovl_audit.model.class_names import read_class_names
from ovl_audit.model.options import ModelOptions
from ovl_audit.spaces import Label
from ovl_audit.windows import Period

Level = Annotated[float, Field(gt=0, lt=1)]
Share = Annotated[float, Field(ge=0, le=1)]

#: Options that only say how the model is run, and so may differ from a baseline's.
RUNTIME_OPTIONS = frozenset({"batch_size", "memory", "providers", "threads", "timeout"})
_FIXED_BY_FIT = (
    {"columns", "column_types", "seed", "sample_rows", "window_column", "timestamp", "window"}
    | {"threshold", "weight_column"}
    | set(ModelOptions.model_fields)
) - RUNTIME_OPTIONS


class Settings(ReadOptions, ModelOptions):
    """The keyword options of `audit`, `scan`, `Baseline.fit` and the other main functions.

    You pass each option as a keyword, and need not create this class. It also has every option of
    `ModelOptions`, which say how to run the model, and of `ReadOptions`, which say how to read the
    data. An unknown option or a bad value raises `InputError`.

    Attributes
    ----------
    label
        The column of true classes or target values. The reference must have it, and the current
        data may. By default no column is taken as the label, though an `(x, y)` pair or a folder of
        images brings its own labels.
    columns
        The input columns to test for drift. By default they are those that the model reads. Without
        a model, they are all columns except ids and timestamps.
    segments
        Columns, such as a region, for each of whose values every metric is reported. The model need
        not read them. By default there are none.
    id_column
        The column that identifies each current row. Every list of rows in the result then shows the
        ids. It is neither fed to the model nor tested for drift, and the reference need not have
        it. By default rows are identified by their position.
    metric
        The primary metric, which leads the report and in which costs are given. It is a key of
        `METRICS`. By default it is "accuracy" for a classifier and "mae" for a regressor.
    threshold
        The probability at or above which a model with two classes predicts the positive class. By
        default the model's own predictions are used.
    positive_class
        The class that `threshold`, precision, recall and similar metrics refer to. With two classes
        the default is 1 or True, or else the rarer class. With more, the default is to average over
        the classes.
    weight_column
        The column that says how much each row counts in every metric. Both data sets must have it.
        It is not tested for drift unless the model reads it. By default all rows count equally.
    window_column
        The column that says which window of time, such as a week, each reference row belongs to.
        The audit then learns how much the windows usually differ, and reports only larger changes.
        By default the reference has no windows.
    timestamp
        A column of times in the reference. Give it with `window`, in place of `window_column`.
    window
        The length of the windows into which `timestamp` is cut: "hour", "day", "week", "month",
        "quarter" or "year".
    alpha
        The false-alarm rate of the drift test. The upper bound `overlap_certified` holds with
        confidence `1 - alpha`. The default is `0.05`.
    min_effect
        The smallest shift that counts as drift, measured as one minus the overlap of the two
        distributions. The default is `0.04`, which is about a move of 0.1 standard deviations.
    fdr
        The false discovery rate for flagging rows, which is the expected share of clean rows among
        the flagged ones. The default is `0.05`.
    false_alarm_rate
        The probability of flagging each clean row. If you give it, it replaces `fdr`.
    p
        The model's accuracy on the reference, for the accuracy ceiling. By default it is measured
        from the reference's labels.
    q
        The accuracy to assume on the shifted rows, for the accuracy ceiling. By default the audit
        estimates it.
    scan
        Whether to also search the model itself for backdoors, as the function `scan` does. The
        default is `False`.
    time_limit
        How many seconds that search may take. The default is `3600`.
    seed
        The seed of every random choice. The default is `0`.
    sample_rows
        The most rows of each data set that are held in memory, for the steps that work on a sample.
        The default is `20_000`.
    include_data
        Whether reports and saved results may show rows and values of the data. The names of columns
        and classes are always shown. The default is `True`.
    progress
        Whether to show progress bars on a terminal, and to say how long a long scan will take. The
        default is `True`.

    Notes
    -----
    A `Baseline` fixes the options that shaped its fit, and refuses to change them later. They are
    `columns`, `column_types`, `threshold`, `weight_column`, `window_column`, `timestamp`, `window`,
    `sample_rows`, `seed` and most of `ModelOptions`.

    Examples
    --------
    >>> Settings.of({"label": "churned", "alpha": 0.01}).alpha
    0.01
    """

    label: str | None = None
    columns: tuple[str, ...] | None = Field(default=None, min_length=1)
    segments: tuple[str, ...] = ()
    id_column: str | None = Field(default=None, min_length=1)
    metric: str | None = None
    threshold: Level | None = None
    positive_class: Label | None = None
    weight_column: str | None = Field(default=None, min_length=1)
    window_column: str | None = None
    timestamp: str | None = None
    window: Period | None = None
    alpha: Level = 0.05
    min_effect: Share = 0.04
    fdr: Level = 0.05
    false_alarm_rate: Level | None = None
    p: Share | None = None
    q: Share | None = None
    scan: bool = False
    time_limit: float = Field(default=3600.0, gt=0, allow_inf_nan=False)
    seed: int = Field(default=0, ge=0)
    sample_rows: int = Field(default=20_000, ge=100)
    include_data: bool = True
    progress: bool = True

    @field_validator(
        "label",
        "prediction",
        "id_column",
        "weight_column",
        "window_column",
        "timestamp",
        mode="before",
    )
    @classmethod
    def _name_as_text(cls, value: Any) -> Any:
        return value if value is None else str(value)

    @field_validator("columns", mode="before")
    @classmethod
    def _columns_as_text(cls, value: Any) -> Any:
        if isinstance(value, str):
            return (value,)
        return tuple(map(str, value)) if hasattr(value, "__iter__") else value

    @field_validator("segments", "probability", mode="before")
    @classmethod
    def _names_as_text(cls, value: Any) -> Any:
        if value is None:
            return ()
        names = [value] if isinstance(value, str) or not hasattr(value, "__iter__") else value
        return tuple(dict.fromkeys(map(str, names)))

    @field_validator("positive_class", mode="before")
    @classmethod
    def _plain_class(cls, value: Any) -> Any:
        return value.item() if hasattr(value, "item") else value

    @model_validator(mode="after")
    def _one_purpose_for_a_column(self) -> Self:
        named = [("label", self.label), ("id_column", self.id_column)]
        named += [("prediction", self.prediction)]
        named += [("probability", name) for name in self.probability]
        # Metrics may be asked for by the predicted class.
        named += [("segments", name) for name in self.segments if name != self.prediction]
        if fold(self.weight_column or "") not in map(fold, self.segments):
            named.append(("weight_column", self.weight_column))
        options: dict[str, str] = {}
        for option, name in named:
            if name is not None and (other := options.setdefault(fold(name), option)) != option:
                raise ValueError(f"{other} and {option} both name the column {name!r}")
        return self

    @model_validator(mode="after")
    def _one_kind_of_window(self) -> Self:
        if (self.timestamp is None) != (self.window is None):
            raise ValueError("give both timestamp and window, or neither")
        if self.window_column is not None and self.timestamp is not None:
            raise ValueError("give window_column, or timestamp and window, but not both")
        return self

    @property
    def carried_columns(self) -> tuple[str, ...]:
        """The columns that `segments` and `weight_column` name."""
        return tuple(dict.fromkeys([*self.segments, *filter(None, [self.weight_column])]))

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """Check keyword options and fill in the defaults.

        Parameters
        ----------
        options
            The options by name.

        Returns
        -------
        Settings
            The checked options.

        Raises
        ------
        InputError
            If an option is unknown or has a bad value, or if two options contradict each other.
        """
        if isinstance(file := options.get("classes"), str | PathLike):
            options = {**options, "classes": read_class_names(file)}
        try:
            return cls(**options)
        except ValidationError as error:
            raise InputError(_explain(error.errors()[0])) from None

    def for_audit(self, options: Mapping[str, Any]) -> Self:
        """Apply the options of one audit on top of these, which are a baseline's.

        Parameters
        ----------
        options
            The options to change, by name.

        Returns
        -------
        Settings
            The combined options.

        Raises
        ------
        InputError
            If an option is bad, or would change one that shaped the baseline's fit.
        """
        if not options:
            return self
        changed = self.of({**self.model_dump(), **options})
        for name in sorted(_FIXED_BY_FIT & set(options)):
            if getattr(changed, name) != getattr(self, name):
                raise InputError(
                    f"The baseline was fitted with {name}={getattr(self, name)!r}. "
                    "Fit a new one to change that."
                )
        return changed


def _explain(problem: Mapping[str, Any]) -> str:
    if not problem["loc"]:
        return f"The options do not fit together: {problem['msg'].removeprefix('Value error, ')}."
    name = str(problem["loc"][0])
    if problem["type"] != "extra_forbidden":
        return f"Option '{name}' cannot be {problem['input']!r}: {problem['msg']}."
    near = difflib.get_close_matches(name, Settings.model_fields, n=1)
    return f"There is no option '{name}'." + (f" Did you mean '{near[0]}'?" if near else "")
