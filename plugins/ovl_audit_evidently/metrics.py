"""The metrics, how each is calculated, and its default test.

Results and tests are Evidently's own classes, so snapshots open without this plugin. Evidently
renders a test's description as Markdown, so no user's text goes into one.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from evidently import Dataset
from evidently.core.metric_types import (
    MetricTestResult,
    SingleValue,
    SingleValueCalculation,
    SingleValueMetric,
)
from evidently.core.report import Context
from evidently.legacy.model.widget import BaseWidgetInfo
from evidently.legacy.tests.base_test import TestStatus
from evidently.metrics.column_statistics import ValueDriftBoundTest, ValueDriftTest
from pydantic.v1 import Field

from ovl_audit import METRICS, VERDICTS, AuditResult, InputError, apply_gate, worst_verdict
from ovl_audit_evidently import widgets
from ovl_audit_evidently.audits import AuditOptions, Sides, audit_for, finished_audit

if TYPE_CHECKING:
    from ovl_audit import MetricEstimate, ModelScan, Performance

MAX_DROP = 0.02
_GATE_STATUSES = {
    "passed": TestStatus.SUCCESS,
    "failed": TestStatus.FAIL,
    "unjudged": TestStatus.ERROR,
}


class EstimatedPerformance(AuditOptions, SingleValueMetric):  # type: ignore[misc]
    """A metric of the model on the current data, which is estimated if there are no labels.

    The default test fails when the status is "worse", and warns when it is "unknown".

    Parameters
    ----------
    **options
        `metric`, and the options that `AuditOptions` describes.

    Attributes
    ----------
    metric
        A key of `ovl_audit.METRICS`. By default the value is the audit's primary metric, and the
        test follows the overall status of performance.
    """

    metric: str | None = None

    def __init__(self, **options: Any) -> None:
        if (name := options.get("metric")) not in (None, *METRICS):
            raise InputError(f"metric must be one of {', '.join(METRICS)}, not {name!r}.")
        super().__init__(**options)


class OverlapDrift(AuditOptions, SingleValueMetric):  # type: ignore[misc]
    """An upper bound on the overlap with the reference, at confidence `1 - alpha`.

    The default test fails when drift is detected. If there is a model, its layers are compared too.
    This takes the options that `AuditOptions` describes.
    """


class AccuracyCeiling(AuditOptions, SingleValueMetric):  # type: ignore[misc]
    """An upper limit on a classifier's accuracy on the current data, which needs no labels.

    This takes the options that `AuditOptions` describes.

    Attributes
    ----------
    max_drop
        The default test fails when the ceiling is more than this far below the accuracy on the
        reference. The default is 0.02.
    """

    max_drop: float = Field(default=MAX_DROP, ge=0, le=1)


class PoisonedShare(AuditOptions, SingleValueMetric):  # type: ignore[misc]
    """The share of current rows that are flagged, whether they are poisoned or merely unusual.

    The default test fails when a backdoor is suspected or confirmed. This takes the options that
    `AuditOptions` describes.
    """


class BackdoorScan(AuditOptions, SingleValueMetric):  # type: ignore[misc]
    """The number of triggers that a scan finds in the model, using only the reference.

    The default test fails if there are any. If the scan is incomplete, the value is NaN and the
    test gives an error.

    Parameters
    ----------
    **options
        The options that `AuditOptions` describes, such as `model` and `time_limit`.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"scan": True} | options)


class MostSeparableSpace(AuditOptions, SingleValueMetric):  # type: ignore[misc]
    """The overlap bound in the input, layer or output in which a shift shows best.

    The value is 1 if a shift shows nowhere, and otherwise the default test warns. This takes the
    options that `AuditOptions` describes.
    """


class CheckVerdict(AuditOptions, SingleValueMetric):  # type: ignore[misc]
    """The verdict of one check as a level, from 0 for "clean" to 3 for "backdoor_confirmed".

    The default test fails above 0. This takes the options that `AuditOptions` describes.

    Attributes
    ----------
    check
        The check's name, which is a key of the audit's `verdicts`, such as "drift".
    """

    check: str


@dataclass(frozen=True)
class _TestOutcome:
    """The outcome of a default test."""

    name: str
    status: TestStatus
    description: str


@dataclass(frozen=True)
class _Reading:
    """A value, the one that ``Reference(...)`` tests compare it with, its test and widgets."""

    value: float
    reference: float
    outcome: _TestOutcome
    shown: list[BaseWidgetInfo]


_Metric = TypeVar("_Metric", bound=AuditOptions)


class _Calculation(SingleValueCalculation[_Metric], Generic[_Metric], ABC):  # type: ignore[misc]
    """Evidently links each subclass to its metric by the type parameter."""

    title: ClassVar[str]

    @abstractmethod
    def read(self, audit: AuditResult) -> _Reading:
        """Take the metric from an audit."""

    def display_name(self) -> str:
        return self.title

    def calculate(
        self, context: Context, current_data: Dataset, reference_data: Dataset | None
    ) -> tuple[SingleValue, SingleValue]:
        # GroupBy says which group this is only by adding to the display name.
        group = self.display_name().removeprefix(self.title)
        sides = Sides(current_data, reference_data)
        first = finished_audit(context, self.metric, sides) is None
        try:
            audit = audit_for(context, self.metric, sides)
            reading = self.read(audit)
            shown = reading.shown
            if first:
                # Whatever starts an audit shows these, so that they appear once.
                shown = [*shown, *widgets.causes(audit), *widgets.warnings(audit)]
        except InputError as error:
            if not group:
                raise
            # One small or new group must not cost the others their results.
            text = "This group could not be audited. The metric's widget says why."
            outcome = _TestOutcome("Audited", TestStatus.ERROR, text)
            shown = widgets.failure(error)
            reading = _Reading(math.nan, math.nan, outcome, shown)
        result = self.result(float(reading.value))
        result.widget = [*widgets.heading(self.display_name()), *shown] if group else shown
        if self.metric.tests is None and context.configuration.include_tests:
            result.set_tests([self._as_test_result(reading.outcome, group)])
        return result, self.result(float(reading.reference))

    def _as_test_result(self, outcome: _TestOutcome, group: str) -> MetricTestResult:
        # No threshold on the value could match the verdict. ValueDrift has the same need, and
        # its placeholder test is one that a process without this plugin can load.
        placeholder = ValueDriftBoundTest(test=ValueDriftTest(), metric_fingerprint=self.id)
        return MetricTestResult(
            id=outcome.name.lower().replace(" ", "_"),
            name=outcome.name + widgets.inert(group),
            description=outcome.description,
            status=outcome.status,
            metric_config=self.to_metric_config(),
            test_config={},
            bound_test=placeholder,
        )


class _PerformanceCalculation(_Calculation[EstimatedPerformance]):
    @property
    def title(self) -> str:  # type: ignore[override]
        """Evidently's ``compare`` goes by name, so each metric needs its own."""
        name = self.metric.metric
        return f"Estimated {METRICS[name].label}" if name else "Estimated performance"

    def read(self, audit: AuditResult) -> _Reading:
        performance = audit.performance
        name = self.metric.metric
        if performance is None:
            raise InputError(
                "EstimatedPerformance needs a classifier or a regressor, as model= or baseline=, "
                "and reference labels: a target in the DataDefinition, or label=. "
                + " ".join(audit.warnings)
            )
        if name is not None and name not in performance.metrics:
            raise InputError(f"This model has no {name}, only {', '.join(performance.metrics)}.")
        found = performance if name is None else performance.metrics[name]
        name = name or performance.metric
        value = math.nan if found.estimate is None else found.estimate
        shown = [*widgets.performance(performance, name, found), *widgets.segments(audit)]
        outcome = _not_worse(performance, name, found)
        if self.metric.metric is not None:
            outcome = replace(outcome, name=f"{METRICS[name].title} is not worse")
        return _Reading(value, found.reference, outcome, shown)


def _not_worse(performance: "Performance", name: str, found: "MetricEstimate") -> _TestOutcome:
    """Fail when an interval shows a fall. Warn when it can neither show one nor rule one out."""
    status, finding = {
        "usual": (TestStatus.SUCCESS, "Performance is as usual."),
        "unknown": (TestStatus.WARNING, "A drop in performance is neither shown nor ruled out."),
        "worse": (TestStatus.FAIL, "Performance is worse."),
    }[found.status]
    if performance.no_skill and found.status != "worse":
        finding = "The model does no better than a constant on the reference."
    if performance.mismatched and found.status != "worse":
        status = TestStatus.ERROR
        finding = "The model's answers do not match the labels of its own reference."
    now = "undefined on these rows"
    if found.estimate is not None:
        now = f"{widgets.figure(name, found.estimate)} ({widgets.interval(name, found)})"
    description = (
        f"{finding} {METRICS[name].title} is {now}, {widgets.SOURCES[performance.source]}, "
        f"against {widgets.figure(name, found.reference)} on the reference."
    )
    if found is performance and found.status != performance.metrics[name].status:
        fallen = [METRICS[n].title for n, m in performance.metrics.items() if m.status == "worse"]
        description += (
            f" The degradation is in: {', '.join(fallen) or 'the recall of a rare class'}."
        )
    return _TestOutcome("Performance is not worse", status, description)


class _DriftCalculation(_Calculation[OverlapDrift]):
    title = "Certified overlap"

    def read(self, audit: AuditResult) -> _Reading:
        return _Reading(audit.drift.overlap_certified, 1, _no_drift(audit), widgets.drift(audit))


def _no_drift(result: AuditResult) -> _TestOutcome:
    """Fail exactly when the audit detects drift."""
    drift = result.drift
    description = (
        f"Drift was {'' if drift.detected else 'not '}detected: the overlap with the reference is "
        f"about {drift.overlap_estimate:.1%} and at most {drift.overlap_certified:.1%} "
        f"(p = {drift.p_value:.2g})."
    )
    return _TestOutcome("No drift", _failed_if(drift.detected), description)


class _CeilingCalculation(_Calculation[AccuracyCeiling]):
    title = "Accuracy ceiling"

    def read(self, audit: AuditResult) -> _Reading:
        ceiling = audit.accuracy.ceiling
        reference = audit.accuracy.reference
        if ceiling is None or reference is None:
            raise InputError(
                "AccuracyCeiling needs a classifier, as model= or baseline=, and its reference "
                "accuracy: a target in the DataDefinition, label= or p=. "
                + " ".join(audit.warnings)
            )
        outcome = _accuracy_may_hold(audit, max_drop=self.metric.max_drop)
        return _Reading(ceiling, reference, outcome, widgets.ceiling(audit))


def _accuracy_may_hold(result: AuditResult, *, max_drop: float) -> _TestOutcome:
    """Fail when even the ceiling is more than ``max_drop`` below the reference accuracy.

    A measured accuracy that is well below that line, under a ceiling that is not, fails too.
    """
    ceiling = result.accuracy.ceiling
    reference = result.accuracy.reference
    assert ceiling is not None
    assert reference is not None
    claim = (
        "Accuracy is at most"
        if result.accuracy.is_bound
        else "With a guessed accuracy on the shifted rows (q), the ceiling is"
    )
    description = (
        f"{claim} {ceiling:.1%}, against {reference:.1%} on the reference; a drop of "
        f"{100 * max_drop:g} points is allowed. A ceiling cannot show that accuracy is fine."
    )
    status = _failed_if(ceiling < reference - max_drop)
    actual = result.accuracy.actual
    if actual is not None:
        description += f" By the labels it is {actual:.1%}."
        # Three standard errors, so that chance in a small batch does not fail.
        noise = 3 * math.sqrt(actual * (1 - actual) / result.provenance.current.rows)
        if actual + noise < reference - max_drop:
            status = TestStatus.FAIL
    return _TestOutcome("Accuracy may have held", status, description)


class _PoisonCalculation(_Calculation[PoisonedShare]):
    title = "Share of rows flagged"

    def read(self, audit: AuditResult) -> _Reading:
        if not is_checked_for_backdoors(audit):
            raise InputError("PoisonedShare needs a classifier, as model= or in a baseline=.")
        on_clean_rows = audit.provenance.settings["false_alarm_rate"] or 0
        return _Reading(
            audit.poison.rate, on_clean_rows, _no_backdoor(audit), widgets.poison(audit)
        )


def is_checked_for_backdoors(result: AuditResult) -> bool:
    """Tell whether the batch was, which needs a classifier that can be run."""
    return "backdoor" in result.verdicts


def _no_backdoor(result: AuditResult) -> _TestOutcome:
    """Follow the backdoor gate. Drift flags rows too, and that only warns."""
    poison = result.poison
    gate = result.gate("backdoor")
    status = _GATE_STATUSES[gate.status]
    if result.verdict != result.batch_verdict and result.scan:
        finding = _nothing_found(result.scan).description
    elif gate.status == "failed":
        finding = f"A backdoor is {result.verdict.partition('_')[2]}."
    elif result.verdict == "drift" and poison.flagged:
        status = TestStatus.WARNING
        finding = "Some rows are unusual, with no sign of a backdoor."
    elif result.scan is None:
        finding = "Nothing in this batch points to a backdoor. The model itself was not scanned."
    else:
        finding = "Nothing points to a backdoor."
    description = f"{finding} Rows flagged: {poison.flagged:,} ({poison.rate:.1%})."
    return _TestOutcome("No backdoor", status, description)


class _ScanCalculation(_Calculation[BackdoorScan]):
    title = "Triggers found in the model"

    def read(self, audit: AuditResult) -> _Reading:
        if (scan := audit.scan) is None:
            raise InputError("BackdoorScan cannot take scan=False.")
        value = math.nan if scan.verdict == "incomplete" else len(scan.triggers)
        return _Reading(value, 0, _nothing_found(scan), widgets.scan(scan))


def _nothing_found(scan: "ModelScan") -> _TestOutcome:
    """Follow the scan's gate."""
    gate = scan.gate()
    if gate.status == "unjudged":
        description = f"There is no verdict, as {gate.reason}. {gate.remedy}"
    elif gate.status == "failed":
        description = "A backdoor is suspected: the scan found a trigger in the model."
    elif scan.leads:
        description = (
            f"The scan found candidate triggers to check ({len(scan.leads):,}), but no stronger "
            "sign of a backdoor."
        )
    else:
        description = "The scan found no backdoor of the kinds that it searched."
    return _TestOutcome("The scan finds nothing", _GATE_STATUSES[gate.status], description)


class _CheckCalculation(_Calculation[CheckVerdict]):
    title = "Level of a check's verdict"

    def read(self, audit: AuditResult) -> _Reading:
        check = self.metric.check
        if check not in audit.verdicts:
            raise InputError(
                f"The check {check!r} gave no verdict. These did: {', '.join(audit.verdicts)}."
            )
        verdict = worst_verdict(audit.verdicts[check])
        status = _GATE_STATUSES[apply_gate("drift", [verdict]).status]
        outcome = _TestOutcome(f"The {check} check is clean", status, f"Its verdict is {verdict}.")
        level = VERDICTS.index(verdict) if verdict in VERDICTS else math.nan
        return _Reading(level, 0, outcome, widgets.check(audit, check))


class _SpaceCalculation(_Calculation[MostSeparableSpace]):
    title = "Overlap bound in the most separable space"

    def read(self, audit: AuditResult) -> _Reading:
        space = audit.most_separable
        bound, floor = (1.0, 1.0) if space is None else (space.overlap_bound, space.noise_floor)
        return _Reading(bound, floor, _no_space_stands_out(audit), widgets.spaces(audit))


def _no_space_stands_out(result: AuditResult) -> _TestOutcome:
    """Warn when a space shows drift. It only says where; the drift test says whether."""
    name = "No space stands out"
    space = result.most_separable
    if space is None:
        return _TestOutcome(name, TestStatus.SUCCESS, "No space shows drift.")
    where = "in the raw input" if space.kind == "input" else "inside the model"
    description = (
        f"The shift shows best {where}, by the overlap bound or, where that misses it, by the "
        f"drift test. The bound there is {space.overlap_bound:.3f}, and chance gives "
        f"{space.noise_floor:.3f}."
    )
    return _TestOutcome(name, TestStatus.WARNING, description)


def _failed_if(failed: bool) -> TestStatus:
    return TestStatus.FAIL if failed else TestStatus.SUCCESS
