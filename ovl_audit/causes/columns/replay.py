"""Breaks reference rows as the current ones are broken, and runs the model on them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ovl_audit.causes.columns.suspect import SuspectColumn
from ovl_audit.causes.columns.table import ColumnPair, ColumnPlace, with_cells
from ovl_audit.model.runner import Runner
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: The replay has this many parts with no reference row in common, whose spread gives its error.
PARTS = 8
_ROWS = 2000
#: In many dimensions no row is near another, so rows are matched by at most this many columns.
_MATCHED_COLUMNS = 12


class Replay:
    """Current rows, each matched with a reference row that is like it in the sound columns.

    Parameters
    ----------
    pool
        The reference rows that may be used, which are the labelled ones if there are any.
    """

    def __init__(
        self,
        places: Sequence[ColumnPlace],
        columns: Sequence[ColumnPair],
        suspects: Sequence[SuspectColumn],
        sides: tuple[Rows, Rows],
        pool: Array,
        runner: Runner,
        seed: int,
    ) -> None:
        self._places = places
        self._reference, self._current = sides
        self._runner = runner
        rng = np.random.default_rng(seed)
        # A small batch is repeated, so that it meets as many reference rows as a large one.
        self._rows = np.arange(_ROWS) % len(self._current)
        self._draws = rng.random(_ROWS)
        self.part = np.arange(_ROWS) * PARTS // _ROWS
        self.matched = self._match(_sound_columns(columns, suspects), pool, rng)

    @cached_property
    def _sound(self) -> Rows:
        return Rows(self._reference.fields).take(self.matched)

    def run(self, suspects: Sequence[SuspectColumn]) -> Rows:
        """Give the model's answers on the matched rows, with these columns broken."""
        changes = []
        for suspect in suspects:
            is_broken = self._draws * suspect.marked.mean() < suspect.share
            chosen = np.flatnonzero(suspect.marked[self._rows] & is_broken)
            if len(chosen):
                sources = suspect.pair(self._rows[chosen], self.matched[chosen])
                place = self._places[suspect.column]
                cells = place.cells(self._current)[sources[sources >= 0]]
                changes.append((place, chosen[sources >= 0], cells))
        answers = self._runner.observe(with_cells(self._sound, changes))
        return Rows(predicted=answers.predicted, probabilities=answers.probabilities)

    def _match(self, columns: Sequence[ColumnPair], pool: Array, rng: np.random.Generator) -> Array:
        if not columns:
            own = [pool[part::PARTS] for part in range(PARTS)]
            return np.concatenate([np.resize(rows, _ROWS // PARTS) for rows in own])
        before = np.array([c.ranks(c.before[pool]) for c in columns], np.float32).T
        now = np.array([c.ranks(c.now[self._rows]) for c in columns], np.float32).T
        matched = np.empty(_ROWS, np.intp)
        for part in range(PARTS):
            theirs = before[part::PARTS]
            ours = now[self.part == part]
            distances = np.sum(theirs**2, axis=1) - 2 * ours @ theirs.T
            # Ties fall at random, or one row would stand for every row of its kind.
            distances += 0.02 * rng.random(distances.shape, np.float32)
            matched[self.part == part] = pool[part::PARTS][distances.argmin(axis=1)]
        return matched


def _sound_columns(
    columns: Sequence[ColumnPair], suspects: Sequence[SuspectColumn]
) -> list[ColumnPair]:
    """Choose those in which the broken rows differ most from the reference."""
    suspected = {suspect.column for suspect in suspects}
    sound = [column for index, column in enumerate(columns) if index not in suspected]
    if len(sound) <= _MATCHED_COLUMNS:
        return sound
    rows = np.flatnonzero(np.any([suspect.marked for suspect in suspects], axis=0))[:400]
    gaps = [abs(c.ranks(c.now[rows]).mean() - c.ranks(c.before[:400]).mean()) for c in sound]
    return [sound[index] for index in np.argsort(gaps)[-_MATCHED_COLUMNS:]]
