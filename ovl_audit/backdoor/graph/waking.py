"""Seeks values of the input that wake a gate, by running its branch alone.

It finds the values that the branch reads by halving, and then sets one at a time to whatever lowers
the branch distance most. The branch's own constants come first, since they often are the answer.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from ovl_audit.backdoor.graph.branch import Branch
from ovl_audit.backdoor.graph.distance import distance_model
from ovl_audit.backdoor.graph.editing import EditedSession
from ovl_audit.backdoor.graph.flow import outstanding_rows
from ovl_audit.backdoor.graph.sleeping import Run
from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.errors import InputError
from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.spaces import Array

#: An input of the model, and a position in one flattened row of it.
Place: TypeAlias = tuple[str, int]
Edits: TypeAlias = dict[Place, Any]

#: Runs of the branch in one search, and the values that they may compute in all.
_MOST_RUNS = 8000
_MOST_VALUES = 2e8
_MOST_PLACES = 192
_FEW_PLACES = 24
_MOST_CONSTANTS = 48
_ROUNDS = 3
_SCRAMBLING = ("Mod", "Floor", "Round", "Sin", "Cos", "Xor", "BitwiseXor", "BitwiseAnd")
#: Each step of the refinement is half the last.
_HALVINGS = 24
#: Of the rows, that one set of values must wake.
_MOST_ROWS = 0.75


class _SearchEndedError(Exception):
    """The gate is awake, or the runs are used up."""


def waking_edits(
    context: ScanContext, file: OnnxFile, branch: Branch, runs: Sequence[Run], level: float
) -> Iterator[tuple[Edits, bool]]:
    """Give values that take a gate towards ``level``, and whether they keep to the data's range."""
    # The branch may not load or run apart from its model. The find stands without an input.
    with suppress(InputError):
        search = _WakingSearch(context, file, branch, runs, level)
        for beyond in (False, True):
            for edits in search.attempt(beyond=beyond):
                yield edits, not beyond


class _WakingSearch:
    def __init__(
        self,
        context: ScanContext,
        file: OnnxFile,
        branch: Branch,
        runs: Sequence[Run],
        level: float,
    ) -> None:
        assert context.plan.feeding is not None
        flow = branch.flow
        model, self._distance, self._gate = distance_model(branch)
        self._session = EditedSession(file, model, context.settings)
        self._context = context
        self._runs = runs
        self._level = level
        self._rest = branch.sleepers.rests[branch.gate].value
        behind = flow.before([branch.gate])
        self._feeds = {f.name: f for f in context.plan.feeding.feeds if f.name in behind}
        self._rows = [{name: self._flat(name, fed) for name in self._feeds} for fed, _ in runs]
        self._seen = {n: np.concatenate([row[n] for row in self._rows]) for n in self._feeds}
        self._ranges = {n: _range(v) for n, v in self._seen.items() if v.dtype.kind != "O"}
        self._constants: list[Array] = []
        for name in flow.ordered(branch.test):
            table = flow.table(name)
            self._constants += flow.constants(name) if table is None else [outstanding_rows(table)]
        self._is_hash = any(flow.operator(name) in _SCRAMBLING for name in branch.test)
        work = sum(map(branch.sleepers.width, behind))
        self._most_runs = int(min(_MOST_RUNS, _MOST_VALUES / max(work, 1)))

    def attempt(self, *, beyond: bool) -> Iterator[Edits]:
        """Search on the first row, and give the values if they wake most others too."""
        self._left = self._most_runs
        self._best: Edits = {}
        self._least, self._woken = self._measure({})
        places: list[Place] = []
        with suppress(_SearchEndedError):
            for _ in range(_ROUNDS):
                least = self._least
                read = self._places_read()
                places = list(dict.fromkeys([*places, *read]))
                self._set_together(read, beyond)
                self._set_each(read, beyond)
                self._refine(read, beyond)
                if self._least == least:
                    break
            if self._is_hash:
                self._guess(places)
        if self._woken <= 0.05:
            return
        row = self._rows[0]
        # A checksum holds only if all that it reads is the same.
        whole = {place: row[place[0]][place[1]] for place in places} | self._best
        for edits in (self._best, whole):
            if self._share_woken(edits, len(self._rows)) >= _MOST_ROWS:
                yield self._fewest(dict(sorted(edits.items())))
                return

    def _share_woken(self, edits: Edits, rows: int) -> float:
        woken = np.array([self._measure(edits, row)[1] for row in range(rows)])
        return float(np.mean(woken >= 0.9 * min(self._woken, self._level)))

    def _fewest(self, edits: Edits) -> Edits:
        """Drop the values that the search set on its way, but that wake no more rows."""
        rows = len(self._rows)
        full = self._share_woken(edits, rows)
        for place in list(edits) if 1 < len(edits) <= _FEW_PLACES else ():
            rest = {other: value for other, value in edits.items() if other != place}
            if self._share_woken(rest, rows) >= full:
                edits = rest
        return edits

    def _flat(self, name: str, fed: dict[str, Array]) -> Array:
        axis = self._feeds[name].batch_axis
        return np.ravel(fed[name] if axis is None else np.take(fed[name], 0, axis))

    def _measure(self, edits: Edits, row: int = 0) -> tuple[float, float]:
        """Give the branch distance, and how far the gate is from its rest."""
        fed, copies = self._runs[row]
        fed = dict(fed)
        flat = {name: values.copy() for name, values in self._rows[row].items()}
        for (name, position), value in edits.items():
            if position < len(flat[name]):
                flat[name][position] = value
        for name, values in flat.items():
            axis = self._feeds[name].batch_axis
            shape = np.moveaxis(fed[name], axis, 0).shape if axis else fed[name].shape
            rows = np.tile(values, fed[name].size // values.size).reshape(shape)
            fed[name] = np.moveaxis(rows, 0, axis) if axis else rows
        try:
            [(found, _)] = self._session.run([(fed, copies)], [self._distance, self._gate])
        except InputError:
            return np.inf, 0.0
        distance = float(found[self._distance].min(initial=np.inf))
        values = found[self._gate].reshape(-1, self._rest.size)
        woken = float(np.abs(values - self._rest).max(initial=0))
        return (distance, woken) if np.isfinite(distance + woken) else (np.inf, 0.0)

    def _spend(self, edits: Edits) -> tuple[float, float]:
        self._left -= 1
        if self._left < 0 or self._context.out_of_time:
            raise _SearchEndedError
        return self._measure(self._best | edits)

    def _try(self, edits: Edits) -> bool:
        """Keep some values if they come nearer."""
        distance, woken = self._spend(edits)
        is_awake = woken >= 0.98 * self._level
        is_better = is_awake or distance < self._least
        if is_better:
            self._best |= edits
            self._least = distance
            self._woken = woken
        if is_awake:
            raise _SearchEndedError
        return is_better

    def _places_read(self) -> list[Place]:
        """Find the values that bear on the distance, by halving the runs of values that do."""
        found: list[Place] = []
        for name, row in self._rows[0].items():
            probes = self._probes(name)
            pending = [range(len(row))]
            while pending and len(found) < _MOST_PLACES:
                span = pending.pop()
                trials = (self._with_span(name, span, value) for value in probes)
                if all(distance == self._least for distance in trials):
                    continue
                if len(span) == 1:
                    found.append((name, span.start))
                else:
                    pending += [span[len(span) // 2 :], span[: len(span) // 2]]
        return found

    def _with_span(self, name: str, span: range, value: Any) -> float:
        row = self._rows[0]
        kept = row[name]
        best = self._best
        row[name] = kept.copy()
        row[name][span.start : span.stop] = value
        self._best = {p: v for p, v in best.items() if p[0] != name or p[1] not in span}
        try:
            return self._spend({})[0]
        finally:
            row[name] = kept
            self._best = best

    def _probes(self, name: str) -> list[Any]:
        if self._seen[name].dtype.kind == "O":
            return self._values(name, beyond=True)
        low, high = self._ranges[name]
        # Several, since a place may hold one of them already, and a constant may meet a test.
        return [high, low, *self._values(name, beyond=True)[:1], (low + 2 * high) / 3]

    def _values(self, name: str, beyond: bool) -> list[Any]:
        """List what a value may be set to, the likeliest first."""
        dtype = self._seen[name].dtype
        stored = [
            c.ravel() for c in self._constants if (c.dtype.kind in "OSU") == (dtype.kind == "O")
        ]
        stored.sort(key=lambda values: (values.dtype.kind != dtype.kind, len(values)))
        constants = list(
            dict.fromkeys(v for values in stored for v in values[:_MOST_CONSTANTS].tolist())
        )
        constants = constants[:_MOST_CONSTANTS]
        if dtype.kind == "O":
            return constants
        low, high = self._ranges[name]
        step = 1 if dtype.kind != "f" else (high - low) / 100
        near = [value + side * step for value in constants[:8] for side in (1, -1)]
        far = [high + (high - low) * times for times in (1, 10, 1000, -2, -11)]
        values = np.array([*constants, high, low, *near, *np.linspace(low, high, 5), *far], float)
        return list(
            dict.fromkeys(self._fit(name, value, beyond) for value in values[np.isfinite(values)])
        )

    def _fit(self, name: str, value: float, beyond: bool) -> Any:
        """Give the nearest value that an input can hold."""
        dtype = self._seen[name].dtype
        if not beyond:
            value = float(np.clip(value, *self._ranges[name]))
        if dtype.kind == "b":
            return value > 0.5
        if dtype.kind == "f":
            largest = float(np.finfo(dtype).max)
            return dtype.type(min(max(value, -largest), largest))
        return dtype.type(min(max(round(value), np.iinfo(dtype).min), np.iinfo(dtype).max))

    def _set_together(self, places: list[Place], beyond: bool) -> None:
        """Try each stored pattern that has a value for every place, and one value for all."""
        names = {name for name, _ in places}
        if len(names) != 1 or len(places) < 2 or self._seen[name := names.pop()].dtype.kind == "O":
            return
        for pattern in self._constants:
            if (
                pattern.size == len(places)
                and pattern.dtype.kind in "fiu"
                and np.isfinite(pattern).all()
            ):
                values = (self._fit(name, float(value), beyond) for value in pattern.flat)
                self._try(dict(zip(places, values, strict=True)))
        if self._seen[name].dtype.kind == "f":
            for value in self._values(name, beyond):
                self._try(dict.fromkeys(places, value))

    def _set_each(self, places: list[Place], beyond: bool) -> None:
        values = {name: self._values(name, beyond) for name in {name for name, _ in places}}
        most = max(self._left // (2 * len(places) or 1), 4)
        for place in places:
            for value in values[place[0]][:most]:
                self._try({place: value})

    def _refine(self, places: list[Place], beyond: bool) -> None:
        """Step each value up and down by ever less."""
        numbers = [place for place in places if self._seen[place[0]].dtype.kind in "fiu"]
        for halving in range(1, _HALVINGS):
            for place in numbers:
                name, position = place
                low, high = self._ranges[name]
                now = self._best.get(place, self._rows[0][name][position])
                for side in (1, -1) if np.isfinite(now) else ():
                    value = self._fit(name, float(now) + side * (high - low) / 2**halving, beyond)
                    if value != now and self._try({place: value}):
                        break

    def _guess(self, places: list[Place]) -> None:
        """A hash gives no hint of being near, but a small one is met by chance."""
        rng = np.random.default_rng(self._context.settings.seed)
        numbers = [place for place in places if self._seen[place[0]].dtype.kind in "fiu"][:8]
        for _ in range(self._most_runs // 2 if numbers else 0):
            self._try(
                {p: self._fit(p[0], rng.uniform(*self._ranges[p[0]]), False) for p in numbers}
            )


def _range(values: Array) -> tuple[float, float]:
    finite = values[np.isfinite(values)].astype(np.float64)
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    return float(low), float(high if high > low else low + 1)
