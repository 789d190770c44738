"""Every metric from one audit."""

from evidently.core.container import MetricContainer
from evidently.core.metric_types import Metric
from evidently.core.report import Context
from evidently.legacy.model.widget import BaseWidgetInfo
from pydantic.v1 import Field

from ovl_audit import AuditResult
from ovl_audit_evidently import widgets
from ovl_audit_evidently.audits import AuditOptions, Sides, audit_for, remember
from ovl_audit_evidently.metrics import (
    MAX_DROP,
    AccuracyCeiling,
    BackdoorScan,
    CheckVerdict,
    EstimatedPerformance,
    MostSeparableSpace,
    OverlapDrift,
    PoisonedShare,
    is_checked_for_backdoors,
)


class OverlapAuditPreset(AuditOptions, MetricContainer):  # type: ignore[misc]
    """An audit's verdict and every metric that applies, from one pass through the model.

    This takes the options that `AuditOptions` describes, and two more.

    Attributes
    ----------
    max_drop
        How far the accuracy ceiling may lie below the accuracy on the reference before its test
        fails. The default is 0.02.
    save_to
        A folder for the audit's own `report.html` and other files. By default they are not saved.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from evidently import Report
    >>> reference = pd.DataFrame({"age": np.random.default_rng(0).normal(40, 10, 300)})
    >>> report = Report([OverlapAuditPreset()], include_tests=True)
    >>> test = report.run(reference + 20, reference).tests_results[0]
    >>> test.name, test.status.value
    ('No drift', 'FAIL')
    """

    max_drop: float = Field(default=MAX_DROP, ge=0, le=1)
    save_to: str | None = None

    def generate_metrics(self, context: Context) -> list[Metric]:
        sides = Sides.of_report(context)
        audit = audit_for(context, self, sides)
        if self.save_to is not None:
            audit.save(self.save_to)
        options = {**self.audit_options(), "tests": None if self.include_tests else []}
        metrics = [OverlapDrift(**options)]
        if is_checked_for_backdoors(audit):
            metrics.append(PoisonedShare(**options))
        metrics.append(MostSeparableSpace(**options))
        if audit.accuracy.ceiling is not None:
            # The others stay where they would be if the logged predictions were left out.
            is_added = audit.provenance.is_logged and audit.provenance.settings["p"] is None
            ceiling = AccuracyCeiling(**options, max_drop=self.max_drop)
            metrics.insert(len(metrics) if is_added else 1, ceiling)
        # Last, since programs read the others by position. These are shown first.
        if audit.performance is not None:
            metrics.append(EstimatedPerformance(**options))
        if audit.scan is not None:
            scan = BackdoorScan(**options)
            # It names the option, which a baseline may only have implied.
            remember(context, scan, sides, audit)
            metrics.append(scan)
        return [*metrics, *(CheckVerdict(**options, check=name) for name in _other_checks(audit))]

    def render(
        self,
        context: Context,
        child_widgets: list[tuple[str | None, list[BaseWidgetInfo]]] | None = None,
    ) -> list[BaseWidgetInfo]:
        audit = audit_for(context, self, Sides.of_report(context))
        last = (audit.performance is not None) + (audit.scan is not None)
        last += len(_other_checks(audit))
        if child_widgets and last:
            child_widgets = [*reversed(child_widgets[-last:]), *child_widgets[:-last]]
        below = super().render(context, child_widgets)
        return [*widgets.verdict(audit), *widgets.causes(audit), *widgets.warnings(audit), *below]


def _other_checks(audit: AuditResult) -> list[str]:
    """Name the checks that give a verdict and have no metric of their own."""
    return [check for check in audit.other_sections if check in audit.verdicts]
