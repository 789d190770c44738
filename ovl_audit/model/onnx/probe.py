"""Learns by experiment what a graph does not declare, since shape inference often leaves it open.

`probe` finds where each tensor keeps its rows, and whether rows affect each other.

`output_preserving_taps` and `VerifiedEngine` compare a tapped model with a plain one. A tap stops
onnxruntime from fusing the operators around it, and in an int8 model the unfused ones can round
differently. Whether they do depends on the processor.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.errors import InputError
from ovl_audit.messages import Note
from ovl_audit.model.inputs.feeds import PROBE_TOKENS, Feeding
from ovl_audit.model.onnx.session import Session
from ovl_audit.model.runner import Engine, agree
from ovl_audit.model.taps import BatchLayout, Tap
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

# Primes, so that no other axis is likely to follow both.
_FIRST_ROWS, _SECOND_ROWS = 7, 3  # As many as the plan was checked on.
_CHECKED_ROWS = 64


@dataclass(frozen=True)
class TensorInfo:
    """A tensor's layout, shape and type, as found by running the model.

    Attributes
    ----------
    shape
        One row's part of it, at the rank of the whole tensor.
    kind
        NumPy's letter for its type.
    varying
        The axes whose length differed from row to row.
    """

    layout: BatchLayout
    shape: tuple[int, ...]
    kind: str
    varying: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        """Values in one row."""
        return math.prod(self.shape)

    @property
    def row_shape(self) -> tuple[int | None, ...]:
        """The shape without the axis that counts rows, and with None where it varies."""
        shape = [None if axis in self.varying else size for axis, size in enumerate(self.shape)]
        axis = self.layout.axis or 0
        if shape[axis : axis + 1] == [1]:
            del shape[axis]
        return tuple(shape)


def probe(
    session: Session, feeding: Feeding, rows: Rows, names: Sequence[str], *, tolerance: float
) -> dict[str, TensorInfo]:
    """Describe the named tensors, except those in which a row depends on others, or on chance.

    `rows` are arranged. Rows of a first batch are run again, at other positions and beside other
    rows. A tensor's layout is the one under which they come out the same.
    """
    if feeding.varies:
        short, long = (
            probe(session, feeding.at_length(length), rows, names, tolerance=tolerance)
            for length in PROBE_TOKENS
        )
        return {name: _across_lengths(short[name], long[name]) for name in long if name in short}
    if feeding.fixed_rows == 1:
        some = rows.take(np.array([0, 1, 2, 0]) % len(rows))
        *runs, again = (tensors for tensors, _ in session.run(feeding.runs(some, 1), names))
        repeatable = [name for name in names if agree(runs[0][name], again[name], tolerance)]
        return {
            name: _info_from_single_rows([tensors[name] for tensors in runs]) for name in repeatable
        }
    first = np.arange(feeding.fixed_rows or _FIRST_ROWS)
    others = len(first) + np.arange((feeding.fixed_rows or _SECOND_ROWS) - 1)
    # The reruns share no row, so whichever row dominates the first batch is absent from one.
    orders = [first, np.append(first[-1], others), np.append(others, first[0])]
    batches = (next(feeding.runs(rows.take(order % len(rows)), len(order))) for order in orders)
    made = list(session.run(batches, names))
    infos = {name: _info_from_batches([(t[name], n) for t, n in made], tolerance) for name in names}
    return {name: info for name, info in infos.items() if info is not None}


def output_preserving_taps(
    taps: Sequence[Tap],
    plain: Mapping[Tap, Array],
    read: Callable[[Sequence[Tap]], dict[Tap, Array]],
    *,
    tolerance: float,
) -> dict[Tap, Array]:
    """Give the values of as many taps as can be kept, trying the first ones first.

    `read` runs the model with some taps. `plain` holds the outputs of the untouched model, for all
    the rows that it reads or for the first of them.
    """

    def trial(tried: Sequence[Tap]) -> dict[Tap, Array]:
        values = read(tried)
        is_same = all(agree(own, values[t][: len(own)], tolerance) for t, own in plain.items())
        return values if is_same else {}

    if everything := trial(taps):
        return everything
    kept = trial(list(plain))
    if not kept:
        raise InputError(
            "The model gives different answers each time that it is loaded, so it cannot be "
            "audited. Export it in inference mode, without random operators."
        )
    for tap in taps:
        if tap not in kept:
            kept = trial([*kept, tap]) or kept
    return kept


class VerifiedEngine:
    """Repeats the check on its first rows, since a plan may come from another processor.

    If the taps matter here, it runs the model twice and takes `outputs` from the plain run.
    """

    def __init__(
        self, tapped: Engine, plain: Engine, outputs: Sequence[str], *, tolerance: float
    ) -> None:
        self._tapped = tapped
        self._plain = plain
        self._outputs = outputs
        self._tolerance = tolerance
        self._outputs_agree: bool | None = None
        self.notes: list[Note] = []

    def __call__(self, batch: Rows, names: Sequence[str]) -> Iterator[tuple[dict[str, Array], int]]:
        """Run the model over a batch."""
        if self._outputs_agree is None:
            self._check(batch.take(slice(_CHECKED_ROWS)))
        if self._outputs_agree:
            yield from self._tapped(batch, names)
            return
        pairs = zip(self._tapped(batch, names), self._plain(batch, self._outputs), strict=True)
        for (tensors, rows), (outputs, _) in pairs:
            yield tensors | outputs, rows

    def _check(self, rows: Rows) -> None:
        pairs = zip(
            self._tapped(rows, self._outputs), self._plain(rows, self._outputs), strict=True
        )
        self._outputs_agree = all(
            agree(plain[name], tapped[name], self._tolerance)
            for (tapped, _), (plain, _) in pairs
            for name in self._outputs
        )
        if not self._outputs_agree:
            text = (
                "On this machine, reading the hidden layers changes the model's output, so its "
                "predictions were taken from a second, plain run"
            )
            self.notes.append(Note("second_plain_run", text, severity="info"))


def _across_lengths(short: TensorInfo, long: TensorInfo) -> TensorInfo:
    sizes = enumerate(zip(short.shape, long.shape, strict=False))
    varying = {axis for axis, (first, second) in sizes if first != second}
    return replace(long, varying=tuple(sorted({*varying, *short.varying, *long.varying})))


def _info_from_batches(runs: list[tuple[Array, int]], tolerance: float) -> TensorInfo | None:
    allowed = [_possible_layouts(tensor.shape, rows) for tensor, rows in runs]
    for layout in allowed[0]:
        if all(layout in others for others in allowed):
            first, second, third = (layout.split(tensor, rows) for tensor, rows in runs)
            if agree(first[-1], second[0], tolerance) and agree(first[0], third[-1], tolerance):
                return TensorInfo(layout, first.shape[1:], first.dtype.kind)
    return None


def _possible_layouts(shape: tuple[int, ...], rows: int) -> list[BatchLayout]:
    """List the layouts that a shape allows, the plainest first."""
    whole = [BatchLayout(axis) for axis, size in enumerate(shape) if size == rows]
    folded = [axis for axis, size in enumerate(shape) if size > rows and size % rows == 0]
    return whole + [
        BatchLayout(axis, interleaved) for axis in folded for interleaved in (False, True)
    ]


def _info_from_single_rows(tensors: list[Array]) -> TensorInfo:
    lengths = list(zip(*(tensor.shape for tensor in tensors), strict=False))
    varying = tuple(axis for axis, seen in enumerate(lengths) if len(set(seen)) > 1 or 0 in seen)
    return TensorInfo(BatchLayout(None), tuple(map(max, lengths)), tensors[0].dtype.kind, varying)
