"""Audit a Spark DataFrame where it lies."""

from ovl_audit import MissingExtraError

try:
    import pyspark  # noqa: F401
except ImportError as error:
    raise MissingExtraError("spark") from error

from ovl_audit_spark.job import SparkAuditResult, audit

__all__ = ["SparkAuditResult", "audit"]
