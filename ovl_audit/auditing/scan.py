"""The first pass over one part of the current data."""

import numpy as np
import pyarrow as pa

from ovl_audit.auditing import scoring
from ovl_audit.auditing.learned import Learned
from ovl_audit.auditing.settings import Settings
from ovl_audit.data.source import open_data
from ovl_audit.model.runner import Runner
from ovl_audit.rows import Rows


class Scan:
    """Runs the model on consecutive rows and sums them up. Get one from :meth:`Stages.scan`."""

    def __init__(
        self, learned: Learned, runner: Runner | None, settings: Settings, start: int, total: int
    ) -> None:
        self._learned, self._runner, self._settings = learned, runner, settings
        self._position, self._total = start, total
        self._tally = scoring.empty_tally(learned)
        self._notes: set[str] = set()

    def add(self, rows: pa.RecordBatch) -> pa.Table:
        """Take the next rows, at least one. Give what :meth:`Stages.rescorer` needs of each."""
        source = open_data(rows, role="current", label=self._settings.label, options=self._settings)
        batches = list(source.batches(hashed=False))
        self._notes.update(source.notes)
        return pa.Table.from_batches([self._take(batch) for batch in batches])

    def summary(self) -> bytes:
        """Sum up the rows so far, in a size that is bounded however many they are."""
        self._tally.note(self._notes)
        return self._tally.to_bytes(total=self._total)

    def _take(self, batch: Rows) -> pa.RecordBatch:
        positions = np.arange(self._position, self._position + len(batch))
        self._position += len(batch)
        return scoring.first_pass(self._learned, self._runner, batch, positions, self._tally)
