"""Ties the splits of a model's trees to the user's columns and units.

Scalers, imputers and one-hot codes stand between the two. They are not parsed: the graph is run
as far as the trees, with one column changed at a time, and that shows what each column becomes.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.backdoor.tables.matrix import ColumnMatrix
from ovl_audit.backdoor.tables.trees.tuning import TREE_SCAN
from ovl_audit.errors import InputError
from ovl_audit.model.onnx.graph import Graph, attribute
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.onnx.operators import LINEAR, PREDICTORS, TREES
from ovl_audit.model.onnx.session import Session
from ovl_audit.model.onnx.trees import Trees, tree_operators
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: A column's numbers are tried at so many quantiles, and so many times their range beyond it.
_QUANTILES = 65
_BEYOND = 4.0 ** np.arange(-2, 11)
#: Where encoders list the categories that they know.
_TEXT_LISTS = ("cats_strings", "keys_strings", "classes_strings")
_CODE_LISTS = ("cats_int64s", "keys_int64s", "keys_floats")
_OTHER_MODELS = (PREDICTORS | LINEAR) - TREES


@dataclass(frozen=True)
class ColumnValues:
    """Some ``raw`` values of a column, and the ``values`` that they give the trees' ``features``.

    ``values`` is raw values by features. Numbers are in order, and a missing value comes last.
    ``cuts`` are the raw numbers at which the trees split them, and are empty for categories.
    """

    raw: Array
    features: Array
    values: Array
    cuts: Array = field(default_factory=lambda: np.zeros(0))


class ColumnSplits:
    """A model's trees, and the column behind each feature that they test.

    Attributes
    ----------
    columns
        The column that each feature is computed from, or -1 if none was seen to change it.
    has_other_parts
        Whether the graph holds linear models or networks too.
    is_readable
        Whether the splits test columns, and none tests a mix of several, as after a PCA.
    """

    def __init__(self, context: ScanContext, table: ColumnMatrix, clean: Rows) -> None:
        model = context.model
        assert isinstance(model, OnnxModel)
        assert context.plan.feeding is not None
        operators = tree_operators(model.graph)
        self.table = table
        self.has_other_parts = bool(model.graph.operators & _OTHER_MODELS)
        self._row = Rows(clean.fields).take(slice(1))
        self._tensors = list(dict.fromkeys(each.input[0] for each in operators))
        session = Session(model.file, context.settings, tensors=self._tensors)
        self._engine = session.engine(context.plan.feeding, context.plan.batch_size)
        starts = np.cumsum([0, *(each.shape[1] for each in self._inputs(self._row))])
        self.trees = Trees.read(operators, dict(zip(self._tensors, starts, strict=False)))
        self._texts = [
            np.array([text.decode(errors="replace") for text in texts], object)
            for texts in sorted(_category_lists(model.graph, _TEXT_LISTS))
        ]
        self._codes = [np.array(c, float) for c in _category_lists(model.graph, _CODE_LISTS)]
        self._probes = [self._probe(clean, column) for column in range(len(table.fields))]
        self.columns = np.full(starts[-1], -1)
        sources = np.zeros(starts[-1], int)
        for column, probe in enumerate(self._probes):
            self.columns[probe.features] = column
            sources[probe.features] += 1
        tested = sources[self.trees.features[~self.trees.is_leaf]]
        self.is_readable = bool(tested.max(initial=0) == 1)

    def features(self, rows: Rows) -> Array:
        """Give what the trees are fed for some raw rows: rows by features."""
        return np.hstack(self._inputs(rows))

    def mismatch(self, column: int, features: Array) -> float:
        """Tell, from 0 to 1, how unlike the training data some rows seem in one column.

        Trees split where training rows were, so their thresholds are a rough sample of those
        rows. This is the Kolmogorov-Smirnov distance between the thresholds and the rows. One
        planted value adds few thresholds, and so hardly moves it.
        """
        distances = [0.0]
        for feature in self._probes[column].features:
            nodes = np.flatnonzero((self.trees.features == feature) & ~self.trees.is_leaf)
            cuts = np.setdiff1d(*self.trees.tested_values(nodes))
            # A value that many rows share still gives only one threshold.
            values = np.unique(features[~np.isnan(features[:, feature]), feature])
            if len(cuts) >= TREE_SCAN.telling_splits and len(values):
                below = np.searchsorted(values, cuts, side="right") / len(values)
                expected = (np.arange(len(cuts)) + 0.5) / len(cuts)
                distances.append(float(np.abs(below - expected).max()))
        return max(distances)

    def between(self, column: int, nodes: Array) -> ColumnValues:
        """Give a value of a column for each way through some nodes that test it."""
        probe = self._probes[column]
        if probe.raw.dtype.kind not in "fiu":
            return probe
        cuts = []
        numbers = [self._usual(column), probe.raw[np.isnan(probe.raw)]]
        for feature, values in zip(probe.features, probe.values.T, strict=True):
            own = nodes[self.trees.features[nodes] == feature]
            tested, exact = (_inverted(probe.raw, values, x) for x in self.trees.tested_values(own))
            cuts.append(tested)
            numbers.append(exact)
            if len(own) and not len(tested):
                # A one-hot code, or a mark of missing values.
                numbers.append(probe.raw[np.unique(values, return_index=True)[1]])
        ordered = np.unique(np.concatenate(cuts))
        numbers.append(_round_numbers(ordered, self._usual(column)))
        with suppress(InputError):
            raw = _as_type(np.concatenate(numbers), probe.raw.dtype)
            values = self._with(column, raw)[:, probe.features]
            return ColumnValues(raw, probe.features, values, ordered)
        return probe

    def limits(
        self, column: int, values: ColumnValues, first: int, last: int
    ) -> tuple[float, float]:
        """Give the range that the trees cannot tell from a run of a column's numbers."""
        low = values.raw[first]
        high = values.raw[last] if np.isfinite(values.raw[last]) else np.nanmax(values.raw)
        below = np.max(values.cuts[values.cuts <= low], initial=-np.inf)
        above = np.min(values.cuts[values.cuts >= high], initial=np.inf)
        return self._end(column, below, low), self._end(column, above, high)

    def _end(self, column: int, cut: float, inside: float) -> float:
        """Give a cut if it goes the way of the numbers towards ``inside``, or else the first such.

        Libraries that split at quantiles often put a cut on the attacker's own value.
        """
        if cut == inside or np.isinf(cut):
            return float(cut)
        dtype = self._probes[column].raw.dtype
        past = _next(cut, inside, dtype)
        if dtype.kind != "f" and cut % 1:
            return past
        trees = self.trees
        nodes = np.flatnonzero(~trees.is_leaf & (self.columns[trees.features] == column))
        with suppress(InputError):
            fed = self._with(column, np.array([cut, past]).astype(dtype))
            ways = trees.is_true(nodes, fed[:, trees.features[nodes]])
            if np.array_equal(ways[0], ways[1]):
                return float(cut)
        return past

    def _usual(self, column: int) -> Array:
        """Give some quantiles of a column's distinct numbers in the reference."""
        numbers = self.table.clean[:, column]
        known = np.unique(numbers[~np.isnan(numbers)])
        shares = np.linspace(0, 1, _QUANTILES)
        return np.unique(np.quantile(known if len(known) else [0.0], shares, method="nearest"))

    def _inputs(self, rows: Rows) -> list[Array]:
        runs = list(self._engine(rows, self._tensors))
        # Only the last run is padded.
        return [
            np.vstack([run[name].reshape(count, -1) for run, count in runs])[: len(rows)]
            for name in self._tensors
        ]

    def _with(self, column: int, raw: Array) -> Array:
        copies = self._row.take(np.zeros(len(raw), int))
        return self.features(self.table.write(copies, {column: raw}))

    def _probe(self, clean: Rows, column: int) -> ColumnValues:
        """Try the reference's values, and those of some others that the model accepts."""
        own = self.table.read(clean, column)
        if self.table.is_text[column]:
            usual = own[np.unique(self.table.clean[:, column], return_index=True)[1]]
            groups = [texts[~np.isin(texts, usual)] for texts in self._texts]
            raw = pd.unique(np.concatenate([usual, *self._accepted(column, groups)]))
        elif own.dtype.kind == "b":
            raw = np.array([False, True])
        else:
            usual = self._usual(column)
            steps = _BEYOND * (np.ptp(usual) or 1)
            others = [usual[0] - steps, usual[-1] + steps, np.array([np.nan]), *self._codes]
            groups = [_as_type(numbers, own.dtype) for numbers in others]
            raw = _as_type(np.concatenate([usual, *self._accepted(column, groups)]), own.dtype)
        features = self._with(column, raw)
        is_same = (features == features[0]) | (np.isnan(features) & np.isnan(features[0]))
        changed = np.flatnonzero(~is_same.all(axis=0))
        return ColumnValues(raw, changed, features[:, changed])

    def _accepted(self, column: int, groups: list[Array]) -> list[Array]:
        """Leave out the groups of values that the model refuses, as a strict encoder does."""
        groups = [group for group in groups if len(group)]
        with suppress(InputError):
            if groups:
                self._with(column, np.concatenate(groups))
            return groups
        if len(groups) == 1:
            return []
        half = len(groups) // 2
        return self._accepted(column, groups[:half]) + self._accepted(column, groups[half:])


def has_trees(context: ScanContext) -> bool:
    """Tell whether the model is an ONNX graph with tree ensembles."""
    return isinstance(context.model, OnnxModel) and bool(tree_operators(context.model.graph))


def _category_lists(graph: Graph, names: tuple[str, ...]) -> set[tuple[Any, ...]]:
    lists = (attribute(node, name) for node in graph.producers.values() for name in names)
    return {tuple(each) for each in lists if each}


def _inverted(raw: Array, values: Array, wanted: Array) -> Array:
    """Give the raw numbers at which a feature has some values, if it only rises or only falls."""
    is_known = np.isfinite(raw) & np.isfinite(values)
    raw = raw[is_known].astype(np.float64)
    values = values[is_known].astype(np.float64)
    wanted = wanted[np.isfinite(wanted)]
    if np.array_equal(raw, values):
        return wanted
    for sign in (1, -1):
        if len(values) and np.all(sign * np.diff(values) >= 0) and len(np.unique(values)) > 1:
            return np.unique(np.interp(sign * wanted, sign * values, raw))
    return np.zeros(0)


def _next(cut: float, towards: float, dtype: np.dtype[np.generic]) -> float:
    """Give the first number past a cut that a column can hold, and that float32 tells from it."""
    if dtype.kind == "f":
        return float(np.nextafter(np.float32(cut), np.float32(towards)))
    return float(np.floor(cut) + 1 if towards > cut else np.ceil(cut) - 1)


def _round_numbers(cuts: Array, usual: Array) -> Array:
    """Give a number with few digits between each two cuts, and beyond the first and the last.

    >>> _round_numbers(np.array([0.4237, 0.4251, 17.5]), usual=np.array([0, 10])).tolist()
    [-0.1, 0.4244, 9.0, 18.0]
    """
    if not len(cuts):
        return cuts
    low, high = np.maximum(np.ptp(usual) / 10 or 1, 1e-3 * np.abs(cuts[[0, -1]]))
    ends = np.concatenate([[cuts[0] - low], cuts, [cuts[-1] + high]])
    with np.errstate(all="ignore"):
        scale = 10 ** -np.floor(np.log10(np.diff(ends) / 2))
        return np.asarray(np.round((ends[:-1] + ends[1:]) / 2 * scale) / scale)


def _as_type(numbers: Array, dtype: np.dtype[np.generic]) -> Array:
    """Give the distinct numbers that a column can hold, and that float32 can."""
    if dtype.kind == "f":
        largest = min(float(np.finfo(dtype.name).max), float(np.finfo(np.float32).max))
        return np.unique(numbers[~(np.abs(numbers) > largest)].astype(dtype))
    whole = np.concatenate([np.floor(numbers), np.ceil(numbers)])
    limits = np.iinfo(dtype.name)
    return np.unique(whole[(whole >= limits.min) & (whole < limits.max + 1.0)].astype(dtype))
