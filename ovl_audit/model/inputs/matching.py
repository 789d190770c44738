"""Works out from a sample what each of a model's inputs is fed.

Inputs named in the option 'constants' get that value. The others are matched to the data's fields:
by the option 'inputs', then by name, then by position.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.data.decisions import BOOKKEEPING, ColumnDecision, decide_columns, has_fractions
from ovl_audit.data.images import EIGHT_TO_SIXTEEN_BITS, image_layout
from ovl_audit.data.names import is_id_name
from ovl_audit.data.options import DEFAULT_OPTIONS, ReadOptions
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.model.inputs.feeds import Constant, Feed, Feeding, cast, pick
from ovl_audit.model.inputs.signature import (
    Dimension,
    ModelInput,
    ShapeFit,
    check_size,
    fits,
    likeliest_row,
    mismatch,
    shape_text,
    without_ones,
)
from ovl_audit.model.options import ModelOptions, suggestion
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import Array

_CACHE_NAME = re.compile("(?i)past|cache")
_DECLARED, _ROW_ID, _NAMED_BOOKKEEPING, _BOOKKEEPING, _PERHAPS_ID, _FEATURE = range(6)
_FILLS = {"zeros": 0, "ones": 1}
# The check for unscaled pixels leads only to a warning, so it reads few rows.
_PIXEL_CHECK_ROWS = 64
# Flat rows of bytes count as images from 8 x 8 values.
_MIN_PIXELS = 64


def plan_feedings(
    inputs: Sequence[ModelInput], sample: Rows, options: ModelOptions
) -> tuple[list[Feeding], list[Note]]:
    """List the ways to feed a sample, likeliest first, with notes. They differ in batch axis."""
    values = given_values(inputs, options.constants)
    fed = [wanted for wanted in inputs if wanted.name not in values]
    columns, notes = _match_fields(fed, sample, options)
    choices = [_feeds(wanted, columns[wanted.name], sample, options) for wanted in fed]
    feedings = []
    for choice in zip(*choices, strict=False):
        feeds = _with_distinct_fields(choice)
        pairs = list(zip(fed, feeds, strict=True))
        constants = [_plan_constant(i, values[i.name], pairs) for i in inputs if i.name in values]
        feedings.append(Feeding(feeds, tuple(constants), _fixed_rows(pairs)))
    return feedings, notes + [n for feed in feedings[0].feeds for n in _notes(feed, sample)]


def batch_axis_notes(
    inputs: Sequence[ModelInput], feeding: Feeding, options: ModelOptions
) -> list[Note]:
    """Say where rows were put on an inner axis that neither the model nor the user named."""
    unnamed = {wanted.name: wanted for wanted in inputs if wanted.named_batch_axis is None}
    return [
        Note(
            "batch_axis_guessed",
            f"Rows were put on axis {feed.batch_axis} of the model's input",
            (str(unnamed[feed.name]),),
            advice="Set the option 'batch_axis' if that is wrong.",
        )
        for feed in feeding.feeds
        if feed.batch_axis and feed.name in unnamed and options.batch_axis is None
    ]


def given_values(inputs: Sequence[ModelInput], constants: Mapping[str, Any]) -> dict[str, Any]:
    """Resolve the option's names and wildcards to inputs. An exact name wins."""
    names = [wanted.name for wanted in inputs]
    values = {}
    for pattern in sorted(constants, key=names.__contains__):
        found = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
        if not found:
            raise InputError(
                f"The option 'constants' names {pattern!r}, which is not an input of the model. "
                + suggestion(pattern, names)
            )
        values.update(dict.fromkeys(found, constants[pattern]))
    if len(values) == len(names):
        raise InputError("The model has no input left for the data to feed.")
    return values


def text_columns(inputs: Sequence[ModelInput], options: ModelOptions) -> list[str]:
    """Name the columns that string inputs take, as far as that is known without the data."""
    named = (options.inputs.get(i.name, i.name) for i in inputs if i.dtype == "string")
    return [name for given in named for name in ((given,) if isinstance(given, str) else given)]


def find_field(name: str, sample: Rows) -> str | None:
    """Find a field by name, forgiving letter case and the punctuation that exporters rewrite."""
    if name in sample.fields:
        return name
    for spell in (str.casefold, _normalised):
        found = [field for field in sample.fields if spell(field) == spell(name)]
        if len(found) > 1:
            raise InputError(
                f"The model's input {name!r} could be any of {listed(found)}. Rename one."
            )
        if found:
            return found[0]
    return None


def _normalised(name: str) -> str:
    return re.sub(r"^serving_default_|:0$|[\W_]", "", name.casefold())


def _match_fields(
    inputs: Sequence[ModelInput], sample: Rows, options: ModelOptions
) -> tuple[dict[str, tuple[str, ...]], list[Note]]:
    """Give the fields for each input, and notes on any that a guess left out."""
    matched = _declared(inputs, sample, options)
    for wanted in inputs:
        name = None if wanted.name in matched else find_field(wanted.name, sample)
        # A column that happens to be called "x" is not the whole of a matrix input "x".
        if name is not None and (sample.fields[name].ndim > 1 or fits(wanted, (), None)):
            matched[wanted.name] = (name,)
    unmatched = [wanted for wanted in inputs if wanted.name not in matched]
    if not unmatched:
        return matched, []
    used = {name for names in matched.values() for name in names}
    spare = {name: values for name, values in sample.fields.items() if name not in used}
    wanted = unmatched[0]
    is_evident = not matched or list(spare) == [BARE] or (_width(wanted, options) or 0) > 1
    if len(unmatched) > 1 or not spare or not is_evident:
        raise InputError(
            f"The data has nothing for the model's input{'s' * (len(unmatched) > 1)} "
            f"{', '.join(map(str, unmatched[:8]))}; it has {listed(sample.fields)}. Name a column "
            "or array after each input, or pair them with the option 'inputs'. Give state and "
            "scalar inputs a value with the option 'constants'."
        )
    chosen = _array_for(wanted, spare, options) or _columns_for(
        wanted, sample.select(list(spare)), options
    )
    left = [name for name in spare if name not in set(chosen)]
    note = Note(
        "columns_not_fed",
        f"The model's input {wanted.name!r} was fed {listed(chosen)}, leaving out",
        tuple(map(quoted, left)),
    )
    return {**matched, wanted.name: chosen}, [note] if left else []


def _declared(
    inputs: Sequence[ModelInput], sample: Rows, options: ModelOptions
) -> dict[str, tuple[str, ...]]:
    names = [wanted.name for wanted in inputs]
    declared = {}
    for name, given in options.inputs.items():
        if name not in names:
            raise InputError(
                f"The option 'inputs' names {name!r}, which is not an input that takes data. "
                + suggestion(name, names)
            )
        named = (given,) if isinstance(given, str) else given
        columns = tuple(find_field(column, sample) or column for column in named)
        fields = pick(sample, columns)
        is_table = all(values.ndim == 1 for values in fields.values())
        if len(columns) != 1 and not (is_table and 0 < len(fields) == len(columns)):
            raise InputError(
                f"The option 'inputs' must give {name!r} one array or distinct columns."
            )
        declared[name] = columns
    return declared


def _width(wanted: ModelInput, options: ModelOptions) -> int | None:
    """Count the values in one row, if the model fixes that."""
    sizes = likeliest_row(wanted, options.batch_axis)
    if sizes is None:
        return None
    fixed = [size for size in sizes if isinstance(size, int)]
    return math.prod(fixed) if len(fixed) == len(sizes) else None


def _array_for(
    wanted: ModelInput, spare: dict[str, Array], options: ModelOptions
) -> tuple[str, ...]:
    arrays = [name for name, values in spare.items() if values.ndim > 1]
    if len(arrays) < 2:
        return tuple(arrays)
    fitting = [name for name in arrays if fits(wanted, spare[name].shape[1:], options.batch_axis)]
    if BARE in fitting:
        return (BARE,)
    if len(fitting) != 1:
        raise InputError(
            f"The model expects {wanted}, and the data has the arrays {listed(arrays)}. "
            "Say which to feed with the option 'inputs'."
        )
    return tuple(fitting)


def _columns_for(wanted: ModelInput, table: Rows, options: ModelOptions) -> tuple[str, ...]:
    """Take a table's columns in order, leaving out no more than the model's width calls for."""
    spare = table.fields
    width = _width(wanted, options)
    if width is not None and fits(wanted, (len(spare),), options.batch_axis):
        return tuple(spare)
    reading = options if isinstance(options, ReadOptions) else DEFAULT_OPTIONS
    decided, _ = decide_columns(spare, table.positions, reading, keep_all=True)
    typed = [name for name in spare if _suits(wanted, decided[name], spare[name])]
    ranks = {name: _surplus_rank(decided[name], spare[name]) for name in typed}
    if width is None:
        return tuple([name for name in typed if ranks[name] > _NAMED_BOOKKEEPING] or spare)
    features = typed
    for rank in range(-1, _FEATURE):
        columns = features = [name for name in typed if ranks[name] > rank]
        if fits(wanted, (len(columns),), options.batch_axis):
            return tuple(columns)
    problem = f"The model expects {wanted}, which is {width:,} columns, but the data has"
    if len(spare) < width:
        raise InputError(f"{problem} only {len(spare):,}: {listed(spare)}.")
    kept = set((features if len(features) > width else list(spare))[:width])
    raise InputError(
        f"{problem} {len(spare):,}. Taken in order, {listed(n for n in spare if n not in kept)} "
        "would be left over. If one holds labels, ids or an audit's windows of time, say so with "
        "the option 'label', 'id_column' or 'window_column'; otherwise list the model's columns "
        "with the option 'inputs'."
    )


def _suits(wanted: ModelInput, column: ColumnDecision, values: Array) -> bool:
    if wanted.dtype == "string":
        return values.dtype.kind in "OU"
    is_parsed = column.parser is not None and column.parser.kind in ("number", "boolean")
    return is_parsed or values.dtype.kind in "biuf"


def _surplus_rank(column: ColumnDecision, values: Array) -> int:
    """Say how plainly a column is no feature. The lowest ranks are left out first."""
    if not column.compared:
        return _DECLARED
    is_unique = not has_fractions(values) and len(pd.unique(values)) > 0.9 * len(values)
    if is_unique and is_id_name(column.name):
        return _ROW_ID
    is_named = is_id_name(column.name, loose=True)
    if column.type in BOOKKEEPING:
        is_plain = is_named or column.type == "timestamp"
        return _NAMED_BOOKKEEPING if is_plain else _BOOKKEEPING
    return _PERHAPS_ID if is_unique and is_named else _FEATURE


def _feeds(
    wanted: ModelInput, columns: tuple[str, ...], sample: Rows, options: ModelOptions
) -> list[Feed]:
    row = _row_shape(columns, sample)
    found = fits(wanted, row, options.batch_axis)
    if not found:
        raise InputError(mismatch(wanted, row, listed(columns)))

    def feed(fit: ShapeFit) -> Feed:
        if len(columns) == 1:
            field = columns[0] if row and fit.shape else None
        elif image_layout(fit.shape):
            field = wanted.name if BARE in sample.fields and BARE not in columns else BARE
        else:
            field = None
        kept = row if len(without_ones(row)) > len(without_ones(fit.shape)) else fit.shape
        return Feed(wanted.name, wanted.dtype, columns, fit.shape, fit.batch_axis, field, kept)

    return [feed(fit) for fit in found]


def _with_distinct_fields(feeds: tuple[Feed, ...]) -> tuple[Feed, ...]:
    """Name images after their inputs, if several are made from flat columns."""
    images = [feed for feed in feeds if feed.field == BARE and len(feed.columns) > 1]
    if len(images) < 2:
        return feeds
    return tuple(replace(feed, field=feed.name) if feed in images else feed for feed in feeds)


def _row_shape(columns: tuple[str, ...], sample: Rows) -> tuple[int, ...]:
    return sample.fields[columns[0]].shape[1:] if len(columns) == 1 else (len(columns),)


def _fixed_rows(fed: Sequence[tuple[ModelInput, Feed]]) -> int | None:
    sizes = set()
    for wanted, feed in fed:
        size = 1 if feed.batch_axis is None else wanted.shape and wanted.shape[feed.batch_axis]
        if isinstance(size, int):
            sizes.add(size)
            check_size(wanted, size * math.prod(feed.shape))
    if len(sizes) > 1:
        raise InputError(
            f"The model's inputs {', '.join(str(wanted) for wanted, _ in fed)} differ in their "
            "number of rows. Give those that are not data a value with the option 'constants'."
        )
    return sizes.pop() if sizes else None


def _plan_constant(
    wanted: ModelInput, given: Any, fed: Sequence[tuple[ModelInput, Feed]]
) -> Constant:
    """Settle a value's type, and the sizes that its input leaves open."""
    source = "its value in the option 'constants'"
    try:
        written = np.asarray(_FILLS.get(given, given) if isinstance(given, str) else given)
    except ValueError as error:
        raise InputError(
            f"For the input {wanted}, {source} has lists of unequal length."
        ) from error
    value = cast(written, wanted.dtype, source=source, target=wanted.name)
    shape = value.shape if wanted.shape is None else _constant_shape(wanted, value, fed)
    check_size(wanted, math.prod(size or 1 for size in shape))
    stored = value.astype(str) if wanted.dtype == "string" else value
    constant = Constant(wanted.name, wanted.dtype, stored, shape)
    try:
        constant.tensor(rows=2)
    except ValueError as error:
        raise InputError(
            f"The model expects {wanted}, but {source} has shape {shape_text(value.shape)}."
        ) from error
    return constant


def _constant_shape(
    wanted: ModelInput, value: Array, fed: Sequence[tuple[ModelInput, Feed]]
) -> tuple[int | None, ...]:
    declared = wanted.shape or ()
    known: dict[Dimension, int | None] = {}
    for other, feed in fed:
        pairs = zip(other.shape or (), _fed_shape(feed), strict=False)
        known.update({name: size for name, size in pairs if isinstance(name, str)})
    data_shape = _fed_shape(fed[0][1])
    has_rows = any(known.get(size, 0) is None for size in declared)
    shape: list[int | None] = []
    for axis, size in enumerate(declared):
        from_end = axis - len(declared)
        if isinstance(size, int):
            shape.append(size)
        elif size in known:
            shape.append(known[size])
        elif value.ndim >= -from_end and value.shape[from_end] > 1:
            shape.append(value.shape[from_end])
        elif not has_rows and wanted.named_batch_axis in (None, axis):
            shape.append(None)
            has_rows = True
        else:
            # A mask is as long as the data; a cache of past steps starts empty.
            is_mask = len(data_shape) == len(declared) and not _CACHE_NAME.search(wanted.name)
            shape.append(data_shape[axis] if is_mask else 0)
    return tuple(shape)


def _fed_shape(feed: Feed) -> tuple[int | None, ...]:
    if feed.batch_axis is None:
        return feed.shape
    return (*feed.shape[: feed.batch_axis], None, *feed.shape[feed.batch_axis :])


def _notes(feed: Feed, sample: Rows) -> Iterator[Note]:
    row = _row_shape(feed.columns, sample)
    if without_ones(row) != without_ones(feed.shape):
        text = (
            f"Rows of shape {shape_text(row)} were reshaped to {shape_text(feed.shape)} for the "
            f"model's input {feed.name!r}, keeping the order of their values"
        )
        yield Note("rows_reshaped", text, severity="info")
    if feed.dtype == "string":
        gaps = tuple(quoted(name) for name in feed.columns if pd.isna(sample.fields[name]).any())
        if gaps:
            yield Note("missing_text", "Missing values were fed to the model as empty text", gaps)
    is_bytes = sample.fields[feed.columns[0]].dtype == np.uint8 and math.prod(row) >= _MIN_PIXELS
    if "float" in feed.dtype and (is_bytes or image_layout(feed.field_shape)):
        pixels = feed.rows(Rows(feed.arrange(sample.take(slice(_PIXEL_CHECK_ROWS)))))
        levels = pixels.astype(np.float64) * EIGHT_TO_SIXTEEN_BITS
        is_in_range = pixels.min() >= 0 and 1 < pixels.max() <= 255
        if is_in_range and np.allclose(levels, levels.round(), rtol=0, atol=0.01):
            yield Note(
                "raw_pixels",
                f"The model's input {feed.name!r} takes {feed.dtype} and was fed raw pixel values "
                "(0 to 255)",
                advice="Unless the model normalises them itself, scale them as in training.",
                severity="serious",
            )
