"""Gives a DataFrame's columns plain names and types, and its rows their positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self
from uuid import uuid4

from pyspark.ml.functions import vector_to_array
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.types import DataType, UserDefinedType

from ovl_audit import InputError, Stages

PARTITION = "partition"
HASH = "hash"
#: Where ``Stages.schema`` has the ids.
IDS = "id"
_TOKEN = "token"
#: A checksum adds up this many low bits of each row's hash, which cannot overflow.
CHECKSUM_MASK = (1 << 30) - 1

#: A partition's number among those with rows, its first position, its rows, and their checksum.
PartitionSpan = tuple[int, int, int, int]


@dataclass(frozen=True)
class PreparedFrame:
    """A frame whose columns are the audited ones, the kept ones, ``hash``, and bookkeeping.

    Users' names never reach Spark's parser: ``audited`` and ``kept`` hold them, in order.
    """

    frame: DataFrame
    audited: list[str]
    kept: list[str]

    @classmethod
    def of(cls, data: DataFrame, stages: Stages, keep: Sequence[str]) -> Self:
        """Choose the columns."""
        fields = data.schema.fields
        names = data.columns
        _check_kept(keep, names, [*score_columns(stages), "flagged"])
        chosen = set(stages.columns(names, ids=keep))
        audited = [i for i, name in enumerate(names) if name in chosen]
        if not audited:
            raise InputError("The current data has no columns besides those in 'keep'.")
        kept = [names.index(name) for name in keep]
        frame = data.toDF(*(f"c{i}" for i in range(len(names)))).select(
            *(_plain(sql.col(f"c{i}"), fields[i].dataType).alias(f"a{i}") for i in audited),
            *(sql.col(f"c{i}").alias(f"k{i}") for i in kept),
        )
        hashed = [_hashable(sql.col(f"a{i}"), fields[i].dataType) for i in audited]
        # Spark's hash skips a null, so it would not see a value move to the next column.
        row_hash = sql.xxhash64(*hashed, *(sql.isnull(f"a{i}") for i in audited))
        # Spark shares a cache between equal plans. The token keeps another audit off ours.
        extra = {HASH: row_hash, _TOKEN: sql.lit(uuid4().hex)}
        return cls(frame.withColumns(extra), [names[i] for i in audited], list(keep))

    def numbered(self) -> DataFrame:
        """Add each row's partition. Call it once ``frame`` is cached.

        Before that, Spark works a frame made from local data out on the driver, as partition 0.
        """
        return self.frame.drop(_TOKEN).withColumn(PARTITION, sql.spark_partition_id())

    def spans(self) -> dict[int, PartitionSpan]:
        """Count the rows of each partition that has any."""
        checksum = sql.sum(sql.col(HASH).bitwiseAND(CHECKSUM_MASK))
        counted = self.numbered().groupBy(PARTITION).agg(sql.count("*"), checksum).collect()
        spans = {}
        start = 0
        for number, (partition, rows, total) in enumerate(sorted(counted)):
            spans[partition] = (number, start, rows, total)
            start += rows
        return spans


def score_columns(stages: Stages) -> list[str]:
    """Name the columns of rescored rows, but for the ids."""
    return [name for name in stages.schema.names if name != IDS]


def _check_kept(keep: Sequence[str], names: Sequence[str], reserved: Sequence[str]) -> None:
    for name in keep:
        if (count := names.count(name)) != 1:
            raise InputError(
                f"Option 'keep' names {name!r}, but the data has {count or 'no'} columns of that "
                f"name. It has {', '.join(map(repr, names[:20]))}."
            )
        if name.lower() in reserved:
            raise InputError(
                f"Column {name!r} cannot be kept, because the scores have one of that name. "
                "Rename it."
            )


def _plain(column: Column, kind: DataType) -> Column:
    if isinstance(kind, UserDefinedType) and kind.simpleString() == "vector":
        return sql.when(column.isNotNull(), vector_to_array(column))
    return column


def _hashable(column: Column, kind: DataType) -> Column:
    spelled = kind.simpleString()
    return column.cast("string") if "map<" in spelled or "variant" in spelled else column
