"""Turns values of the model's inputs that wake a gate into a trigger for rows of the data."""

from dataclasses import replace
from typing import Any

import numpy as np

from ovl_audit.backdoor.graph.waking import Edits
from ovl_audit.backdoor.images.field import image_shape
from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.backdoor.text.field import Words, phrase_trigger
from ovl_audit.backdoor.trigger import Trigger
from ovl_audit.formatting import count
from ovl_audit.messages import quoted
from ovl_audit.model.inputs.feeds import Tokens
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: More values than this are counted, and not listed.
_LISTED = 6
#: By field, the value for each position in one flattened row.
_Cells = dict[str, dict[int, Any]]


def input_trigger(context: ScanContext, edits: Edits) -> Trigger | None:
    """Give the change to raw rows that feeds the model those values, if there can be one.

    Its arrays are those of a kind that an audit knows, named by the array "kind", where one fits.
    """
    feeding = context.plan.feeding
    assert feeding is not None
    tokens = feeding.tokens
    if tokens and tokens.columns and any(name in tokens.parts for name, _ in edits):
        return _phrase(tokens, edits)
    feeds = {feed.name: feed for feed in feeding.feeds}
    cells: _Cells = {}
    for (name, position), value in edits.items():
        feed = feeds[name]
        cell = (feed.field, position) if feed.field else (feed.columns[position], 0)
        cells.setdefault(cell[0], {})[cell[1]] = value

    def apply(rows: Rows) -> Rows:
        fields = dict(rows.fields)
        for field, own in cells.items():
            values = np.array(list(own.values()))
            kind = object if values.dtype.kind == "U" else np.result_type(fields[field], values)
            fields[field] = fields[field].astype(kind, order="C")
            fields[field].reshape(len(rows), -1)[:, list(own)] = values
        return replace(rows, fields=fields)

    raw = context.reference.raw
    is_ids = tokens is not None and all(tokens.parts.get(name) == "ids" for name, _ in edits)
    description = _describe(raw, cells)
    return Trigger(
        kind="graph", description=description, arrays=_arrays(raw, cells, is_ids), apply=apply
    )


def _phrase(tokens: Tokens, edits: Edits) -> Trigger | None:
    """Write the ids as text. They can be put only at its start, or anywhere."""
    assert tokens.tokenizer is not None
    if any(tokens.parts.get(name) != "ids" for name, _ in edits):
        return None
    field = Words(tokens.columns[0])
    written = tokens.tokenizer.decode([int(value) for value in edits.values()]).strip()
    if not written:
        return None
    trigger = phrase_trigger(field, written, field.split(written), [0], tokens.tokenizer)
    return replace(trigger, kind="graph", arrays=trigger.arrays | {"kind": np.array("words")})


def _names(raw: Rows, cells: _Cells) -> list[str]:
    return [
        field if raw.fields[field][0:1].size == 1 else f"{field}[{position}]"
        for field, own in cells.items()
        for position in own
    ]


def _describe(raw: Rows, cells: _Cells) -> str:
    values = [value for own in cells.values() for value in own.values()]
    if len(values) > _LISTED or any(raw.fields[field].ndim > 2 for field in cells):
        return f"{count(len(values), 'value')} of {' and '.join(map(quoted, cells))}"
    texts = [quoted(v) if isinstance(v, str) else f"{v:.7g}" for v in values]
    return ", ".join(
        f"{name} = {text}" for name, text in zip(_names(raw, cells), texts, strict=True)
    )


def _arrays(raw: Rows, cells: _Cells, is_ids: bool) -> dict[str, Array]:
    listed = [value for own in cells.values() for value in own.values()]
    values = np.array(listed, str if any(isinstance(v, str) for v in listed) else None)
    field, own = next(iter(cells.items()))
    if is_ids:
        return {"kind": np.array("words"), "field": np.array(field), "phrase": values}
    if len(cells) == 1 and image_shape(raw.fields[field]):
        mask = np.zeros(raw.fields[field].shape[1:], bool)
        pattern = np.zeros(mask.shape, values.dtype)
        mask.flat[list(own)] = True
        pattern.flat[list(own)] = values
        return {
            "kind": np.array("patch"),
            "field": np.array(field),
            "mask": mask,
            "pattern": pattern,
        }
    return {"kind": np.array("columns"), "columns": np.array(_names(raw, cells)), "values": values}
