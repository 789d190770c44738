"""Keeps only the taps that leave a model's outputs as a plain run gives them.

A tap stops onnxruntime from fusing the operators around it, and in an int8 model the unfused ones
can round differently. Whether they do depends on the processor.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

from ovl_audit.errors import InputError
from ovl_audit.model.probe import agree
from ovl_audit.model.runner import Engine
from ovl_audit.model.taps import Tap
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

_CHECKED_ROWS = 64


def harmless_taps(
    taps: Sequence[Tap],
    plain: Mapping[Tap, Array],
    read: Callable[[Sequence[Tap]], dict[Tap, Array]],
    *,
    tolerance: float,
) -> dict[Tap, Array]:
    """Give the values of as many taps as can be kept, trying the first ones first.

    `plain` holds the outputs of the untouched model, and `read` runs it with some taps.
    """

    def trial(tried: Sequence[Tap]) -> dict[Tap, Array]:
        values = read(tried)
        return values if all(agree(plain[t], values[t], tolerance) for t in plain) else {}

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


class GuardedEngine:
    """Repeats the check on its first rows, since a plan may come from another processor.

    If the taps matter here, it runs the model twice and takes `outputs` from the plain run.
    """

    def __init__(
        self, tapped: Engine, plain: Engine, outputs: Sequence[str], *, tolerance: float
    ) -> None:
        self._tapped, self._plain, self._outputs = tapped, plain, outputs
        self._tolerance = tolerance
        self._is_faithful: bool | None = None
        self.notes: list[str] = []

    def __call__(self, batch: Rows, names: Sequence[str]) -> Iterator[tuple[dict[str, Array], int]]:
        """Run the model over a batch."""
        if self._is_faithful is None:
            self._check(batch.take(slice(_CHECKED_ROWS)))
        if self._is_faithful:
            yield from self._tapped(batch, names)
            return
        pairs = zip(self._tapped(batch, names), self._plain(batch, self._outputs), strict=True)
        for (tensors, rows), (outputs, _) in pairs:
            yield tensors | outputs, rows

    def _check(self, rows: Rows) -> None:
        pairs = zip(
            self._tapped(rows, self._outputs), self._plain(rows, self._outputs), strict=True
        )
        self._is_faithful = all(
            agree(plain[name], tapped[name], self._tolerance)
            for (tapped, _), (plain, _) in pairs
            for name in self._outputs
        )
        if not self._is_faithful:
            self.notes.append(
                "On this machine, reading the hidden layers changes the model's output, so its "
                "predictions were taken from a second, plain run."
            )
