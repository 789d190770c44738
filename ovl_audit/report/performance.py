"""Whether the model is hurt, in plain words. The report and the history page share them."""

from collections.abc import Sequence
from dataclasses import dataclass

from ovl_audit.findings import MetricEstimate, Performance, Source, Status
from ovl_audit.formatting import count, joined, quoted_name
from ovl_audit.performance.metrics import METRICS
from ovl_audit.performance.skill import shortfall

STATUS_LABELS: dict[Status, str] = {"usual": "No worse", "worse": "Worse", "unknown": "Unknown"}
SOURCE_LABELS: dict[Source, str] = {
    "model": "No labels",
    "earlier_labels": "Earlier labels",
    "sampled_labels": "Some labels",
    "labels": "All labels",
}
METRIC_HEADINGS = ("Metric", "Now", "95% interval", "Reference", "Status")
_MAX_CLASSES = 5


@dataclass(frozen=True)
class MetricLine:
    """One metric as the cells of a table."""

    label: str
    now: str
    interval: str
    reference: str
    status: Status

    @property
    def cells(self) -> tuple[str, ...]:
        """The text under each of ``METRIC_HEADINGS``."""
        return self.label, self.now, self.interval, self.reference, STATUS_LABELS[self.status]


def metric_label(metric: str) -> str:
    """Name a metric at the start of a line."""
    return METRICS[metric].title


def metric_value(metric: str, value: float | None) -> str:
    """Show a metric as people usually write it.

    >>> metric_value("recall", 0.8126), metric_value("roc_auc", 0.9), metric_value("mae", 1234.56)
    ('81.3%', '0.900', '1,235')
    """
    return METRICS[metric].format(value)


def metric_range(metric: str, low: float | None, high: float | None) -> str:
    """Show an interval."""
    if low is None or high is None:
        return "n/a"
    return f"{metric_value(metric, low)} to {metric_value(metric, high)}"


def is_measured(performance: Performance) -> bool:
    """Tell whether the figures come from this batch's own labels."""
    return performance.source in ("labels", "sampled_labels")


def finding(performance: Performance) -> str:
    """Say in one sentence whether the model is hurt."""
    measured = is_measured(performance)
    if performance.no_skill and performance.status != "worse":
        return no_skill(performance.no_skill)
    if performance.status == "usual":
        return (
            "The model is doing no worse than usual."
            if measured
            else "There is no sign that the model is doing worse."
        )
    if performance.status == "unknown":
        return (
            "The labels do not settle whether the model is doing worse."
            if measured
            else "Only labels can tell whether the model is doing worse."
        )
    subject = "The model is" if measured else "The model appears to be"
    worse = _worse_metrics(performance)
    if performance.metric in worse:
        return f"{subject} doing worse."
    if performance.worse_classes:
        return f"The model is doing worse on {_classes(performance)}."
    if worse:
        return f"{subject} doing worse on {_metrics(worse)}."
    since = f" since window {quoted_name(performance.lasting.since)}" if performance.lasting else ""
    return f"The model {'has' if measured else 'appears to have'} been doing worse{since}."


def estimate(performance: Performance) -> str:
    """Give the leading metric with its interval, and whatever else has fallen."""
    metric = performance.metric
    label = metric_label(metric)
    now = metric_value(metric, performance.estimate)
    reference = metric_value(metric, performance.reference)
    if performance.estimate is None:
        sentences = [f"{label} is not defined on these rows. It was {reference} on the reference."]
    else:
        verb = "is" if performance.actual is not None else "is estimated at"
        interval = metric_range(metric, performance.low, performance.high)
        sentences = [
            f"{label} {verb} {now} (95% interval {interval}), against {reference} on the reference."
        ]
    return " ".join(sentences + other_falls(performance))


def other_falls(performance: Performance) -> list[str]:
    """Describe the falls that the leading metric of one batch does not show."""
    metric = performance.metric
    sentences = []
    others = [name for name in _worse_metrics(performance) if name != metric]
    if others and metric not in _worse_metrics(performance):
        found = performance.metrics[others[0]]
        before, after = (metric_value(others[0], v) for v in (found.reference, found.estimate))
        sentences.append(f"{metric_label(others[0])} went from {before} to {after}.")
    if performance.worse_classes and performance.label_selection == "by_outcome":
        sentences.append(f"The labels show more misses than usual of {_classes(performance)}.")
    elif performance.worse_classes:
        sentences.append(f"Among the rarer classes, recall fell for {_classes(performance)}.")
    if fall := performance.lasting:
        is_worse = performance.status == "worse"
        opening = "The degradation has lasted" if is_worse else "This follows a degradation"
        sentences.append(
            f"{opening}: over {count(fall.windows, 'window')} from {quoted_name(fall.since)}, "
            f"{_metrics([metric])} averaged {metric_value(metric, fall.estimate)} "
            f"({metric_range(metric, fall.low, fall.high)})."
        )
    return sentences


def basis(performance: Performance, rows: int) -> str:
    """Say what the figures rest on, and what they cannot see."""
    if performance.source == "labels":
        return f"Measured on the labels of all {count(performance.labelled, 'row')}."
    if performance.source == "sampled_labels":
        return f"This rests on the labels of {performance.labelled:,} of {count(rows, 'row')}."
    text = "Estimated from the inputs and the model's outputs"
    if performance.source == "earlier_labels":
        text += ", and corrected by the labels of earlier windows"
    if performance.label_selection == "by_outcome":
        text += (
            f". Its own labels, on {count(performance.labelled, 'row')}, cover only some outcomes"
        )
    elif performance.labelled:
        text += f". Its own labels, on {count(performance.labelled, 'row')}, are too few to go by"
    text += (
        ". Without labels on this data, a change in the right answers (concept drift) cannot be "
        "seen."
    )
    if _is_worse_by_replay(performance):
        text += (
            " The status comes from breaking labelled reference rows in the same way and "
            "measuring the harm. An interval can still include the reference's value, since it "
            "also allows for other differences between the two sets of rows."
        )
    return text


def _is_worse_by_replay(performance: Performance) -> bool:
    """Tell whether a label-free status is "worse" though an interval does not show it."""
    if performance.status != "worse" or performance.lasting:
        return False
    worse = [performance.metrics[name] for name in _worse_metrics(performance)]
    return not worse or any(
        found.low <= found.reference <= found.high
        for found in worse
        if found.low is not None and found.high is not None
    )


def metric_lines(performance: Performance) -> list[MetricLine]:
    """List every metric, the leading one first."""

    def line(metric: str, found: MetricEstimate) -> MetricLine:
        now, reference = (metric_value(metric, v) for v in (found.estimate, found.reference))
        interval = metric_range(metric, found.low, found.high)
        return MetricLine(metric_label(metric), now, interval, reference, found.status)

    names = sorted(performance.metrics, key=lambda name: name != performance.metric)
    return [line(name, performance.metrics[name]) for name in names]


def metrics_note(performance: Performance) -> str:
    """Give the usual range, and say which classes the metrics are for."""
    usual = metric_range(performance.metric, performance.usual_low, performance.usual_high)
    text = f"The usual range of {_metrics([performance.metric])} is {usual}."
    others = [found for name, found in performance.metrics.items() if name != performance.metric]
    is_worse = performance.metric in _worse_metrics(performance)
    if is_worse and any(found.status != "worse" for found in others):
        text += " The other metrics need a larger degradation to count as worse."
    worse = [name for name, found in performance.metrics.items() if found.status == "worse"]
    if performance.status != "worse" and worse:
        text += (
            f" The status leaves out {_metrics(worse)}. To judge by another metric, set the "
            "option metric."
        )
    if performance.weight_column is not None:
        text += f" Rows count by their weight in {quoted_name(performance.weight_column)}."
    if "recall" not in performance.metrics:
        return text
    if performance.positive_class is None:
        return f"{text} Precision, recall and F1 are macro averages."
    positive = quoted_name(performance.positive_class)
    text += f" Precision, recall and F1 are for class {positive}"
    if performance.threshold is None:
        return f"{text}."
    return f"{text}, which is predicted at a probability of {performance.threshold:g} or more."


def _worse_metrics(performance: Performance) -> list[str]:
    return [
        name
        for name, found in performance.metrics.items()
        if found.status == "worse" and METRICS[name].sets_status(performance.metric)
    ]


def _metrics(names: Sequence[str]) -> str:
    return joined([METRICS[name].label for name in names])


def _classes(performance: Performance) -> str:
    classes = performance.worse_classes
    names = [quoted_name(label) for label in classes]
    return f"{'class' if len(classes) == 1 else 'classes'} {joined(names, _MAX_CLASSES)}"


def no_skill(cause: str) -> str:
    """Say that the model's answers on its own reference are of no use, as that cause implies."""
    return f"The model {shortfall(cause)} on its own reference."
