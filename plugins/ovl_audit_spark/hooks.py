"""The engine ``spark`` of the command line: audit Parquet files, and write the scores as Parquet.

The files are opened so that Spark gives the rows that one process would read, in the same order.
"""

import os
import re
import sys
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

import pyarrow as pa
import pyarrow.parquet as pq
from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException, PySparkRuntimeError
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as sql

from ovl_audit import Baseline, InputError
from ovl_audit_spark.job import SparkAuditResult, audit

# Two letters at least, so that a Windows drive is no scheme.
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")
_WILDCARDS = re.compile(r"([\\*?\[\]{}])")
#: The files of such a table include rows that were deleted.
_TABLE_LOGS = {"_delta_log": "Delta", ".hoodie": "Hudi"}
_ONLY_PARQUET = (
    "The Spark engine reads only Parquet, since Spark guesses the types of other formats in its "
    "own way. Convert the data, use the local engine, or pass a DataFrame to ovl_audit_spark.audit."
)


def audit_files(
    baseline: Baseline,
    current: str | os.PathLike[str] | DataFrame,
    *,
    scores: str | None = None,
    **options: Any,
) -> SparkAuditResult:
    """Audit Parquet files in the active Spark session, or in a new one if there is none.

    Parameters
    ----------
    baseline
        The `ovl_audit.Baseline` to audit against.
    current
        The path or URI of Parquet files that the executors can read, or a Spark DataFrame.
    scores
        A new folder or URI to which the executors write the row scores as Parquet. By default they
        are not written.
    **options
        The keyword arguments of `ovl_audit_spark.audit`.

    Returns
    -------
    SparkAuditResult
        The findings, with the row scores as a Spark DataFrame.

    Raises
    ------
    InputError
        If the data, the destination or an option cannot be used.
    """
    if isinstance(current, str | os.PathLike):
        options = {"name": os.fspath(current), **options}
        current = _read_parquet(_session(), os.fspath(current))
    if scores is None or not isinstance(current, DataFrame):
        return audit(baseline, current, **options)
    try:
        if _exists(current.sparkSession, _as_uri(scores)):
            raise InputError(f"Cannot write the scores to {scores}: it exists. Name a new folder.")
    except (PySparkException, Py4JJavaError) as error:
        raise _unwritable(scores, error) from error
    result = audit(baseline, current, **options)
    try:
        result.scores.write.parquet(_as_uri(scores))
    except (PySparkException, Py4JJavaError) as error:
        raise _unwritable(scores, error) from error
    return result


def _session() -> SparkSession:
    if active := SparkSession.getActiveSession():
        return active
    try:
        spark = SparkSession.builder.getOrCreate()
    except PySparkRuntimeError as error:
        raise InputError(f"Spark did not start. It needs Java 17 or later. {error}") from error
    context = spark.sparkContext
    # Spark would take the first python3 on the path, which may not have this package.
    if str(context.master).startswith("local") and "PYSPARK_PYTHON" not in os.environ:
        context.pythonExec = sys.executable
    return spark


def _read_parquet(spark: SparkSession, place: str) -> DataFrame:
    """Open a file or a folder, with Hive partitions as columns."""
    try:
        return _in_order(_open(spark, _as_uri(place)))
    except InputError as error:
        raise InputError(f"The current data ({place}): {error}") from None
    except (PySparkException, Py4JJavaError) as error:
        raise InputError(
            f"The current data ({place}): Spark cannot read it ({_reason(error)}). {_ONLY_PARQUET}"
        ) from error


def _open(spark: SparkSession, uri: str) -> DataFrame:
    if not _exists(spark, uri):
        raise InputError("it does not exist.")
    for log, kind in _TABLE_LOGS.items():
        if _exists(spark, f"{uri}/{log}"):
            raise InputError(
                f"it is a {kind} table. Open it as one, and pass that to ovl_audit_spark.audit."
            )
    literal = _WILDCARDS.sub(r"\\\1", uri)
    files = spark.read.schema("x int").parquet(literal, recursiveFileLookup=True).inputFiles()
    if not files:
        raise InputError(
            "it has no files that Spark reads. Names that start with _ or . are hidden."
        )
    index = _check_first(min(files))
    frame = spark.read.parquet(literal, mergeSchema=True)
    # Spark passes over subfolders that are not named like key=value, and says nothing.
    if len(frame.inputFiles()) < len(files):
        raise InputError(
            "Spark would skip some of its files. Put all of them in one folder, or in subfolders "
            "named like day=1."
        )
    return frame.drop(*index)


def _check_first(uri: str) -> list[str]:
    """Look at a file, if it is local, for what only Arrow knows. Give its pandas index columns."""
    address = urlparse(uri)
    if address.scheme != "file":
        return []
    try:
        schema = pq.read_schema(url2pathname(address.path))
    except (OSError, pa.ArrowException):
        raise InputError(f"{uri} is not Parquet, or is damaged. {_ONLY_PARQUET}") from None
    for field in schema:
        if pa.types.is_duration(field.type):
            raise InputError(
                f"Spark would read the durations in column {field.name!r} without their unit. "
                "Store them as seconds."
            )
    index = (schema.pandas_metadata or {}).get("index_columns", ())
    return [name for name in index if str(name).startswith("__index_level_")]


def _in_order(frame: DataFrame) -> DataFrame:
    """Sort by path and by place in the file, since Spark takes the largest files first."""
    if len(frame.inputFiles()) == 1:
        return frame
    source = frame.metadataColumn("_metadata")
    return frame.orderBy(_path_key(source["file_path"]), source["row_index"])


def _path_key(uri: Column) -> Column:
    path = sql.url_decode(sql.replace(uri, sql.lit("+"), sql.lit("%2B")))
    # The lowest character, so that paths compare folder by folder.
    return sql.translate(path, "/", "\x01")


def _as_uri(place: str) -> str:
    """Leave a URI as it is, and keep a bare path on this machine whatever Hadoop's default is."""
    return (
        place if _SCHEME.match(place) else f"file:{Path(place).expanduser().resolve().as_posix()}"
    )


def _exists(spark: SparkSession, uri: str) -> bool:
    """Ask Hadoop, which knows every file system that Spark does."""
    session: Any = spark
    path = session._jvm.org.apache.hadoop.fs.Path(uri)
    return bool(path.getFileSystem(session._jsc.hadoopConfiguration()).exists(path))


def _unwritable(place: str, error: Exception) -> InputError:
    return InputError(f"Cannot write the scores to {place}: {_reason(error)}")


def _reason(error: Exception) -> str:
    """Give the first line of Spark's complaint."""
    return str(getattr(error, "java_exception", error)).partition("\n")[0][:300]
