"""An audit as separate steps, so that one process and a cluster run the same code."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import reduce

import numpy as np
import pyarrow as pa

from ovl_audit.auditing import scoring
from ovl_audit.auditing.conclusion import Gathered, conclude
from ovl_audit.auditing.learned import Learned
from ovl_audit.auditing.parcel import pack, unpack
from ovl_audit.auditing.privacy import without_data
from ovl_audit.auditing.progress import tracked
from ovl_audit.auditing.result import AuditResult
from ovl_audit.auditing.scan import Scan
from ovl_audit.auditing.settings import Settings
from ovl_audit.auditing.spill import Spill
from ovl_audit.auditing.tally import Tally
from ovl_audit.data.names import fold
from ovl_audit.data.source import Source
from ovl_audit.detection.second_pass import SecondPass
from ovl_audit.errors import InputError
from ovl_audit.model.runner import Runner
from ovl_audit.rows import BARE

Scored = Callable[[], Iterable[pa.RecordBatch]]


class Stages:
    """The steps of one audit, for an engine that splits the rows into parts.

    Get one from :meth:`Baseline.stages`. Each part is scanned wherever it lies; the summaries are
    merged; a ranking is learned from the result; each part is rescored with it; and one process
    finishes. Summaries and rankings are bytes of bounded size with no pickle in them. They, and
    the tables from a scan, are opaque and hold only within one release.

    Examples
    --------
    >>> from collections import Counter
    >>> from ovl_audit import Baseline
    >>> rng = np.random.default_rng(0)
    >>> stages = Baseline.fit(None, {"age": rng.normal(size=500)}).stages()
    >>> parts = [pa.record_batch({"age": rng.normal(2, size=200)}) for _ in range(2)]
    >>> scans = [stages.scan(start=start, total=400) for start in (0, 200)]
    >>> scanned = [scan.add(part) for scan, part in zip(scans, parts)]
    >>> summary = stages.merge(scan.summary() for scan in scans)
    >>> ranking = stages.learn(summary)
    >>> rows = pa.concat_tables(map(stages.rescorer(ranking), scanned))
    >>> counts = Counter(rows["p_value"].to_pylist())
    >>> stages.finish(summary, ranking, counts, rows.to_batches, name="ages", sha256="").verdict
    'drift'
    """

    def __init__(self, learned: Learned, runner: Runner | None, settings: Settings) -> None:
        self._learned, self._runner, self.settings = learned, runner, settings

    @property
    def schema(self) -> pa.Schema:
        """The columns of rescored rows: those of ``rows.csv`` but ``flagged``."""
        predicted = self._learned.sample.predicted
        kind = pa.string() if predicted is None else pa.array(predicted).type
        scores = dict.fromkeys(("score", "row_score", "p_value"), pa.float64())
        return pa.schema({"row": pa.int64(), "predicted": kind, **scores})

    def columns(self, names: Sequence[str], *, ids: Collection[str] = ()) -> list[str]:
        """Choose the columns of a table that a scan must be given.

        Where they go by position, as against a bare array, that is all of them but ``ids``.
        """
        fields, label = self._learned.pipeline.schema.names, self.settings.label
        wanted = fields if label is None else (*fields, label)
        holders = {name for field in wanted for name in _holders(field)}
        present = set(map(fold, names))
        by_name = fields != (BARE,) and all(_holders(field) & present for field in fields)
        return [name for name in names if fold(name) in holders or not (by_name or name in ids)]

    def scan(self, *, start: int, total: int) -> Scan:
        """Begin on the part whose first row has position ``start`` among ``total`` rows."""
        return Scan(self._learned, self._runner, self.settings, start, total)

    @staticmethod
    def merge(summaries: Iterable[bytes]) -> bytes:
        """Combine the summaries of different parts, in any order and grouping."""
        return reduce(Tally.merge, map(Tally.from_bytes, summaries)).to_bytes()

    def learn(self, summary: bytes) -> bytes:
        """Learn the ranking from the summary of all rows: what the suspicious ones share."""
        return pack(self._learn(Tally.from_bytes(summary)))

    @staticmethod
    def rescorer(ranking: bytes) -> Callable[[pa.Table], pa.Table]:
        """Give a function from a scan's tables to final scores. It needs no model."""
        second = unpack(SecondPass, ranking)
        return lambda table: pa.Table.from_batches(
            [scoring.second_pass(second, batch) for batch in table.to_batches()]
        )

    def finish(
        self,
        summary: bytes,
        ranking: bytes,
        counts: Mapping[float, int],
        scored: Scored,
        *,
        name: str,
        sha256: str,
    ) -> AuditResult:
        """Conclude.

        Parameters
        ----------
        counts
            How many rescored rows got each p-value. The reference bounds how many there are.
        scored
            Gives the rescored rows in order. It is called each time the result is asked for rows.
        name, sha256
            Identify the data in the result's provenance.
        """
        tally, second = Tally.from_bytes(summary), unpack(SecondPass, ranking)
        return self._finish(Gathered(tally, second, counts, name, sha256), scored)

    def _run(self, source: Source) -> AuditResult:
        """Take every step in this process, where nothing needs packing."""
        scan, first, final = self.scan(start=0, total=0), Spill(), Spill()
        schema = self._learned.pipeline.schema
        for batch in tracked(source, "Auditing", show=self.settings.progress, schema=schema):
            first.append(scan._take(batch))
        second = self._learn(scan._tally)
        counts: Counter[float] = Counter()
        for rows in first:
            scored = scoring.second_pass(second, rows)
            final.append(scored)
            values, times = np.unique(scored["p_value"].to_numpy(), return_counts=True)
            counts.update(dict(zip(values.tolist(), times.tolist(), strict=True)))
        gathered = Gathered(scan._tally, second, counts, source.name, source.sha256, source.notes)
        return self._finish(gathered, final.__iter__)

    def _learn(self, tally: Tally) -> SecondPass:
        if not len(tally.sample):
            raise InputError("The current data has no rows.")
        rows = tally.sample.collect()[0]
        screen = self._learned.screen
        return SecondPass.learn(screen, rows.scores, rows.classes, seed=self.settings.seed)

    def _finish(self, gathered: Gathered, scored: Scored) -> AuditResult:
        findings, exhibits, trigger = conclude(self._learned, self._runner, self.settings, gathered)
        if not self.settings.include_data:
            findings, exhibits = without_data(findings, exhibits)
        return AuditResult(**vars(findings), trigger=trigger, _exhibits=exhibits, _scored=scored)


def _holders(field: str) -> set[str]:
    """Name the columns that may hold a field: its own, or a struct that it is a member of."""
    parts = field.split(".")
    return {fold(".".join(parts[:end])) for end in range(1, len(parts) + 1)}
