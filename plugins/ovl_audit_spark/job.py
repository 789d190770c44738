"""An audit as Spark jobs: count, scan, merge, rescore, and conclude on the driver."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, fields
from functools import partial, reduce
from operator import xor
from typing import Any, TypeAlias

import pyarrow as pa
from pyspark import RDD, Broadcast, StorageLevel
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from ovl_audit import AuditResult, Baseline, InputError, Stages
from ovl_audit_spark import tasks, tree
from ovl_audit_spark.frame import HASH, IDS, PartitionSpan, PreparedFrame, score_columns

_Spans: TypeAlias = Broadcast[dict[int, PartitionSpan]]


@dataclass(frozen=True, repr=False)
class SparkAuditResult(AuditResult):
    """An `AuditResult` whose row scores stay on the executors, as a Spark DataFrame.

    `rows`, `iter_rows` and `save` bring the rows to the driver, one partition at a time.
    `save(rows=False)` does not.

    Attributes
    ----------
    scores
        A Spark DataFrame with the columns of `rows.csv`, followed by those that `keep` named.
    """

    scores: DataFrame = field(compare=False)
    _release: Callable[[], object] = field(compare=False)

    def release(self) -> None:
        """Free the executors' copy of the scores now. Reading them again runs the model again."""
        self._release()


def audit(
    baseline: Baseline,
    current: DataFrame,
    *,
    keep: str | Sequence[str] = (),
    name: str = "Spark DataFrame",
    **options: Any,
) -> SparkAuditResult:
    """Audit a Spark DataFrame on its executors, running the model once on each row.

    Parameters
    ----------
    baseline
        An `ovl_audit.Baseline` that was fitted with an ONNX model, with logged predictions, or with
        no model.
    current
        The Spark DataFrame to audit.
    keep
        Further columns, such as an id, to copy into the result's `scores`. They are audited only if
        the baseline has columns of those names.
    name
        What the report calls the data.
    **options
        Options of `ovl_audit.Settings` that replace the baseline's. On an executor, `threads` is 1
        unless you set it.

    Returns
    -------
    SparkAuditResult
        The findings, with the row scores as a Spark DataFrame.

    Raises
    ------
    InputError
        If the data or an option cannot be used, whether the driver or an executor finds that out.
    """
    _check_arguments(baseline, current)
    stages = baseline.stages(**options)
    context = current.sparkSession.sparkContext
    prepared = PreparedFrame.of(
        current, stages, list(dict.fromkeys([keep] if isinstance(keep, str) else keep))
    )
    with tasks.reraising_input_errors(), ExitStack() as always, ExitStack() as on_failure:
        # Spark frees the broadcasts with the result. Unpersisting one sooner would delete a file
        # that a reused worker still expects when it computes a lost partition.
        broadcast = tasks.BroadcastBaseline.of(baseline, stages.settings, context)
        # Two runs of one query may be partitioned differently, so counting and scanning share one.
        always.callback(prepared.frame.persist(StorageLevel.DISK_ONLY).unpersist)
        spans = context.broadcast(prepared.spans())
        scanned = _scan(prepared, broadcast, spans)
        always.callback(scanned.persist(StorageLevel.DISK_ONLY).unpersist)
        chunks = scanned.filter(lambda record: record[0] is not None)
        summary = tree.merged(
            chunks.map(lambda chunk: (chunk[0], chunk[1], bytes(chunk[2]))), len(spans.value)
        )

        ranking = context.broadcast(stages.learn(summary))
        # An RDD keeps the very plan that was counted, and Spark frees it when it is dropped.
        final = scanned.mapPartitions(partial(tasks.rescore, ranking=ranking))
        on_failure.callback(final.persist(StorageLevel.DISK_ONLY).unpersist)
        scores = _as_frame(final, prepared, stages)
        counts, sha256 = _count_and_hash(scores, prepared)
        pull = partial(_pull, final, stages.schema.names)
        search = partial(_search, prepared, broadcast, spans, scores)
        result = stages.finish(
            summary, ranking.value, counts, pull, name=name, sha256=sha256, search=search
        )
        on_failure.pop_all()
    return SparkAuditResult(
        **{field.name: getattr(result, field.name) for field in fields(result)},
        scores=_flagged(scores, prepared, stages, result),
        _release=final.unpersist,
    )


def _check_arguments(baseline: object, current: object) -> None:
    if not isinstance(baseline, Baseline):
        raise InputError(
            f"The baseline is a {type(baseline).__name__}. Get one from Baseline.fit or "
            "Baseline.load."
        )
    if not isinstance(current, DataFrame):
        raise InputError(
            f"The current data is a {type(current).__module__}.{type(current).__name__}, not a "
            "pyspark.sql.DataFrame. For rows in memory, use Baseline.audit."
        )
    if ".connect." in type(current).__module__:
        raise InputError("Spark Connect cannot broadcast a model. Use a classic Spark session.")
    if current.isStreaming:
        raise InputError("The current data is a stream. Audit its batches, with foreachBatch.")


def _scan(prepared: PreparedFrame, broadcast: tasks.BroadcastBaseline, spans: _Spans) -> "RDD[Any]":
    """Plan the first pass."""
    if not spans.value:
        raise InputError("The current data has no rows.")
    total = sum(rows for _, _, rows, _ in spans.value.values())
    task = partial(
        tasks.scan, broadcast=vars(broadcast), names=prepared.audited, spans=spans, total=total
    )
    return prepared.numbered().mapInArrow(task, tasks.RECORD).rdd


def _search(
    prepared: PreparedFrame,
    broadcast: tasks.BroadcastBaseline,
    spans: _Spans,
    scores: DataFrame,
    wanted: Callable[[Any], Any],
) -> pa.Table:
    """Fetch the scores of the rows that carry a trigger, from the cached input."""
    task = partial(
        tasks.match, broadcast=vars(broadcast), names=prepared.audited, spans=spans, wanted=wanted
    )
    matched = prepared.numbered().mapInArrow(task, "row long, match long")
    joined = scores.select("row", "predicted", "p_value").join(matched, "row")
    return pa.Table.from_pandas(joined.toPandas())


def _as_frame(final: "RDD[tuple[bytes]]", prepared: PreparedFrame, stages: Stages) -> DataFrame:
    start = len(prepared.audited)
    carried = prepared.frame.schema.fields[start : prepared.frame.columns.index(HASH) + 1]
    schema = StructType([*from_arrow_schema(stages.schema), *carried])
    packed = prepared.frame.sparkSession.createDataFrame(final, "content binary")
    return packed.mapInArrow(tasks.expand, schema)


def _count_and_hash(scores: DataFrame, prepared: PreparedFrame) -> tuple[dict[float, int], str]:
    """Count the rows by p-value, and hash them with their positions but not their partitions."""
    mixed = sql.bit_xor(sql.xxhash64("row", HASH))
    groups = scores.groupBy("p_value").agg(sql.count("*"), mixed).collect()
    counts = {p_value: rows for p_value, rows, _ in groups}
    content = (prepared.audited, sum(counts.values()), reduce(xor, (group[2] for group in groups)))
    return counts, hashlib.sha256(ascii(content).encode()).hexdigest()


def _flagged(
    scores: DataFrame, prepared: PreparedFrame, stages: Stages, result: AuditResult
) -> DataFrame:
    names = score_columns(stages)
    columns = [*map(sql.col, names)]
    flagged = (sql.col("p_value") <= float(result.poison.threshold)).cast("long")
    names.append("flagged")
    columns.append(flagged.alias("flagged"))
    # Spark's names ignore letter case.
    if result.id_column and result.id_column.lower() not in map(str.lower, prepared.kept):
        names.append(result.id_column)
        columns.append(sql.col(IDS).cast("long" if result.has_integer_ids else "string"))
    chosen = scores.select(*columns, *scores.columns[len(stages.schema) : -1])
    if len(result.carriers):
        # Not a join, which might shuffle the rows.
        carriers = scores.sparkSession.sparkContext.broadcast(result.carriers)
        chosen = chosen.mapInArrow(partial(tasks.flag, carriers=carriers), chosen.schema)
    return chosen.toDF(*names, *prepared.kept)


def _pull(final: "RDD[tuple[bytes]]", names: list[str]) -> Iterator[pa.RecordBatch]:
    with tasks.reraising_input_errors():
        for (content,) in final.toLocalIterator():
            yield from tasks.decode(content).select(names).to_batches()
