"""Every option of an audit, checked once."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from ovl_audit.data.names import fold
from ovl_audit.data.options import ReadOptions
from ovl_audit.errors import InputError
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
    """The keyword options of :func:`ovl_audit.audit`, with those for reading and for the model.

    Attributes
    ----------
    label
        The column of true classes. The reference must have it; the current data may.
    columns
        The columns to compare in the input space. By default, those that the model is fed or,
        with no model, all but ids and timestamps.
    segments
        Columns for each of whose values every metric is reported. The model need not read them.
    id_column
        The column that identifies each current row, for every list of rows to show. It is neither
        fed to the model nor compared, and the reference need not have it.
    metric
        The headline: a key of :data:`ovl_audit.METRICS`. By default accuracy, or MAE.
    threshold
        The probability from which a model of two classes predicts the positive one.
    positive_class
        The class that ``threshold``, precision, recall and the like are for. Of two, the default
        is 1 or True, and else the rarer.
    weight_column
        How much each row counts in every metric. Both sides must have it. It is no feature unless
        the model reads it.
    window_column
        The reference's column that says which window of time each row is in. It is no feature.
    timestamp, window
        In its place, a column of times and the length of a window, from "hour" to "year".
    alpha
        The drift test's false-alarm rate, and one minus the certified bound's confidence.
    min_effect
        The share of the mass that must fail to overlap before a shift counts as drift.
    fdr
        The expected share of clean rows among the flagged ones.
    false_alarm_rate
        Flag each clean row with this probability, instead of controlling ``fdr``.
    p, q
        Accuracy on the reference and on the shifted rows, in place of the audit's estimates.
    scan
        Also search the model itself for backdoors, from the reference alone.
    time_limit
        Seconds that this search may take.
    sample_rows
        The most rows a side that the steps which need a sample hold in memory.
    include_data
        Whether the report may show raw rows and values.
    progress
        Whether to show progress bars on a terminal, and to say how long a long scan will take.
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
        """The columns that stay with their rows whether or not the model reads them, but ids."""
        return tuple(dict.fromkeys([*self.segments, *filter(None, [self.weight_column])]))

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """Check keyword options, raising :class:`InputError` for the first bad one."""
        try:
            return cls(**options)
        except ValidationError as error:
            raise InputError(_explain(error.errors()[0])) from None

    def for_audit(self, options: Mapping[str, Any]) -> Self:
        """Apply one audit's options to a baseline's, refusing those that the fit has fixed."""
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
