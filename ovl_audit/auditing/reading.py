"""Opens users' data under an audit's options, and reads it with a progress bar."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ovl_audit.data import frames
from ovl_audit.data.limits import BATCH_BYTES, BATCH_ROWS
from ovl_audit.data.names import find
from ovl_audit.data.readers import as_path
from ovl_audit.data.schema import Field, Schema
from ovl_audit.data.source import Source, open_data
from ovl_audit.data.times import proved_day_first
from ovl_audit.errors import InputError
from ovl_audit.model.inputs.matching import text_columns
from ovl_audit.model.inputs.signature import model_inputs
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.source import Model
from ovl_audit.rows import BARE, Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array


def open_reference(data: object, settings: Settings, model: Model | None = None) -> Source:
    """Open the reference, which must have the label column if one is named.

    A text file keeps as written the columns that feed the model's string inputs.
    """
    label = settings.label
    inputs = model_inputs(model.graph.inputs) if isinstance(model, OnnxModel) else []
    options = _with_text(settings, text_columns(inputs, settings) if inputs else [])
    source = open_data(
        data,
        role="reference",
        label=label,
        options=options,
        require_label=label is not None,
        not_labels=[
            *settings.carried_columns,
            *settings.logged_columns,
            *filter(None, [settings.id_column]),
        ],
    )
    read_pictures_for(source, [model])
    return source


def read_pictures_for(source: Source, models: Iterable[Model | None]) -> None:
    """Have pictures read as whole numbers, if one of the models takes no fractions."""
    graphs = [model.graph for model in models if isinstance(model, OnnxModel)]
    signatures = [model_inputs(graph.inputs) for graph in graphs]
    dtypes = {inputs[0].dtype for inputs in signatures if len(inputs) == 1}
    if dtypes == {"uint16"}:
        source.read_pictures_like(Field(BARE, "integer", bits=16))
    elif any("int" in dtype for dtype in dtypes):
        source.read_pictures_like(Field(BARE, "uint8", bits=8))


def open_current(data: object, settings: Settings) -> Source:
    """Open the current data, whose labels are optional."""
    return open_data(
        data,
        role="current",
        label=settings.label,
        options=_with_text(settings),
        id_column=settings.id_column,
        not_labels=[*settings.carried_columns, *settings.logged_columns],
    )


def open_before_fit(data: object, settings: Settings) -> Source | None:
    """Open the current data, or give None if all that it lacks is the order of day and month."""
    try:
        return open_current(data, settings)
    except InputError:
        if settings.day_first is not None or as_path(data) is None:
            raise
    open_current(data, settings.model_copy(update={"day_first": True}))
    return None


def reference_day_first(data: object, settings: Settings) -> bool | None:
    """Tell whether a reference's dates have the day first, or give None if they do not show it."""
    source = open_reference(data, settings)
    batches = source.batches(hashed=False)
    orders = (proved_day_first(source.day_orders, batch.fields.values()) for batch in batches)
    return next((order for order in orders if order is not None), None)


def _with_text(settings: Settings, columns: Sequence[str] = ()) -> Settings:
    """Have a text file keep these columns as written, and its ids, which are not numbers."""
    names = [*columns, *filter(None, [settings.id_column])]
    if not names:
        return settings
    return settings.model_copy(update={"text_columns": (*settings.text_columns, *names)})


def current_batches(data: object, settings: Settings, schema: Schema) -> Iterable[Rows]:
    """Read the current data once, for a caller that needs neither its hash nor notes on it."""
    is_label = settings.label is not None and find(str(settings.label), [BARE])
    # Opening a source takes longer than a small model does on one row.
    if _is_one_batch(data) and not (is_label or settings.missing_values):
        return [Rows({BARE: data})]
    return open_current(data, settings).batches(schema, hashed=False)


def _is_one_batch(data: object) -> TypeGuard[Array]:
    """Tell whether data is an array of numbers that a source would pass on as it is."""
    return (
        type(data) is np.ndarray
        and data.dtype.kind in "biuf"
        and data.dtype.isnative
        and data.ndim > 0
        and 0 < data.nbytes <= BATCH_BYTES
        and len(data) <= BATCH_ROWS
    )


def read_frame(data: object, *, timestamp: str | None = None, **options: Any) -> pd.DataFrame:
    """Read data into a DataFrame, with the values and types that an audit would see.

    All rows are held in memory. Any slice of the frame can then be audited.

    Parameters
    ----------
    data
        A path, or data in any other form that `audit` takes.
    timestamp
        A column of times, stored as dates, text or numbers. It becomes the frame's index, in UTC,
        and so is not audited as a feature. By default the rows are just numbered.
    **options
        Any of the options that `Settings` describes. Those for reading data take effect.

    Returns
    -------
    DataFrame
        All rows of the data.

    Raises
    ------
    InputError
        If the data cannot be read.
    """
    options = {name: value for name, value in options.items() if name != "window"}
    settings = _with_text(Settings.of(options))
    return frames.read_frame(data, settings, timestamp=timestamp, id_column=settings.id_column)


def numbered(batches: Iterable[Rows], start: int = 0) -> Iterator[Rows]:
    """Give rows their positions in the data."""
    for batch in batches:
        yield replace(batch, positions=np.arange(start, start + len(batch)))
        start += len(batch)


def with_progress(
    source: Source, description: str, *, show: bool, schema: Schema | None = None
) -> Iterator[Rows]:
    """Yield the source's batches, with a passing bar on standard error if that is a terminal."""
    console = Console(stderr=True)
    if not (show and console.is_terminal):
        yield from source.batches(schema)
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(description, total=source.rows)
        for batch in source.batches(schema):
            yield batch
            # Some formats know their length only once the pass has begun.
            progress.update(task, advance=len(batch), total=source.rows)
