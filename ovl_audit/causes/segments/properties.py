"""The columns that segments are made of: a table's own, or simple properties of images and text."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ovl_audit.data.decisions import BOOKKEEPING, ColumnDecision
from ovl_audit.data.images import image_layout
from ovl_audit.data.names import find
from ovl_audit.encoding.cells import is_text
from ovl_audit.model.free_text import is_free_text
from ovl_audit.reference import Reference
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

#: Bounds the time and the memory of the search. A wider array counts as one signal, not a table.
MAX_COLUMNS = 500
#: An image's properties are taken from about this many of its values.
_VALUES_READ = 4096


@stored_as("columns matrices summarised left_out")
@dataclass(frozen=True)
class Properties:
    """How the fields that a model is fed become columns with one value a row.

    Attributes
    ----------
    columns
        The fields that are columns already, each with what it was taken to be.
    matrices
        The fields that hold a table as one array, with its width.
    summarised
        The fields of images, text, tokens or signals, of which only properties are taken.
    left_out
        How many columns lie beyond ``MAX_COLUMNS``.
    """

    columns: dict[str, ColumnDecision | None]
    matrices: dict[str, int]
    summarised: tuple[str, ...]
    left_out: int = 0

    @classmethod
    def of(cls, reference: Reference) -> Self:
        """Sort the reference's fields."""
        decisions = {decision.name: decision for decision in reference.pipeline.encoder.decisions}
        return cls.of_fields(reference.raw.fields, decisions)

    @classmethod
    def of_fields(cls, fields: dict[str, Array], decisions: dict[str, ColumnDecision]) -> Self:
        """Sort a sample's fields. Ids and timestamps differ in any batch, and are left out."""
        columns = {}
        matrices = {}
        summarised = []
        for name, values in fields.items():
            decision = decisions.get(name)
            kind = decision.type if decision else None
            width = math.prod(values.shape[1:])
            if kind in (*BOOKKEEPING, "ignore") or values.dtype.kind == "M" or not width:
                continue
            is_tokens = name != BARE and values.dtype.kind == "i"
            if kind == "text" or is_free_text(values):
                summarised.append(name)
            elif width == 1:
                columns[name] = decision
            elif values.ndim == 2 and width <= MAX_COLUMNS and not is_tokens:
                matrices[name] = width
            else:
                summarised.append(name)
        left_out = max(len(columns) - MAX_COLUMNS, 0)
        return cls(dict(list(columns.items())[:MAX_COLUMNS]), matrices, tuple(summarised), left_out)

    def lighten(self, rows: Rows) -> Rows:
        """Keep the fields of a table as they are, and put their properties in place of others."""
        fields = {name: rows.fields[name] for name in (*self.columns, *self.matrices)}
        is_alone = len(rows.fields) == 1
        for name in self.summarised:
            for what, values in _summarise(rows.fields[name]).items():
                fields[what if is_alone else f"{what} of {name}"] = values
        return replace(rows, fields=fields)

    def read(self, light: Rows) -> dict[str, Array]:
        """Give every column of rows from :meth:`lighten`, in the type that it was taken to be."""
        columns = {}
        for name, values in light.fields.items():
            if name not in self.matrices:
                columns[name] = self.typed(name, values.reshape(len(values)))
                continue
            for index, column in enumerate(values.T):
                columns[str(index) if name == BARE else f"{name}[{index}]"] = column
        return columns

    def typed(self, name: str, values: Array) -> Array:
        """Read numbers that are held as text, and spell numbers that stand for categories."""
        decision = self.columns.get(find(name, self.columns) or name)
        # A boolean keeps the user's own words for it, such as "Yes".
        return decision.read(values)[0] if decision and decision.type != "boolean" else values


def _summarise(values: Array) -> dict[str, Array]:
    flat = values.reshape(len(values), math.prod(values.shape[1:]))
    if is_text(values):
        lengths = [sum(len(cell) for cell in row if isinstance(cell, str)) for row in flat.tolist()]
        return {"length": np.array(lengths, np.float32)}
    is_image = image_layout(values.shape[1:]) is not None
    if not is_image and values.dtype.kind == "i":
        # Tokens are usually padded with 0, and their attention mask always is.
        return {"length": np.count_nonzero(flat, axis=1).astype(np.float32)}
    # A step that is one more than a multiple of 12 visits every channel, however they are laid out.
    step = flat.shape[1] // _VALUES_READ // 12 * 12 + 1
    some = flat[:, ::step].astype(np.float32)
    names = ("brightness", "contrast") if is_image else ("mean", "spread")
    with np.errstate(all="ignore"):
        return dict(zip(names, (some.mean(axis=1), some.std(axis=1)), strict=True))
