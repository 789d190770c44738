"""The metrics, how each is calculated, and its default test.

Results and tests are Evidently's own classes, so snapshots open without this plugin. Evidently
renders a test's description as Markdown, so no user's text goes into one.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

from evidently import Dataset
from evidently._pydantic_compat import Field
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

from ovl_audit import GATES, AuditResult, InputError
from ovl_audit_evidently import widgets
from ovl_audit_evidently.audits import AuditOptions, audit_for, is_audited

MAX_DROP = 0.02


class OverlapDrift(AuditOptions, SingleValueMetric):  # type: ignore[misc]
    """An upper bound, at confidence ``1 - alpha``, on the overlap with the reference.

    The default test fails when drift is detected. With a model, its layers are compared too.
    """


class AccuracyCeiling(AuditOptions, SingleValueMetric):  # type: ignore[misc]
    """How high a classifier's accuracy can be on the current data, without its labels.

    The default test fails when that is more than ``max_drop`` below the reference accuracy.
    """

    max_drop: float = Field(MAX_DROP, ge=0, le=1)


class PoisonedShare(AuditOptions, SingleValueMetric):  # type: ignore[misc]
    """The share of current rows that are flagged, as poisoned or merely unusual.

    The default test fails when a backdoor is suspected or confirmed.
    """


class MostSeparableSpace(AuditOptions, SingleValueMetric):  # type: ignore[misc]
    """The overlap bound in the space where the shift shows best; 1 if there is no such space.

    The default test warns when there is one.
    """


@dataclass(frozen=True)
class _TestOutcome:
    """The outcome of a default test."""

    name: str
    status: TestStatus
    description: str


_Metric = TypeVar("_Metric", bound=AuditOptions)


class _Calculation(SingleValueCalculation[_Metric], Generic[_Metric], ABC):  # type: ignore[misc]
    """Evidently links each subclass to its metric by the type parameter."""

    @abstractmethod
    def read(self, audit: AuditResult) -> tuple[float, _TestOutcome, list[BaseWidgetInfo]]:
        """Give the metric's value, its default test and its widgets."""

    def calculate(
        self, context: Context, current_data: Dataset, reference_data: Dataset | None
    ) -> SingleValue:
        first = not is_audited(context, self.metric)
        audit = audit_for(context, self.metric)
        value, outcome, shown = self.read(audit)
        result = self.result(float(value))
        # Whatever starts an audit shows its warnings, so that they appear once.
        result.widget = [*shown, *widgets.warnings(audit)] if first else shown
        if self.metric.tests is None and context.configuration.include_tests:
            result.set_tests([self._as_test_result(outcome)])
        return result

    def _as_test_result(self, outcome: _TestOutcome) -> MetricTestResult:
        # No threshold on the value could match the verdict. ValueDrift has the same need, and
        # its placeholder test is one that a process without this plugin can load.
        placeholder = ValueDriftBoundTest(test=ValueDriftTest(), metric_fingerprint=self.id)
        return MetricTestResult(
            id=outcome.name.lower().replace(" ", "_"),
            name=outcome.name,
            description=outcome.description,
            status=outcome.status,
            metric_config=self.to_metric_config(),
            test_config={},
            bound_test=placeholder,
        )


class _DriftCalculation(_Calculation[OverlapDrift]):
    def display_name(self) -> str:
        return "Certified overlap"

    def read(self, audit: AuditResult) -> tuple[float, _TestOutcome, list[BaseWidgetInfo]]:
        return audit.drift.overlap_certified, _no_drift(audit), widgets.drift(audit)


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
    def display_name(self) -> str:
        return "Accuracy ceiling"

    def read(self, audit: AuditResult) -> tuple[float, _TestOutcome, list[BaseWidgetInfo]]:
        if audit.accuracy.ceiling is None:
            raise InputError(
                "AccuracyCeiling needs a classifier, as model= or baseline=, and its reference "
                "accuracy: a target in the DataDefinition, label= or p=. "
                + " ".join(audit.warnings)
            )
        outcome = _accuracy_may_hold(audit, max_drop=self.metric.max_drop)
        return audit.accuracy.ceiling, outcome, widgets.ceiling(audit)


def _accuracy_may_hold(result: AuditResult, *, max_drop: float) -> _TestOutcome:
    """Fail when even the ceiling is more than ``max_drop`` below the reference accuracy.

    A measured accuracy that is well below that line, under a ceiling that is not, warns.
    """
    ceiling, reference = result.accuracy.ceiling, result.accuracy.reference
    assert ceiling is not None
    assert reference is not None
    description = (
        f"Accuracy is at most {ceiling:.1%}, against {reference:.1%} on the reference; a drop of "
        f"{100 * max_drop:g} points is allowed. A ceiling cannot show that accuracy is fine."
    )
    status, actual = _failed_if(ceiling < reference - max_drop), result.accuracy.actual
    if actual is not None:
        description += f" By the labels it is {actual:.1%}."
        # Three standard errors, so that chance in a small batch does not warn.
        noise = 3 * math.sqrt(actual * (1 - actual) / result.provenance.current.rows)
        if status == TestStatus.SUCCESS and actual + noise < reference - max_drop:
            status = TestStatus.WARNING
    return _TestOutcome("Accuracy may have held", status, description)


class _PoisonCalculation(_Calculation[PoisonedShare]):
    def display_name(self) -> str:
        return "Share of rows flagged"

    def read(self, audit: AuditResult) -> tuple[float, _TestOutcome, list[BaseWidgetInfo]]:
        if not predicts_classes(audit):
            raise InputError("PoisonedShare needs a classifier, as model= or in a baseline=.")
        return audit.poison.rate, _no_backdoor(audit), widgets.poison(audit)


def predicts_classes(result: AuditResult) -> bool:
    """Tell whether the model is a classifier, the only kind that is checked for backdoors."""
    predicted = next(result.iter_rows())["predicted"]
    return predicted.dtype.kind != "f" and bool(predicted.notna().any())


def _no_backdoor(result: AuditResult) -> _TestOutcome:
    """Fail on a backdoor. Drift flags rows too, and that only warns."""
    poison = result.poison
    status, finding = TestStatus.SUCCESS, "Nothing points to a backdoor."
    if result.verdict in GATES["backdoor"]:
        status, finding = TestStatus.FAIL, f"A backdoor is {result.verdict.partition('_')[2]}."
    elif result.verdict == "drift" and poison.flagged:
        status, finding = TestStatus.WARNING, "Some rows are unusual, with no sign of a backdoor."
    description = f"{finding} Rows flagged: {poison.flagged:,} ({poison.rate:.1%})."
    return _TestOutcome("No backdoor", status, description)


class _SpaceCalculation(_Calculation[MostSeparableSpace]):
    def display_name(self) -> str:
        return "Overlap bound in the most separable space"

    def read(self, audit: AuditResult) -> tuple[float, _TestOutcome, list[BaseWidgetInfo]]:
        bound = 1.0 if audit.most_separable is None else audit.most_separable.overlap_bound
        return bound, _no_space_stands_out(audit), widgets.spaces(audit)


def _no_space_stands_out(result: AuditResult) -> _TestOutcome:
    """Warn when a space shows drift. It only says where; the drift test says whether."""
    name, space = "No space stands out", result.most_separable
    if space is None:
        return _TestOutcome(name, TestStatus.SUCCESS, "No space shows drift.")
    where = "in the raw input" if space.kind == "input" else "inside the model"
    description = (
        f"The shift shows best {where}, by the overlap bound or, where that misses it, by the "
        f"witness. The bound there is {space.overlap_bound:.3f}, and chance gives "
        f"{space.noise_floor:.3f}."
    )
    return _TestOutcome(name, TestStatus.WARNING, description)


def _failed_if(failed: bool) -> TestStatus:
    return TestStatus.FAIL if failed else TestStatus.SUCCESS
