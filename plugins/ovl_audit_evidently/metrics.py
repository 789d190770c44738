"""The metrics, and how each is read from an audit.

Results and tests are Evidently's own classes, so snapshots open without this plugin.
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
from ovl_audit_evidently import default_tests, widgets
from ovl_audit_evidently.audits import AuditOptions, Sides, audit_for, finished_audit
from ovl_audit_evidently.default_tests import DefaultTest

if TYPE_CHECKING:
    pass

MAX_DROP = 0.02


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
class _Reading:
    """A value, the one that ``Reference(...)`` tests compare it with, its test and widgets."""

    value: float
    reference: float
    outcome: DefaultTest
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
            outcome = DefaultTest("Audited", TestStatus.ERROR, text)
            shown = widgets.failure(error)
            reading = _Reading(math.nan, math.nan, outcome, shown)
        result = self.result(float(reading.value))
        result.widget = [*widgets.heading(self.display_name()), *shown] if group else shown
        if self.metric.tests is None and context.configuration.include_tests:
            result.set_tests([self._as_test_result(reading.outcome, group)])
        return result, self.result(float(reading.reference))

    def _as_test_result(self, outcome: DefaultTest, group: str) -> MetricTestResult:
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
        outcome = default_tests.not_worse(performance, name, found)
        if self.metric.metric is not None:
            outcome = replace(outcome, name=f"{METRICS[name].title} is not worse")
        return _Reading(value, found.reference, outcome, shown)


class _DriftCalculation(_Calculation[OverlapDrift]):
    title = "Certified overlap"

    def read(self, audit: AuditResult) -> _Reading:
        return _Reading(
            audit.drift.overlap_certified, 1, default_tests.no_drift(audit), widgets.drift(audit)
        )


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
        outcome = default_tests.accuracy_may_hold(audit, max_drop=self.metric.max_drop)
        return _Reading(ceiling, reference, outcome, widgets.ceiling(audit))


class _PoisonCalculation(_Calculation[PoisonedShare]):
    title = "Share of rows flagged"

    def read(self, audit: AuditResult) -> _Reading:
        if not is_checked_for_backdoors(audit):
            raise InputError("PoisonedShare needs a classifier, as model= or in a baseline=.")
        on_clean_rows = audit.provenance.settings["false_alarm_rate"] or 0
        return _Reading(
            audit.poison.rate,
            on_clean_rows,
            default_tests.no_backdoor(audit),
            widgets.poison(audit),
        )


def is_checked_for_backdoors(result: AuditResult) -> bool:
    """Tell whether the batch was, which needs a classifier that can be run."""
    return "backdoor" in result.verdicts


class _ScanCalculation(_Calculation[BackdoorScan]):
    title = "Triggers found in the model"

    def read(self, audit: AuditResult) -> _Reading:
        if (scan := audit.scan) is None:
            raise InputError("BackdoorScan cannot take scan=False.")
        value = math.nan if scan.verdict == "incomplete" else len(scan.triggers)
        return _Reading(value, 0, default_tests.nothing_found(scan), widgets.scan(scan))


class _CheckCalculation(_Calculation[CheckVerdict]):
    title = "Level of a check's verdict"

    def read(self, audit: AuditResult) -> _Reading:
        check = self.metric.check
        if check not in audit.verdicts:
            raise InputError(
                f"The check {check!r} gave no verdict. These did: {', '.join(audit.verdicts)}."
            )
        verdict = worst_verdict(audit.verdicts[check])
        status = default_tests.GATE_STATUSES[apply_gate("drift", [verdict]).status]
        outcome = DefaultTest(f"The {check} check is clean", status, f"Its verdict is {verdict}.")
        level = VERDICTS.index(verdict) if verdict in VERDICTS else math.nan
        return _Reading(level, 0, outcome, widgets.check(audit, check))


class _SpaceCalculation(_Calculation[MostSeparableSpace]):
    title = "Overlap bound in the most separable space"

    def read(self, audit: AuditResult) -> _Reading:
        space = audit.most_separable
        bound, floor = (1.0, 1.0) if space is None else (space.overlap_bound, space.noise_floor)
        return _Reading(
            bound, floor, default_tests.no_space_stands_out(audit), widgets.spaces(audit)
        )
