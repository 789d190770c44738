"""The top of a report: its colour, its badges and its headline."""

from dataclasses import dataclass, replace

from ovl_audit.findings import BACKDOORS, Cause, Findings, ModelScan, Performance, Verdict, Verdicts
from ovl_audit.formatting import percent, quoted_name
from ovl_audit.report import causes, ceiling
from ovl_audit.report import performance as words
from ovl_audit.report import scan as scan_words
from ovl_audit.report.verdict import VERDICT_LABELS, drifts_by_labels
from ovl_audit.spaces import Label

_WORSE = ("worse", "Performance worse")
#: Stands in for "Clean" beside a fall, where that word would read as all being well.
_NO_DRIFT = ("unknown", "No drift found")


@dataclass(frozen=True)
class Banner:
    """The top of a report. ``tone`` and each badge's first item are a verdict or a status.

    A report is green only if neither the verdict nor the performance gives cause for doubt.
    """

    tone: str
    badges: list[tuple[str, str]]
    headline: str

    @property
    def title(self) -> str:
        """The badges on one line."""
        return " · ".join(label for _, label in self.badges)


def scan_banner(scan: ModelScan) -> Banner:
    """Sum up a scan. It is never green, since finding nothing does not show a model to be safe."""
    tone = "backdoor_suspected" if scan.triggers else "unknown"
    return Banner(tone, [(tone, scan_words.LABELS[scan.verdict])], scan_words.headline(scan))


def window_banner(window: Verdicts) -> Banner:
    """Sum up an audit of which only the verdicts and the performance are known."""
    if window.verdict == "incomplete":
        return _with_incomplete_scan(_verdict_banner(window.batch_verdict, window.performance))
    return _verdict_banner(window.verdict, window.performance)


def _verdict_banner(verdict: Verdict, performance: Performance | None) -> Banner:
    data = (verdict, VERDICT_LABELS[verdict])
    if verdict in BACKDOORS:
        # Beside a backdoor, a usual accuracy is no comfort.
        worse = [_WORSE] if performance and performance.status == "worse" else []
        has = "has" if verdict == "backdoor_confirmed" else "may have"
        return Banner(verdict, [data, *worse], f"The model {has} a backdoor.")
    if performance is None:
        text = "The data has drifted." if verdict == "drift" else "No drift was found."
        return Banner(verdict, [data], text)
    status = performance.status
    text = words.finding(performance)
    if status == "worse":
        return Banner(status, [_WORSE, _NO_DRIFT if verdict == "clean" else data], text)
    badge = (status, "Performance as usual" if status == "usual" else "Performance unknown")
    return Banner(verdict if verdict == "drift" else status, [badge, data], text)


def audit_banner(findings: Findings) -> Banner:
    """Sum up an audit. A backdoor leads, then what hurts the model, then whether it is hurt."""
    batch = _batch_banner(findings)
    scan = findings.scan
    if scan is None or scan.verdict == "nothing_found" or findings.batch_verdict in BACKDOORS:
        return batch
    if scan.verdict == "incomplete":
        return _with_incomplete_scan(batch)
    # Of what the batch shows, only the bad news still belongs at the top.
    found = scan_banner(scan)
    bad = [b for b in batch.badges if b[0] in ("worse", "drift")]
    text = f"{found.headline} {batch.headline}" if bad else found.headline
    return Banner(found.tone, [*found.badges, *bad], text)


def _with_incomplete_scan(top: Banner) -> Banner:
    tone = "unknown" if top.tone in ("clean", "usual") else top.tone
    text = f"{top.headline} The scan of the model is incomplete."
    others = [_NO_DRIFT if badge[0] == "clean" else badge for badge in top.badges]
    return Banner(tone, [("incomplete", VERDICT_LABELS["incomplete"]), *others], text)


def _batch_banner(findings: Findings) -> Banner:
    verdict = findings.batch_verdict
    performance = findings.performance
    accuracy = findings.accuracy
    plain = _verdict_banner(verdict, performance)
    if verdict in BACKDOORS:
        what = "a trigger" if verdict == "backdoor_confirmed" else "something"
        goal = _goal(findings.poison.target_class)
        return replace(plain, headline=f"{plain.headline[:-1]}: {what} in this data {goal}.")
    tone = plain.tone
    badges = plain.badges
    is_measured = performance is not None and words.is_measured(performance)
    harm = plain.headline if performance else ""
    if ceiling.labels_show_a_fall(findings):
        tone = "worse"
        harm = "The model is doing worse."
        badges = [_WORSE, _NO_DRIFT if verdict == "clean" else badges[0]]
    elif ceiling.shows_a_fall(accuracy) and tone != "worse" and not is_measured:
        tone = "drift"
        badges = badges[-1:]
        harm = (
            "Given the accuracy that you assumed on shifted rows (q), accuracy is at most "
            f"{percent(accuracy.ceiling)}."
        )
    if drifts_by_labels(findings):
        badges = [badges[0], ("drift", "Drift, by the labels")]
    if findings.poison.triggers and tone != "worse":
        tone = "drift"
    if performance is not None and performance.no_skill:
        # Nothing else that is said of its performance means much until this is mended.
        also = harm if performance.status == "worse" else ""
        finding = words.no_skill(performance.no_skill)
        likely = performance.no_skill.partition(". ")[0]
        return Banner(tone, badges, f"{finding} {likely}. {also}".strip())
    if cause := causes.leading(findings.causes):
        return _with_cause(Banner(tone, badges, harm), cause, performance)
    data = _data_headline(findings, is_hurt=tone == "worse")
    return Banner(tone, badges, f"{harm} {data}".strip())


def _with_cause(top: Banner, cause: Cause, performance: Performance | None) -> Banner:
    """Lead with the cause. With one, a report is never green."""
    headline = causes.headline(cause, performance)
    if cause.kind == "predictions":
        headline = f"{headline} {top.headline}".strip()
    badges = [_NO_DRIFT if badge[0] == "clean" else badge for badge in top.badges]
    return Banner("worse" if top.tone == "worse" else "drift", badges, headline)


def headline(findings: Findings) -> str:
    """Give the outcome in a sentence or two."""
    return audit_banner(findings).headline


def _goal(target: Label | None) -> str:
    if target is None:
        return "changes the model's answers"
    return f"sends rows to class {quoted_name(target)}"


def _data_headline(findings: Findings, *, is_hurt: bool) -> str:
    if findings.drift.detected:
        return "The data has drifted from the reference."
    if findings.poison.triggers:
        return "Some values in this data force the model's answer."
    if is_hurt:
        if findings.drift.differs:
            return "Its inputs moved no more than usual."
        return "No drift was found in its inputs."
    if findings.batch_verdict == "drift":
        return "A check other than the drift test found a change in the data."
    if findings.drift.differs:
        return "The data has moved no more than usual."
    # Only a classifier is checked for backdoors, and only a model with a ceiling is surely one.
    if findings.accuracy.ceiling is None or findings.provenance.model is None:
        return "No drift was found in this data."
    return "No drift or sign of a backdoor was found in this data."
