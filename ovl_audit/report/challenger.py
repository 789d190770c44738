"""A comparison of a challenger with the champion, in plain words and as lines of tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from ovl_audit.findings import ComparisonFindings, ComparisonStatus, MetricChange, SegmentChange
from ovl_audit.formatting import count, joined, name, percent, printable, quoted_name
from ovl_audit.performance.metrics import METRICS, Metric
from ovl_audit.report import scan as scan_words
from ovl_audit.report.banner import Banner

STATUS_LABELS: dict[ComparisonStatus, str] = {
    "better": "Better",
    "no_worse": "No worse",
    "worse": "Worse",
    "unknown": "Unknown",
}
_HEADLINES: dict[ComparisonStatus, str] = {
    "better": "The challenger is better than the champion.",
    "no_worse": "The challenger is no worse than the champion.",
    "worse": "The challenger is worse than the champion.",
    "unknown": "It is not known whether the challenger is as good as the champion.",
}
#: The JSON has them all.
_MAX_LINES = 40


@dataclass(frozen=True)
class ChangeLine:
    """One line of a table. ``rows`` is empty for a metric."""

    label: str
    rows: str
    metric: Metric
    change: MetricChange

    @property
    def values(self) -> tuple[str, str]:
        """The champion's value and the challenger's."""
        return self.metric.format(self.change.champion), self.metric.format(self.change.challenger)

    @property
    def difference(self) -> str:
        """The difference with its sign."""
        return signed(self.metric, self.change.difference)

    @property
    def interval(self) -> str:
        """The interval of the difference, or nothing."""
        if self.change.low is None:
            return ""
        return f"{signed(self.metric, self.change.low)} to {signed(self.metric, self.change.high)}"

    @property
    def margin(self) -> str:
        """The margin."""
        return self.metric.format(self.change.margin)

    @property
    def status(self) -> str:
        """The status as a word or two."""
        is_measured = self.change.difference is not None
        return STATUS_LABELS[self.change.status] if is_measured else "Not measured"

    @property
    def cells(self) -> tuple[str, ...]:
        """The line under :attr:`ChangeTable.headings`."""
        figures = (*self.values, self.difference, self.interval, self.rows or self.margin)
        return (self.label, *figures, self.status)


@dataclass(frozen=True)
class ChangeTable:
    """Lines under a title. ``subject`` heads their labels."""

    title: str
    subject: str
    lines: list[ChangeLine]
    note: str

    @property
    def headings(self) -> tuple[str, ...]:
        """The heading of each cell."""
        size = "Rows" if self.lines[0].rows else "Margin"
        return (
            self.subject,
            "Champion",
            "Challenger",
            "Difference",
            "95% interval",
            size,
            "Status",
        )


def signed(metric: Metric, value: float | None) -> str:
    """Write a difference as its metric is written, with a sign."""
    if not value:
        return metric.format(value)
    sign = "+" if value > 0 else "\N{MINUS SIGN}"
    shown = metric.format(abs(value))
    return sign + (f"{abs(value):.2%}" if shown.startswith("<") else shown)


def comparison_banner(found: ComparisonFindings) -> Banner:
    """Sum up a comparison. It is green only if nothing was found to be worse anywhere."""
    status = found.status
    badges: list[tuple[str, str]] = [(status, STATUS_LABELS[status])]
    if found.scan and found.scan.triggers:
        badges = badges if status == "worse" else []
        badges.insert(0, ("backdoor_suspected", scan_words.LABELS[found.scan.verdict]))
        goal = scan_words.goal(found.scan.triggers)
        text = f"The challenger may have a backdoor: a trigger sends clean rows {goal}."
        return Banner("backdoor_suspected", badges, text)
    if found.scan and not found.scan.complete:
        badges.append(("incomplete", scan_words.LABELS["incomplete"]))
    if status in ("better", "no_worse") and worse_parts(found):
        text = f"{_HEADLINES[status][:-1]} overall, but worse in some ways."
        return Banner("drift", [*badges, ("drift", "Worse in part")], text)
    return Banner(status, badges, _HEADLINES[status])


def subject(found: ComparisonFindings) -> str:
    """Say what was compared with what."""
    origin = found.provenance
    data = name(PurePath(origin.data.name).name or origin.data.name)
    return (
        f"{name(origin.challenger.name)} against the champion {name(origin.champion.name)}, on "
        f"{count(found.rows, 'row')} ({data})"
    )


def explanation(found: ComparisonFindings) -> list[str]:
    """Give the sentences that follow the headline."""
    metric = METRICS[found.metric]
    line = ChangeLine("", "", metric, found)
    lines = []
    if found.difference is not None:
        before, after = line.values
        lead = f"{metric.title} is {after} against {before}, a difference of"
        if found.champion is None:
            lead = f"{metric.title} differs by"
        # A share changes by points, where "%" would read as a ratio.
        unit = " points" if metric.is_share and line.margin.endswith("%") else ""
        difference, interval, margin = (
            text.replace("%", "") + unit if unit else text
            for text in (line.difference, line.interval, line.margin)
        )
        lines.append(f"{lead} {difference} (95% interval {interval}). The margin is {margin}.")
    if found.reason:
        lines.append(f"{found.reason[:1].upper()}{found.reason[1:]}.")
    lines.append(
        f"The models answer differently on {found.changed:,} of {count(found.rows, 'row')} "
        f"({percent(found.changed_share)})."
    )
    if parts := worse_parts(found):
        lines.append(f"The challenger is worse {joined(parts)}.")
    return lines


def worse_parts(found: ComparisonFindings) -> list[str]:
    """Say in what the challenger is worse, besides the headline metric."""
    metrics = [
        METRICS[key].label
        for key, change in found.metrics.items()
        if change.status == "worse" and key != found.metric
    ]
    segments = sum(segment.status == "worse" for segment in found.segments)
    classes = len(found.classes or ())
    parts = [f"in {count(segments, 'segment')}"] if segments else []
    parts += [f"for {classes:,} {'class' if classes == 1 else 'classes'}"] if classes else []
    return [*parts, f"by {joined(metrics)}"] if metrics else parts


def next_step(found: ComparisonFindings) -> str:
    """Say what to do."""
    if found.scan and found.scan.triggers:
        return scan_words.next_steps(found.scan)[0]
    if found.status == "unknown":
        return found.gate().advice(str)
    if found.status == "worse":
        return "Keep the champion."
    if worse_parts(found):
        return "Before promoting it, check that what got worse is acceptable."
    return ""


def change_tables(found: ComparisonFindings) -> list[ChangeTable]:
    """Lay out the metrics, what got worse, and each named column."""
    tables = []
    metrics = [
        ChangeLine(METRICS[key].title, "", METRICS[key], change)
        for key, change in sorted(found.metrics.items(), key=lambda item: item[0] != found.metric)
    ]
    if any(line.change.difference is not None for line in metrics):
        note = f"Only {METRICS[found.metric].label} sets the status."
        if found.positive_class is not None:
            note += f" The positive class is {quoted_name(found.positive_class)}."
        note += _measure_note(found)
        tables.append(ChangeTable("Every metric", "Metric", metrics, note))
    searched = [segment for segment in found.segments if segment.value is None]
    if worse := [*searched, *(found.classes or ())]:
        labels = [f"{s.description[:1].upper()}{s.description[1:]}" for s in worse]
        labels = [
            f"{text}: {METRICS[s.metric].label}" for text, s in zip(labels, worse, strict=True)
        ]
        note = "These rows were picked for being worse, so their differences may be overstated."
        tables.append(_segment_table("Where it got worse", "Rows where", labels, worse, note))
    named = [segment for segment in found.segments if segment.value is not None]
    for column in dict.fromkeys(segment.columns[0] for segment in named):
        own = [segment for segment in named if segment.columns[0] == column]
        title = f"{METRICS[found.metric].title} by {quoted_name(column)}"
        note = (
            "Each status is corrected for the number of segments tested, so it needs more "
            "evidence than the interval alone."
        )
        tables.append(_segment_table(title, "Value", [name(s.value) for s in own], own, note))
    return tables


def coverage(found: ComparisonFindings) -> str:
    """Say what was looked for and not found, and what was not looked for."""
    parts = []
    if all(change.difference is None for change in found.metrics.values()):
        parts.append("No metric, segment or class was measured.")
    else:
        if not any(segment.value is None for segment in found.segments):
            parts.append("The search found no segment that degraded more than the other rows did.")
        if found.classes == ():
            parts.append("No class was shown to be worse.")
        elif found.classes is None and METRICS[found.metric].task == "classifier":
            parts.append("Classes were not compared, which needs labels where the models agree.")
    if found.scan is None:
        parts.append("The challenger was not scanned for backdoors.")
    return " ".join(parts)


def provenance_lines(found: ComparisonFindings) -> list[tuple[str, str]]:
    """List what is needed to repeat a comparison."""
    origin = found.provenance
    lines = []
    for role, model in (("Champion", origin.champion), ("Challenger", origin.challenger)):
        lines += [(role, name(model.name)), (f"{role} SHA-256", model.sha256 or "")]
    settings = {k: v for k, v in origin.settings.items() if v not in (None, [], {})}
    lines += [
        ("Data", f"{name(origin.data.name)}, {count(found.rows, 'row')}"),
        ("Data SHA-256", origin.data.sha256),
        ("Settings", ", ".join(f"{key}={name(v)}" for key, v in settings.items())),
        ("Versions", ", ".join(f"{key} {version}" for key, version in origin.versions.items())),
    ]
    return [(label, printable(value)) for label, value in lines if value]


def _measure_note(found: ComparisonFindings) -> str:
    """State the thresholds and the weights, if any were given."""
    settings = found.provenance.settings
    before, after = (
        settings[f"{role}_options"].get("threshold", settings["threshold"])
        for role in ("champion", "challenger")
    )
    note = f" The threshold is {before}." if before else ""
    if before != after:
        note = f" The champion's threshold is {before or 'its own'}, and the challenger's is "
        note += f"{after or 'its own'}."
    if settings["weight_column"]:
        note += f" Rows are weighted by {quoted_name(settings['weight_column'])}."
    return note


def _segment_table(
    title: str, subject: str, labels: Sequence[str], segments: Sequence[SegmentChange], note: str
) -> ChangeTable:
    lines = [
        ChangeLine(label, f"{segment.rows:,}", METRICS[segment.metric], segment)
        for label, segment in zip(labels, segments, strict=True)
    ]
    if len(lines) > _MAX_LINES:
        note += f" {len(lines) - _MAX_LINES:,} more are listed in compare.json."
    return ChangeTable(title, subject, lines[:_MAX_LINES], note)
