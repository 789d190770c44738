"""Turns what a comparison kept of the rows into its findings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ovl_audit.auditing.scan import ScanResult
from ovl_audit.comparing.segments import (
    SegmentColumns,
    found_segments,
    named_segments,
    worse_classes,
)
from ovl_audit.comparing.strata import WeightedPair
from ovl_audit.comparing.totals import ComparisonTotals
from ovl_audit.findings import ComparisonFindings, ComparisonProvenance, MetricChange
from ovl_audit.formatting import count
from ovl_audit.messages import Note, quoted, sentences
from ovl_audit.performance.metrics import METRICS, Metric, metrics_for
from ovl_audit.performance.skill import MISREADINGS, lack_of_skill, shortfall
from ovl_audit.performance.task import Task

_LABEL_MORE = "Label the rows that `rows_to_label` picks, and compare again."


def judge(
    task: Task,
    totals: ComparisonTotals,
    weighted: WeightedPair | None,
    columns: SegmentColumns,
    margin: float | None,
    scan: ScanResult | None,
    provenance: ComparisonProvenance,
    notes: list[Note],
) -> ComparisonFindings:
    """Compare the models by every metric, in every segment and class, and give the status."""
    headline = METRICS[task.headline]
    metrics = {}
    for metric in metrics_for(task):
        own = margin if metric is headline else None
        metrics[metric.name] = (
            weighted.change(metric, own) if weighted else MetricChange(margin=own)
        )
    leading = metrics[headline.name]
    unskilled = _unskilled(weighted) if weighted else {}
    if leading.difference is None or weighted is None:
        doubt: tuple[str, str] | None = _why_unmeasured(headline, totals, weighted)
    elif totals.labels_are_selective():
        reason = "the rows that have a label are unlike the rest, as when mostly frauds get one"
        doubt = reason, "Label all the rows, or give the labels of a random part only."
    else:
        doubt = _why_misleading(leading, weighted, unskilled)
    if leading.status != "worse":
        doubt = _fault_of_challenger(totals, scan) or doubt
    if doubt:
        leading = replace(leading, status="unknown")
    elif leading.status == "unknown":
        reason = f"the interval does not rule out that {headline.label} is worse by the margin"
        doubt = reason, "Compare on more labelled rows, or give a wider `margin`."
    segments = found_segments(columns, weighted, headline, margin) if weighted else []
    segments += named_segments(columns, totals.named_sizes, weighted, headline, margin)
    notes = [*notes, *_notes(task, totals, weighted)]
    for role, cause in unskilled.items():
        text = f"The {role} {_lacks_skill(cause)}"
        notes.append(Note("no_skill", text, advice=cause, severity="serious"))
    return ComparisonFindings(
        **vars(leading),
        metric=headline.name,
        reason=doubt[0] if doubt else None,
        remedy=doubt[1] if doubt else "",
        positive_class=task.positive_class,
        rows=totals.rows,
        labelled=totals.labelled_rows,
        changed=totals.changed_rows,
        changed_share=totals.changed_rows / totals.rows,
        metrics=metrics,
        segments=tuple(segments),
        classes=worse_classes(weighted) if weighted else None,
        scan=scan,
        provenance=provenance,
        warnings=sentences(notes, include_data=columns.settings.include_data),
    )


def _lacks_skill(cause: str) -> str:
    return f"{shortfall(cause)} on these rows"


def _unskilled(weighted: WeightedPair) -> dict[str, str]:
    """Give the likely cause for each model that does no better than a constant."""
    # The test counts rows, so the weights must average 1.
    pair = weighted.pair.with_columns(weights=weighted.stands_for / weighted.stands_for.mean())
    answers = {"champion": pair.champion, "challenger": pair.challenger}
    causes = {role: lack_of_skill(weighted.task, rows) for role, rows in answers.items()}
    return {role: cause for role, cause in causes.items() if cause}


def _why_misleading(
    leading: MetricChange, weighted: WeightedPair, unskilled: dict[str, str]
) -> tuple[str, str] | None:
    """Give why a measured difference says nothing of which model is better, and the remedy.

    With classes in the wrong order, for one, the weaker model has the higher accuracy.
    """
    if unskilled.get("champion") in MISREADINGS:
        return f"the champion {_lacks_skill(unskilled['champion'])}", unskilled["champion"]
    if leading.status == "worse":
        return None
    if "challenger" in unskilled:
        return f"the challenger {_lacks_skill(unskilled['challenger'])}", unskilled["challenger"]
    task = weighted.task
    if task.classes and task.headline != "recall" and not np.ptp(weighted.pair.labels):
        return "all the labels are of one class", "Add rows of the other classes."
    return None


def _fault_of_challenger(
    totals: ComparisonTotals, scan: ScanResult | None
) -> tuple[str, str] | None:
    """Give what keeps a challenger from passing whatever its metric says, and the remedy."""
    if scan and scan.triggers:
        return "the scan found a trigger in the challenger", "Check where the model came from."
    if scan and (gate := scan.gate()).reason:
        return gate.reason, gate.remedy
    if totals.newly_broken:
        rows = count(totals.newly_broken, "row")
        reason = f"the challenger gives NaN or infinite values for {rows} that the champion answers"
        return reason, "Check how it treats missing and extreme values."
    return None


def _why_unmeasured(
    metric: Metric, totals: ComparisonTotals, weighted: WeightedPair | None
) -> tuple[str, str]:
    if totals.unknown and not totals.labelled_rows:
        return "no label is an answer that the models can give", "Check `label` and `classes`."
    if not totals.labelled_rows:
        return "no row has a label", "Label the rows that `rows_to_label` picks, and give `label`."
    if totals.labels_are_one_sided():
        return "only rows of one class have a label", _LABEL_MORE
    if weighted is None:
        return "too few of the rows have a label to represent the others", _LABEL_MORE
    if weighted.assumed.any():
        return f"{metric.label} also needs labels for rows on which the models agree", _LABEL_MORE
    reason = f"{metric.label} could not be measured for both models: it needs {metric.needs}"
    return reason, "Compare on more labelled rows, or by another `metric`."


def _notes(task: Task, totals: ComparisonTotals, weighted: WeightedPair | None) -> Iterator[Note]:
    if totals.unknown:
        kind = "a class of either model" if task.classes else "numbers"
        yield Note(
            "unknown_labels",
            f"Some labels are not {kind}, and count as missing",
            values=tuple(map(quoted, sorted(totals.unknown))),
            severity="serious",
        )
    for role, rows in totals.broken.items():
        if rows:
            text = f"The {role} gave NaN or infinite values for {count(rows, 'row')}"
            yield Note("model_not_finite", text, severity="serious")
    if task.classes and totals.changed_rows > totals.rows / 2:
        text = "The two models disagree on most rows"
        advice = (
            "Check that each gets its columns, and names its classes, in the right order. If these "
            "are only the rows that were picked for labels, the differences are overstated: give "
            "all the rows, with no label for the others."
        )
        yield Note("mostly_changed", text, advice=advice, severity="serious")
    if weighted and totals.labelled_rows < totals.rows:
        yield Note(
            "some_labels",
            f"Only {totals.labelled_rows:,} of the {totals.rows:,} rows have a label",
            advice="They are weighted to stand for all rows. That is right if they were picked at "
            "random or by the models' answers, and not if by their outcome.",
        )
    if weighted and weighted.labelled < totals.labelled_rows:
        text = (
            f"The metrics rest on {weighted.labelled:,} of the {totals.labelled_rows:,} labelled "
            "rows"
        )
        yield Note("labels_sampled", text, severity="info")
