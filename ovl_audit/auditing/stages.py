"""The steps of an audit. One process and a cluster take the same ones, in the same order.

1. Scan: run the model on each batch, score its rows, and add them to a ``Summary``.
2. Learn: fit a ``SecondPass`` to what the summary's suspicious rows share. Serialised, it is
   called the ranking.
3. Rescore: give every row its final score and p-value, without running the model again.
4. Finish: set the threshold for flags, run the checks, and make the result. If they find a trigger,
   the rows are read once more to match its carriers, again without the model.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pyarrow as pa

from ovl_audit.auditing.checks import (
    CHECKS,
    audit_warnings,
    provenance,
    published_sections,
    run_checks,
)
from ovl_audit.auditing.extra_columns import IDS, ExtraColumns
from ovl_audit.auditing.reading import numbered, open_current, with_progress
from ovl_audit.auditing.result import AuditResult
from ovl_audit.auditing.summary import Summary, Totals
from ovl_audit.check import Check, Context, Current, Match
from ovl_audit.data.names import fold
from ovl_audit.data.parallel import parallel_map, thread_count
from ovl_audit.data.source import Source
from ovl_audit.detection.conformal import flag_threshold
from ovl_audit.detection.second_pass import SecondPass
from ovl_audit.errors import InputError
from ovl_audit.findings import as_judged, ranked
from ovl_audit.model.runner import Runner, map_batches
from ovl_audit.model.source import Model
from ovl_audit.reference import Reference
from ovl_audit.report.exhibits import gather_exhibits
from ovl_audit.rows import BARE, Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array
from ovl_audit.storage.archive import from_bytes, to_bytes
from ovl_audit.storage.spill import Spill


def audit_in_process(stages: "Stages", source: Source) -> AuditResult:
    """Take every step here, with all the data as one part."""
    scan = stages.scan(start=0, total=0)
    scanned = Spill()
    scored = Spill()
    for table in scan.read(source):
        scanned.append(table)
    ranking = stages.learn(scan.state)
    # P-values are multiples of one step, and counting by multiple is far faster than by value.
    steps = from_bytes(SecondPass, ranking).calibration_size + 1
    times = np.zeros(steps + 1, np.int64)
    threads = thread_count(stages.settings.threads)
    for table in parallel_map(stages.rescorer(ranking), scanned, threads):
        scored.append(table)
        multiples = np.rint(table["p_value"].to_numpy() * steps).astype(np.intp)
        times += np.bincount(multiples, minlength=len(times))
    counts = {multiple / steps: count for multiple, count in enumerate(times.tolist()) if count}
    sha256 = source.sha256

    def search(match: Match) -> pa.Table | None:
        if not source.repeatable:
            return None
        numbers = np.concatenate(list(stages.match_source(match, source)))
        if source.sha256 != sha256:
            return None
        return pa.concat_tables(
            table.append_column("match", pa.array(own)).filter(own >= 0)
            for table in scored
            for own in [numbers[table["row"].to_numpy()]]
        )

    return stages.finish(
        scan.state, ranking, counts, scored.batches, name=source.name, sha256=sha256, search=search
    )


class Stages:
    """The steps of one audit, for an engine that splits the rows into parts.

    Get one from `Baseline.stages`, and take these steps in order:

    1. `scan` runs the model on each part, wherever that part is stored, and summarises it.
    2. `merge` combines the summaries.
    3. `learn` works out from that summary what the suspicious rows have in common.
    4. `rescorer` uses this ranking to give each part its final scores.
    5. `finish` runs the checks in one process, and returns the result.

    Summaries and rankings are bytes of bounded size, with no pickle in them. Their format, and that
    of the tables from `scan`, may change between releases.

    Attributes
    ----------
    settings
        The options of this audit.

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

    def __init__(
        self,
        reference: Reference,
        checks: Sequence[Check[Any]],
        runner: Runner | None,
        settings: Settings,
        model: Model | None,
        cache: dict[Hashable, Any],
    ) -> None:
        self._reference = reference
        self._checks = checks
        self._runner = runner
        self.settings = settings
        self._model = model
        self._cache = cache

    @property
    def schema(self) -> pa.Schema:
        """The columns of rescored rows, which are those of `rows.csv` except `flagged`.

        With the option `id_column`, the last one is "id", which holds text.
        """
        predicted = self._reference.sample.predicted
        kind = pa.string() if predicted is None else pa.array(predicted).type
        scores = dict.fromkeys(("score", "row_score", "p_value"), pa.float64())
        ids = {IDS: pa.string()} if self.settings.id_column else {}
        return pa.schema({"row": pa.int64(), "predicted": kind, **scores, **ids})

    def columns(self, names: Sequence[str], *, ids: Collection[str] = ()) -> list[str]:
        """Choose the columns of a table that the audit needs, so that the engine reads no others.

        Parameters
        ----------
        names
            All the table's columns.
        ids
            Columns that only identify rows. They are left out if columns are matched by position,
            as when the reference was a plain array.

        Returns
        -------
        list of str
            The columns to read. Those that an option names are always among them.
        """
        fields = self._reference.pipeline.schema.names
        settings = self.settings
        present = set(map(fold, names))
        by_name = fields != (BARE,) and all(_holders(field) & present for field in fields)
        wanted = [
            *fields,
            *settings.carried_columns,
            *filter(None, [settings.label, settings.id_column]),
        ]
        holders = {name for field in wanted for name in _holders(field)}
        return [name for name in names if fold(name) in holders or not (by_name or name in ids)]

    def scan(self, *, start: int, total: int) -> "Scan":
        """Begin the first pass over one part of the rows. This is not the scan for backdoors.

        Parameters
        ----------
        start
            The position of the part's first row among all rows.
        total
            The number of all rows, which only makes the summary smaller. Give 0 if it is not known.

        Returns
        -------
        Scan
            An object with two methods. `add(rows)` takes the part's next `RecordBatch`, and returns
            a table to keep for `rescorer`. `summary()` returns the bytes for `merge`.
        """
        return Scan(self._reference, self._checks, self._runner, self.settings, start, total)

    @staticmethod
    def merge(summaries: Iterable[bytes]) -> bytes:
        """Combine the summaries of different parts, in any order and grouping.

        Parameters
        ----------
        summaries
            The summaries of parts, or results of earlier merges.

        Returns
        -------
        bytes
            One summary of all their rows.
        """
        return reduce(Summary.merge, map(_opened, summaries)).to_bytes()

    def learn(self, summary: bytes | Summary) -> bytes:
        """Learn what the suspicious rows have in common, in order to rank all rows by it.

        Parameters
        ----------
        summary
            The merged summary of all rows.

        Returns
        -------
        bytes
            The ranking, for `rescorer` and `finish`.

        Raises
        ------
        InputError
            If the summary has no rows.
        """
        sample = _opened(summary).sample.collect()
        if not len(sample):
            raise InputError("The current data has no rows.")
        scorer = self._reference.scorer
        seed = self.settings.seed
        return to_bytes(
            SecondPass.learn(scorer, sample.require("residuals"), sample.class_codes, seed=seed)
        )

    @staticmethod
    def rescorer(ranking: bytes) -> Callable[[pa.Table], pa.Table]:
        """Make the function that gives rows their final scores. It does not need the model.

        Parameters
        ----------
        ranking
            What `learn` returned.

        Returns
        -------
        callable
            A function from a table of the first pass to a table with the columns of `schema`.
        """
        return partial(_rescore_table, from_bytes(SecondPass, ranking))

    def match(self, match: Match, rows: pa.RecordBatch) -> Array:
        """Find the rows of one batch that contain a trigger, for the `search` of `finish`.

        Parameters
        ----------
        match
            The function that `finish` passed to `search`.
        rows
            A batch of the current data, as the first pass took it.

        Returns
        -------
        ndarray
            One integer for each row, which is negative if the row does not contain the trigger.
        """
        return np.concatenate(list(self.match_source(match, open_current(rows, self.settings))))

    def match_source(self, match: Match, source: Source) -> Iterable[Array]:
        """Do as `match` does for data that ovl-audit itself has opened. Engines do not need this.

        Parameters
        ----------
        match
            The function that `finish` passed to `search`.
        source
            The opened data.

        Yields
        ------
        ndarray
            The result of `match` for each batch.
        """
        pipeline = self._reference.pipeline
        extra = ExtraColumns.of(self._reference, self.settings)
        for batch in source.batches(extra.schema):
            aligned = pipeline.schema.align(extra.take(batch))
            yield match(pipeline.plan.arrange(aligned) if pipeline.plan else aligned).astype(
                np.int8
            )

    def finish(
        self,
        summary: bytes | Summary,
        ranking: bytes,
        counts: Mapping[float, int],
        scored: Callable[[], Iterable[pa.RecordBatch]],
        *,
        name: str,
        sha256: str,
        search: Callable[[Match], pa.Table | None] | None = None,
    ) -> AuditResult:
        """Flag rows, run the checks and assemble the result.

        Parameters
        ----------
        summary
            The merged summary of all rows.
        ranking
            What `learn` returned.
        counts
            How many rescored rows got each p-value. There are no more distinct p-values than the
            reference allows, however many rows are audited.
        scored
            A function that yields the rescored rows in order. It is called each time that the
            result is asked for its rows.
        name, sha256
            The name and the hash that identify the data in the result's provenance.
        search
            A function that runs `match` on all the rows. It returns the rescored rows that get 0 or
            more, with that number as the column `match`. Without it, only the rows in the summary
            are searched for a trigger.

        Returns
        -------
        AuditResult
            The result of the audit.

        Raises
        ------
        InputError
            If the summary has no rows.
        """
        kept = _opened(summary)
        second = from_bytes(SecondPass, ranking)
        settings = self.settings
        if kept.totals is None:
            raise InputError(f"The current data ({name}) has no rows.")
        p_values = np.array(list(counts))
        times = np.array(list(counts.values()))
        threshold, flag_notes = flag_threshold(
            p_values,
            times,
            level=settings.false_alarm_rate or settings.fdr,
            control="fpr" if settings.false_alarm_rate else "fdr",
            calibration_size=second.calibration_size,
        )
        sample, lowest = (
            _rescore(second, rows.collect(), threshold) for rows in (kept.sample, kept.lowest)
        )
        flagged = int(times[p_values <= threshold].sum())
        matching = partial(_matching_rows, search) if search else None
        current = Current(kept.totals.rows, sample, lowest, flagged, threshold, matching)
        context = Context(
            self._reference, current, settings, self._runner, model=self._model, cache=self._cache
        )
        outcomes = run_checks(self._checks, context, kept.totals)
        backdoor = outcomes["backdoor"]
        sections = published_sections(outcomes)
        named = [cause for found in outcomes.values() for cause in found.causes]
        causes = ranked(as_judged(named, sections["performance"]))
        return AuditResult.of(
            sections,
            verdicts={name: found.verdict for name, found in outcomes.items() if found.verdict},
            causes=causes,
            provenance=provenance(context, name, sha256),
            warnings=audit_warnings(outcomes, context, kept.totals, [*flag_notes, *kept.notes]),
            trigger=backdoor.exhibits[0].arrays if backdoor.exhibits else {},
            _exhibits=gather_exhibits(context, outcomes, causes, second.reference_scores),
            _scored=scored,
            check_state={
                n: found.state for n, found in outcomes.items() if found.state is not None
            },
            carriers=np.empty(0, np.int64) if backdoor.state is None else backdoor.state,
            has_integer_ids=kept.totals.has_integer_ids,
            _picks_ids=settings.id_column is not None,
        )


class Scan:
    """The first pass over one part of the data. Get one from :meth:`Stages.scan`.

    ``state`` is the summary so far. Within one process it serves in place of :meth:`summary`.
    """

    def __init__(
        self,
        reference: Reference,
        checks: Sequence[Check[Any]],
        runner: Runner | None,
        settings: Settings,
        start: int,
        total: int,
    ) -> None:
        self._reference = reference
        self._checks = checks
        self._runner = runner
        self._settings = settings
        self._extra = ExtraColumns.of(reference, settings)
        self._position = start
        self._total = total
        self.state = Summary.empty(reference)

    def add(self, rows: pa.RecordBatch) -> pa.Table:
        """Take the next rows, at least one. Give what :meth:`Stages.rescorer` needs of each."""
        source = open_current(rows, self._settings)
        batches = source.batches(self._extra.schema, hashed=False)
        return pa.concat_tables(self._take(source, batches))

    def read(self, source: Source) -> Iterable[pa.Table]:
        """Do as :meth:`add` does for each batch of opened data, as the tables are asked for."""
        schema = self._extra.schema
        show = self._settings.progress
        return self._take(source, with_progress(source, "Auditing", show=show, schema=schema))

    def summary(self) -> bytes:
        """Sum up the rows so far, in a size that is bounded however many they are."""
        return self.state.to_bytes(total=self._total)

    def _take(self, source: Source, batches: Iterable[Rows]) -> Iterable[pa.Table]:
        batches = numbered(batches, self._position)
        for rows, totals in map_batches(self._score, batches, self._runner):
            self._position += len(rows)
            self.state.add(rows, totals)
            yield _for_rescoring(rows, self._extra.ids(rows))
        self.state.note([*source.notes, *(self._runner.notes if self._runner else ())])

    def _score(self, batch: Rows, runner: Runner | None) -> tuple[Rows, Totals]:
        reference = self._reference
        batch = self._extra.take(batch)
        rows, compared = reference.pipeline.run(batch, runner)
        rows = replace(reference.score(rows), extra=batch.extra, weights=batch.weights)
        return rows, Totals(
            len(rows),
            0 if rows.broken is None else int(rows.broken.sum()),
            reference.pipeline.encoder.novelties(compared),
            {c.name: c.count(reference, rows) for c in self._checks if c.totals_type},
            self._extra.has_integer_ids(rows),
        )


def _opened(summary: bytes | Summary) -> Summary:
    if isinstance(summary, Summary):
        return summary
    return Summary.from_bytes(summary, {check.name: check.totals_type for check in CHECKS})


def _matching_rows(
    search: Callable[[Match], pa.Table | None], match: Match
) -> tuple[Rows, Array] | None:
    if (table := search(match)) is None:
        return None
    row, predicted, p_value, numbers = (
        table[name].to_numpy() for name in ("row", "predicted", "p_value", "match")
    )
    return Rows(positions=row, predicted=predicted, p_value=p_value), numbers


def _for_rescoring(rows: Rows, ids: pa.Array | None) -> pa.Table:
    """Keep the few numbers from which a row can be rescored without running the model again."""
    residuals = rows.require("residuals")
    predicted = rows.predicted
    codes = rows.class_codes
    table = pa.table(
        {
            "row": rows.require("positions").astype(np.int64),
            "predicted": pa.nulls(len(rows), pa.string()) if predicted is None else predicted,
            "class_code": pa.nulls(len(rows), pa.int64()) if codes is None else codes,
            "row_score": rows.row_score,
            "residuals": pa.FixedSizeListArray.from_arrays(residuals.ravel(), residuals.shape[1]),
        }
    )
    return table if ids is None else table.append_column(IDS, ids.cast(pa.string()))


def _rescore_table(second: SecondPass, table: pa.Table) -> pa.Table:
    residuals = table["residuals"].combine_chunks().flatten().to_numpy()
    rows = Rows(
        class_codes=None if table["class_code"].null_count else table["class_code"].to_numpy(),
        row_score=table["row_score"].to_numpy(),
        residuals=residuals.reshape(table.num_rows, -1),
    )
    rows = _rescore(second, rows)
    scores = {name: rows.require(name) for name in ("score", "row_score", "p_value")}
    ids = {IDS: table[IDS]} if IDS in table.column_names else {}
    return pa.table({"row": table["row"], "predicted": table["predicted"], **scores, **ids})


def _rescore(second: SecondPass, rows: Rows, threshold: float = 0.0) -> Rows:
    score = second.score(rows.require("residuals"), rows.class_codes)
    p_value = second.p_values(score)
    return replace(rows, score=score, p_value=p_value, flagged=p_value <= threshold)


def _holders(field: str) -> set[str]:
    """Name the columns that may hold a field: its own, or a struct that it is a member of."""
    parts = field.split(".")
    return {fold(".".join(parts[:end])) for end in range(1, len(parts) + 1)}
