"""An audit's findings as MLflow metrics and tags, and thresholds on them for a promotion gate."""

import hashlib
import json
import math
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from mlflow.models import MetricThreshold

import ovl_audit
from ovl_audit import InputError

if TYPE_CHECKING:
    from ovl_audit import AuditResult, Cause, MetricEstimate, ModelScan, Performance

CEILING = "ovl/accuracy_ceiling"
ACTUAL_ACCURACY = "ovl/accuracy_actual"
OVERLAP_BOUND = "ovl/overlap_bound"
OVERLAP_ESTIMATE = "ovl/overlap_estimate"
OVERLAP_CERTIFIED = "ovl/overlap_certified"
FLAGGED_RATE = "ovl/flagged_rate"
#: The verdict's position in ``ovl_audit.VERDICTS``, since thresholds can only read numbers.
VERDICT_LEVEL = "ovl/verdict_level"
VERDICT_TAG = "ovl.verdict"
WINDOW_TAG = "ovl.window"
#: Each check's verdict, as JSON.
VERDICTS_TAG = "ovl.verdicts"
#: The verdict of the model's scan, and the verdict without it.
SCAN_TAG = "ovl.scan"
BATCH_VERDICT_TAG = "ovl.batch_verdict"
#: The status's position in ``STATUSES``.
PERFORMANCE_LEVEL = "ovl/performance_level"
PERFORMANCE_TAG = "ovl.performance_status"
CAUSE_TAG = "ovl.cause"
#: "true" if the predictions were read from the data, and no model ran.
LOGGED_TAG = "ovl.logged_predictions"
STATUSES = ("usual", "unknown", "worse")

_LONGEST_SPACE_NAME = 120
_LONGEST_TAG = 1000

Gate: TypeAlias = Literal["drift", "performance", "backdoor"]


def audit_metrics(result: "AuditResult") -> dict[str, float]:
    """Name every figure. Undefined ones are left out, since a logged model stores NaN as 0."""
    accuracy = result.accuracy
    drift = result.drift
    poison = result.poison
    figures = {
        CEILING: accuracy.ceiling,
        "ovl/accuracy_ceiling_q0": accuracy.ceiling_q0,
        "ovl/accuracy_reference": accuracy.reference,
        "ovl/accuracy_estimate": accuracy.estimate,
        ACTUAL_ACCURACY: accuracy.actual,
        OVERLAP_BOUND: drift.overlap_bound,
        OVERLAP_ESTIMATE: drift.overlap_estimate,
        OVERLAP_CERTIFIED: drift.overlap_certified,
        "ovl/drift_p_value": drift.p_value,
        "ovl/drift_detected": drift.detected,
        FLAGGED_RATE: poison.rate,
        "ovl/flagged_rows": poison.flagged,
        "ovl/trigger_flip_rate": poison.trigger.flip_rate if poison.trigger else None,
    }
    names = _metric_names({space.name for space in result.spaces})
    for space in result.spaces:
        # A prefix of their own, so that MLflow charts them apart from the headline figures.
        prefix = f"ovl/spaces/{names[space.name]}/{space.norm}"
        figures[f"{prefix}_overlap_bound"] = space.overlap_bound
        figures[f"{prefix}_ceiling_q0"] = space.ceiling_q0
    for check in result.other_sections:
        figures |= {f"ovl/{check}/{name}": value for name, value in result.numbers(check).items()}
    scan = scan_metrics(result.scan) if result.scan else {}
    performance = performance_metrics(result.performance)
    causes = cause_metrics(result.causes)
    return verdict_metrics(result.verdict) | _defined(figures) | performance | causes | scan


def verdict_metrics(verdict: str) -> dict[str, float]:
    """Give the verdict's level. An incomplete audit has none, so thresholds on it fail."""
    if verdict not in ovl_audit.VERDICTS:
        return {}
    return {VERDICT_LEVEL: float(ovl_audit.VERDICTS.index(verdict))}


def scan_metrics(scan: "ModelScan") -> dict[str, float]:
    """Name the figures of a scan."""
    figures = {
        # An incomplete scan has not shown that there are none.
        "ovl/scan_triggers": len(scan.triggers) if scan.complete or scan.triggers else None,
        "ovl/scan_leads": len(scan.leads) if scan.complete or scan.leads else None,
        "ovl/scan_complete": scan.complete,
        "ovl/scan_flip_rate": scan.triggers[0].flip_rate if scan.triggers else None,
    }
    return _defined(figures)


def scan_tags(scan: "ModelScan | None") -> dict[str, str]:
    """Give a scan's verdict, and where its strongest trigger sends rows."""
    target = "unknown" if scan and not scan.complete else "none"
    if scan and scan.triggers:
        target = scan.triggers[0].target
    return {SCAN_TAG: scan.verdict if scan else "none", "ovl.scan_target_class": target}


def performance_metrics(performance: "Performance | None") -> dict[str, float]:
    """Name the figures of the headline metric, and under ``ovl/performance/`` those of each."""
    if performance is None:
        return {}
    figures = _estimate_metrics("ovl/performance", performance)
    if performance.mismatched and performance.status != "worse":
        # Nothing was judged, so a threshold on the level must fail.
        del figures[PERFORMANCE_LEVEL]
    figures["ovl/performance_labelled_rows"] = performance.labelled
    for name, estimate in performance.metrics.items():
        figures |= _estimate_metrics(f"ovl/performance/{name}", estimate)
    return _defined(figures)


def performance_tags(performance: "Performance | None") -> dict[str, str]:
    """Say which metric leads, what its estimate rests on, and whether the model is hurt."""
    return {
        "ovl.performance_metric": performance.metric if performance else "none",
        "ovl.performance_source": performance.source if performance else "none",
        PERFORMANCE_TAG: performance.status if performance else "none",
    }


def cause_metrics(causes: "Sequence[Cause]") -> dict[str, float]:
    """Count the causes, and give the first one's cost."""
    figures: dict[str, float | None] = {"ovl/causes": len(causes)}
    if causes:
        names = ("harm", "rows", "changed_share")
        figures |= {f"ovl/cause_{name}": getattr(causes[0], name) for name in names}
    return _defined(figures)


def cause_tags(causes: "Sequence[Cause]", performance: "Performance | None") -> dict[str, str]:
    """Name the first cause."""
    if not causes:
        return dict.fromkeys((CAUSE_TAG, "ovl.cause_kind", "ovl.cause_columns"), "none")
    first = causes[0]
    return {
        CAUSE_TAG: ovl_audit.describe_cause(first, performance)[:_LONGEST_TAG],
        "ovl.cause_kind": first.kind,
        "ovl.cause_columns": ", ".join(first.columns)[:_LONGEST_TAG] or "none",
    }


def audit_tags(result: "AuditResult") -> dict[str, str]:
    """Give every tag a value, so that none survives from an earlier audit in the same run."""
    space = result.most_separable
    target = result.poison.target_class
    model = result.provenance.model
    is_scanned = result.scan is not None and result.scan.verdict != "incomplete"
    return {
        VERDICT_TAG: result.verdict,
        BATCH_VERDICT_TAG: result.batch_verdict,
        "ovl.verdict_covers": "the batch and a scan" if is_scanned else "the batch only",
        VERDICTS_TAG: json.dumps(result.verdicts, sort_keys=True),
        **scan_tags(result.scan),
        "ovl.most_separable_space": space.name if space else "none",
        "ovl.most_separable_norm": space.norm if space else "none",
        "ovl.target_class": "none" if target is None else str(target),
        LOGGED_TAG: json.dumps(result.provenance.is_logged),
        "ovl.model_sha256": (model and model.sha256) or "none",
        "ovl.reference_sha256": result.provenance.reference.sha256,
        "ovl.current_sha256": result.provenance.current.sha256,
        **performance_tags(result.performance),
        **cause_tags(result.causes, result.performance),
    }


def audit_thresholds(
    *,
    fail_on: Gate = "drift",
    min_ceiling: float | None = None,
    min_overlap: float | None = None,
    max_flagged_rate: float | None = None,
    min_estimates: Mapping[str, float] | None = None,
    max_estimates: Mapping[str, float] | None = None,
) -> dict[str, MetricThreshold]:
    """Make the thresholds with which `mlflow.validate_evaluation_results` gates on an audit.

    They always fail on a suspected or confirmed backdoor, and on a figure that is missing. The
    arguments after `fail_on` add limits, of which there are none by default.

    Parameters
    ----------
    fail_on
        The gate. "drift" also fails on drift, and "backdoor" fails on nothing more. "performance"
        also fails if the status is "worse", or if there is no status, as when the reference has no
        labels.
    min_ceiling
        The lowest accuracy ceiling to accept. A high ceiling does not show that the model is fine.
    min_overlap
        The lowest `overlap_certified` to accept. A high overlap does not show that either.
    max_flagged_rate
        The highest share of flagged rows to accept.
    min_estimates
        The lowest estimate to accept for each score, such as `{"f1": 0.8}`.
    max_estimates
        The highest estimate to accept for each error, such as `{"mae": 2.5}`.

    Returns
    -------
    dict
        An MLflow `MetricThreshold` for each metric's name.

    Raises
    ------
    InputError
        If the gate or a metric is unknown, or a limit is out of range.

    Examples
    --------
    >>> sorted(audit_thresholds(fail_on="performance"))
    ['ovl/performance_level', 'ovl/verdict_level']
    """
    if fail_on not in get_args(Gate):
        raise InputError(f"fail_on must be 'drift', 'performance' or 'backdoor', not {fail_on!r}.")
    passing = [v for v in ovl_audit.VERDICTS if not ovl_audit.gate_failure(fail_on, v)]
    thresholds = {VERDICT_LEVEL: _threshold(len(passing) - 1, is_floor=False)}
    if fail_on == "performance":
        thresholds[PERFORMANCE_LEVEL] = _threshold(STATUSES.index("unknown"), is_floor=False)
    thresholds |= _estimate_thresholds("min_estimates", min_estimates, of_errors=False)
    thresholds |= _estimate_thresholds("max_estimates", max_estimates, of_errors=True)
    for option, metric, limit in (
        ("min_ceiling", CEILING, min_ceiling),
        ("min_overlap", OVERLAP_CERTIFIED, min_overlap),
        ("max_flagged_rate", FLAGGED_RATE, max_flagged_rate),
    ):
        if limit is None:
            continue
        if not 0 <= limit <= 1:
            raise InputError(f"{option} must be from 0 to 1, not {limit!r}.")
        thresholds[metric] = _threshold(limit, is_floor=option.startswith("min"))
    return thresholds


def _estimate_thresholds(
    option: str, limits: Mapping[str, float] | None, *, of_errors: bool
) -> dict[str, MetricThreshold]:
    if limits is None:
        return {}
    names = [name for name, metric in ovl_audit.METRICS.items() if metric.is_error == of_errors]
    if not isinstance(limits, Mapping) or set(limits) - set(names):
        raise InputError(f"{option} must map some of {', '.join(names)} to limits, not {limits!r}.")
    for name, limit in limits.items():
        metric = ovl_audit.METRICS[name]
        if not isinstance(limit, Real) or not metric.lowest <= float(limit) <= metric.highest:
            raise InputError(
                f"{option}[{name!r}] must be from {metric.lowest:g} to {metric.highest:g}, not "
                f"{limit!r}."
            )
    return {
        f"ovl/performance/{name}_estimate": _threshold(limit, is_floor=not of_errors)
        for name, limit in limits.items()
    }


def _estimate_metrics(prefix: str, found: "MetricEstimate") -> dict[str, float | None]:
    names = ("estimate", "low", "high", "reference", "actual", "usual_low", "usual_high")
    figures = {f"{prefix}_{name}": getattr(found, name) for name in names}
    return figures | {f"{prefix}_level": STATUSES.index(found.status)}


def _defined(figures: Mapping[str, float | None]) -> dict[str, float]:
    return {k: float(v) for k, v in figures.items() if v is not None and math.isfinite(v)}


def _metric_names(tensors: set[str]) -> dict[str, str]:
    """Spell tensor names as MLflow allows, with a hash after those that would then collide."""
    plain = {
        name: re.sub(r"[^\w.-]+", "_", name)[-_LONGEST_SPACE_NAME:].strip("_.") or "tensor"
        for name in tensors
    }
    # Some databases compare keys without regard to case.
    taken = [text.casefold() for text in plain.values()]
    return {
        name: text
        if taken.count(text.casefold()) == 1
        else f"{text}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        for name, text in plain.items()
    }


def _threshold(limit: float, *, is_floor: bool) -> MetricThreshold:
    return MetricThreshold(float(limit), greater_is_better=is_floor)  # type: ignore[no-untyped-call]
