"""Decides which of the data's fields feed which of a model's inputs."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.model.feeds import pick
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.shapes import fits, likeliest_row
from ovl_audit.model.signature import ModelInput
from ovl_audit.model.wording import suggestion
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import Array

_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|idx|index|key|row|uuid)([\W_]|$)|^unnamed|^$)|[a-z]I[dD]$")
_TIME_NAME = re.compile(r"(?i)(^|[\W_])(timestamp|ts|datetime|date|time)$|_at$")


def match_fields(
    inputs: Sequence[ModelInput], sample: Rows, options: ModelOptions
) -> tuple[dict[str, tuple[str, ...]], list[str]]:
    """Give the fields for each input, and notes on any that a guess left out."""
    matched = _declared(inputs, sample, options)
    for wanted in inputs:
        name = None if wanted.name in matched else find_field(wanted.name, sample)
        # A column that happens to be called "x" is not the whole of a matrix input "x".
        if name is not None and (sample.fields[name].ndim > 1 or _takes_one_column(wanted)):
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
    chosen = _array_for(wanted, spare, options) or _columns_for(wanted, spare, options)
    left = [name for name in spare if name not in set(chosen)]
    note = (
        f"The model's input {wanted.name!r} was fed {listed(chosen)}, leaving out {listed(left)}."
    )
    return {**matched, wanted.name: chosen}, [note] if left else []


def find_field(name: str, sample: Rows) -> str | None:
    """Find a field by name, forgiving letter case and the punctuation that exporters rewrite."""
    if name in sample.fields:
        return name
    for spell in (str.casefold, _bare):
        found = [field for field in sample.fields if spell(field) == spell(name)]
        if len(found) > 1:
            raise InputError(
                f"The model's input {name!r} could be any of {listed(found)}. Rename one."
            )
        if found:
            return found[0]
    return None


def _bare(name: str) -> str:
    return re.sub(r"^serving_default_|:0$|[\W_]", "", name.casefold())


def _declared(
    inputs: Sequence[ModelInput], sample: Rows, options: ModelOptions
) -> dict[str, tuple[str, ...]]:
    names = [wanted.name for wanted in inputs]
    declared = {}
    for name, given in options.inputs.items():
        if name not in names:
            raise InputError(
                f"The option 'inputs' names {name!r}, which is no input that takes data. "
                + suggestion(name, names)
            )
        listed = (given,) if isinstance(given, str) else given
        columns = tuple(find_field(column, sample) or column for column in listed)
        fields = pick(sample, columns)
        is_table = all(values.ndim == 1 for values in fields.values())
        if len(columns) != 1 and not (is_table and 0 < len(fields) == len(columns)):
            raise InputError(
                f"The option 'inputs' must give {name!r} one array or distinct columns."
            )
        declared[name] = columns
    return declared


def _takes_one_column(wanted: ModelInput) -> bool:
    return bool(fits(wanted, (), None))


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


def _columns_for(
    wanted: ModelInput, spare: dict[str, Array], options: ModelOptions
) -> tuple[str, ...]:
    """Take a table's columns in order, less those that are evidently not features."""
    takes_text = wanted.dtype == "string"
    kinds = "OU" if takes_text else "biuf"
    typed = [name for name, values in spare.items() if values.dtype.kind in kinds]
    features = [name for name in typed if not _is_bookkeeping(name, spare[name])]
    width = _width(wanted, options)
    if width is None:
        return tuple(features or spare)
    for columns in (list(spare), typed, features):
        if fits(wanted, (len(columns),), options.batch_axis):
            return tuple(columns)
    problem = f"The model expects {wanted}, which is {width:,} columns, but the data has"
    if len(spare) < width:
        raise InputError(f"{problem} only {len(spare):,}: {listed(spare)}.")
    kept = set((features if len(features) > width else list(spare))[:width])
    raise InputError(
        f"{problem} {len(spare):,}. Taken in order, {listed(n for n in spare if n not in kept)} "
        "would be left over. If one is the label, say so with the option 'label'; otherwise list "
        "the model's columns with the option 'inputs'."
    )


def _is_bookkeeping(name: str, values: Array) -> bool:
    """Recognise a row's id or time stamp, by its name and by values that fit the name."""
    if values.dtype.kind in "iuf" and _TIME_NAME.search(name):
        return bool((values > 1e8).all())  # Seconds since 1970, or finer.
    if values.dtype.kind == "f" and not (np.floor(values) == values).all():
        return False
    return bool(_ID_NAME.search(name)) and len(set(values.tolist())) > 0.9 * np.size(values)
