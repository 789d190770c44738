"""The ``evidently`` destination of the command line."""

import pandas as pd
from evidently import Report
from evidently.core.metric_types import Metric
from evidently.core.report import Context
from pydantic.v1 import PrivateAttr

from ovl_audit import AuditResult, InputError, as_location, replacing
from ovl_audit_evidently.audits import Sides, remember
from ovl_audit_evidently.preset import OverlapAuditPreset


class _FinishedAuditPreset(OverlapAuditPreset):
    """Shows an audit that has already been run."""

    _result: AuditResult = PrivateAttr()

    def __init__(self, result: AuditResult) -> None:
        super().__init__()
        object.__setattr__(self, "_result", result)

    def generate_metrics(self, context: Context) -> list[Metric]:
        remember(context, self, Sides.of_report(context), self._result)
        return super().generate_metrics(context)


def publish(result: AuditResult, *, target: str, name: str) -> str:
    """Write an audit as an Evidently HTML report to the file ``target``, and give its path."""
    # Evidently will not run without a dataset, though nothing here reads it.
    unread = pd.DataFrame({"rows": [result.provenance.current.rows]})
    snapshot = Report([_FinishedAuditPreset(result)], include_tests=True).run(unread, name=name)
    path = as_location(target)
    try:
        with replacing(path) as staged:
            staged.write_text(snapshot.get_html_str(as_iframe=False), encoding="utf-8")
    except (InputError, OSError) as error:
        raise InputError(f"The Evidently report cannot be written to {path}. {error}") from error
    return str(path)
