"""Runs a planned model over batches, and gives their features and predictions."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import TypeAlias, TypeVar

import numpy as np

from ovl_audit.data.parallel import parallel_map
from ovl_audit.errors import InputError
from ovl_audit.messages import Note
from ovl_audit.model.inputs.feeds import Feeding
from ovl_audit.model.plan import Plan
from ovl_audit.model.taps import Tap
from ovl_audit.rows import Rows
from ovl_audit.spaces import OUTPUT, Array, Matrix

T = TypeVar("T")
#: Runs a model over a batch. Gives the named tensors from each run, with its number of rows.
Engine: TypeAlias = Callable[[Rows, Sequence[str]], Iterable[tuple[dict[str, Array], int]]]
# Leaves room to square and sum a row in float32.
_LARGEST = 1e15
#: A batch is cut so that its taps' values stay within this. Light text has wide features.
#: Shorter batches would leave few texts of each length to run together.
_TAPPED_BYTES = 64 << 20


@dataclass(frozen=True)
class Workers:
    """How a small model shares out its work.

    Attributes
    ----------
    count, rows, engine
        How many batches, of how many rows, it can take at once, and what loads their engine.
    few_rows, one_thread
        Up to this many rows take less time than waking a thread, so they run on the caller's.
    """

    count: int
    rows: int
    engine: Callable[[], Engine]
    few_rows: int
    one_thread: Callable[[], Engine]


@dataclass(frozen=True)
class TrialRows:
    """The reference rows that a plan was tried on, kept so that the fit need not run them again.

    Attributes
    ----------
    rows
        They are arranged by `feeding`, and have their positions in the reference.
    values
        What each tap read from them.
    """

    feeding: Feeding
    rows: Rows
    values: dict[Tap, Array]

    def complete(self, batch: Rows, read: Callable[[Rows], dict[Tap, Array]]) -> dict[Tap, Array]:
        """Give what ``read(batch)`` would, but call it only on the rows that were not tried."""
        _, in_batch, in_trial = np.intersect1d(
            batch.require("positions"), self.rows.require("positions"), return_indices=True
        )
        # Aligning a batch with the reference's schema may have converted its values.
        is_same = all(
            np.array_equal(values[in_batch], self.rows.fields[name][in_trial])
            for name, values in batch.fields.items()
        )
        if not (len(in_batch) and is_same):
            return read(batch)
        known = {tap: values[in_trial] for tap, values in self.values.items()}
        others = np.delete(np.arange(len(batch)), in_batch)
        if not len(others):
            return _gathered([known], [in_batch])
        return _gathered([read(batch.take(others)), known], [others, in_batch])


class Runner:
    """A model that is ready to follow a plan. It takes arranged batches of any length.

    `notes` are the engine's own, which may grow as it runs.
    """

    def __init__(
        self, plan: Plan, engine: Engine, notes: Sequence[Note] = (), workers: Workers | None = None
    ) -> None:
        self._plan = plan
        self._engine = engine
        self._notes = notes
        self._workers = workers
        self._taps = [*plan.hidden, *plan.head.taps]

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the engine has had to do differently from the plan."""
        return tuple(note for note in self._notes if note not in self._plan.notes)

    def map(self, work: Callable[[Rows, "Runner"], T], batches: Iterable[Rows]) -> Iterator[T]:
        """Do as :func:`map_batches` does."""
        runner = self
        threads = 1
        if workers := self._workers:
            parts = _cut(batches, workers.rows)
            first = list(islice(parts, 2))
            if len(first) > 1:
                runner = Runner(self._plan, workers.engine())
                threads = workers.count
            elif first and len(first[0]) <= workers.few_rows:
                runner = Runner(self._plan, workers.one_thread())
            batches = chain(iter(first), parts)
        else:
            row_bytes = 4 * sum(tap.size for tap in self._taps)
            batches = _cut(batches, max(_TAPPED_BYTES // max(row_bytes, 1), self._plan.batch_size))
        return parallel_map(lambda batch: work(batch, runner), batches, threads)

    def observe(
        self, batch: Rows, *, with_probabilities: bool = True, trial: TrialRows | None = None
    ) -> Rows:
        """Give the hidden and output features, the predictions and the probabilities.

        With a `trial`, the batch must have positions. Rows that it holds are not run again.
        """
        head = self._plan.head
        read = partial(read_taps, self._engine, taps=self._taps, feeding=self._plan.feeding)
        values = trial.complete(batch, read) if trial else read(batch)
        sources = {tap.space: tap for tap in self._plan.hidden}
        if head.source is not None:
            sources[OUTPUT] = head.source
        broken = np.zeros(len(batch), bool)
        with np.errstate(all="ignore"):
            features = {
                space: tap.narrow(_finite(values[tap], broken)) for space, tap in sources.items()
            }
            predicted = head.predicted(values)
            probabilities = head.probabilities(values) if with_probabilities else None
        if head.source is None and predicted is not None:
            features[OUTPUT] = head.one_hot(predicted)
        return Rows(
            features=features, predicted=predicted, probabilities=probabilities, broken=broken
        )

    def predict(self, batch: Rows) -> Array:
        """Give the same predictions as `observe`, without the features."""
        head = self._plan.head
        predicted = head.predicted(read_taps(self._engine, batch, head.taps, self._plan.feeding))
        if predicted is None:
            raise InputError("The model gives neither a class nor a single number for each row.")
        return predicted

    def logits(self, batch: Rows) -> Matrix | None:
        """Give a classifier's scores before the softmax, rows by classes, if it has any."""
        head = self._plan.head
        return head.class_logits(read_taps(self._engine, batch, head.taps, self._plan.feeding))


def map_batches(
    work: Callable[[Rows, Runner | None], T], batches: Iterable[Rows], runner: Runner | None
) -> Iterator[T]:
    """Give ``work(rows, runner)`` for all the rows in order, on several threads if the model may.

    Batches may be cut shorter on the way.
    """
    return runner.map(work, batches) if runner else (work(batch, None) for batch in batches)


def not_finite_notes(role: str, rows: int) -> tuple[Note, ...]:
    """Warn of rows for which the model gave no numbers."""
    if not rows:
        return ()
    note = Note(
        "model_not_finite",
        f"The model gave NaN or infinite values for {rows:,} {role} row{'s' * (rows > 1)}",
        advice="They were compared as zeros, and the predictions for those rows may mean nothing.",
        severity="serious",
    )
    return (note,)


def read_taps(
    engine: Engine, batch: Rows, taps: Sequence[Tap], feeding: Feeding | None = None
) -> dict[Tap, Array]:
    """Run a model over a batch, pooling each run's tensors before the next is made."""
    if groups := feeding and feeding.groups(batch):
        return _gathered([read_taps(engine, batch.take(group), taps) for group in groups], groups)
    pieces: dict[Tap, list[Array]] = {tap: [] for tap in taps}
    names = list(dict.fromkeys(tap.fetch for tap in taps))
    if not len(batch):
        return {tap: np.empty((0, tap.size), np.float32) for tap in taps}
    with np.errstate(invalid="ignore", over="ignore"):
        for tensors, rows in engine(batch, names):
            for tap, collected in pieces.items():
                collected.append(tap.read(tensors, rows))
    # Only the last run is padded.
    return {tap: np.concatenate(collected)[: len(batch)] for tap, collected in pieces.items()}


def agree(first: Array, second: Array, tolerance: float) -> bool:
    """Tell whether two tensors differ by no more than a share of their largest value."""
    if first.shape != second.shape or first.dtype.kind != "f":
        return np.array_equal(first, second)
    scale = float(np.abs(first[np.isfinite(first)]).max(initial=0))
    wide = first.astype(np.float64), second.astype(np.float64)
    return bool(np.allclose(*wide, rtol=0, atol=tolerance * scale, equal_nan=True))


def row_by_row_note(
    cause: str = "The model's result for a row depends on the other rows in its batch",
) -> Note:
    """Say why a model is not run in batches."""
    return Note("model_row_by_row", cause, advice="It was run one row at a time.", severity="info")


def _gathered(parts: Sequence[dict[Tap, Array]], places: Sequence[Array]) -> dict[Tap, Array]:
    """Join what was read from parts of a batch, given the places of each part's rows in it."""
    rows = sum(map(len, places))
    whole = {tap: np.empty((rows, tap.size), values.dtype) for tap, values in parts[0].items()}
    for part, place in zip(parts, places, strict=True):
        for tap, values in whole.items():
            values[place] = part[tap]
    return whole


def _cut(batches: Iterable[Rows], most: int) -> Iterator[Rows]:
    for batch in batches:
        rows = len(batch)
        if rows <= most:
            yield batch
        else:
            step = math.ceil(rows / math.ceil(rows / most))
            yield from (batch.take(slice(start, start + step)) for start in range(0, rows, step))


def _finite(values: Array, broken: Array) -> Matrix:
    matrix = values.astype(np.float32, copy=False)
    if matrix.size and not -_LARGEST <= matrix.min() <= matrix.max() <= _LARGEST:
        matrix = matrix.copy()
        bad = ~np.isfinite(matrix)
        broken |= bad.any(axis=1)
        matrix[bad] = 0
        np.clip(matrix, -_LARGEST, _LARGEST, out=matrix)
    return matrix
