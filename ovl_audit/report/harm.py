"""An audit's answer to "Is the model hurt?", from its estimate, its ceiling or both."""

from ovl_audit.findings import BACKDOORS, Findings
from ovl_audit.formatting import percent
from ovl_audit.report import ceiling
from ovl_audit.report import performance as words


def statement(findings: Findings) -> str:
    """Say how the model is doing, in figures, or why that is not known."""
    performance = findings.performance
    actual = findings.accuracy.actual
    if performance is not None and not ceiling.leads(findings):
        return words.estimate(performance)
    sentences = [ceiling.statement(findings)]
    if performance is not None and performance.actual is None:
        apart = (
            "Without the assumption about shifted rows (q), it"
            if findings.accuracy.q_source == "user"
            else "It"
        )
        found = performance.metrics["accuracy"]
        interval = words.metric_range("accuracy", found.low, found.high)
        estimate = percent(found.estimate)
        sentences.append(f"{apart} is estimated at {estimate} (95% interval {interval}).")
    elif actual is not None:
        sentences.append(f"By the current labels, accuracy is {percent(actual)}.")
    if performance is not None:
        sentences += words.other_falls(performance)
    elif not findings.provenance.has_predictions:
        sentences.insert(0, "No model was given, so performance was not estimated.")
    elif actual is None:
        sentences.insert(0, "Performance was not estimated: that needs a reference with labels.")
    return " ".join(filter(None, sentences))


def basis(findings: Findings) -> str:
    """Say what :func:`statement` rests on."""
    performance = findings.performance
    rows = findings.provenance.current.rows
    assumption = ceiling.assumption(findings) if ceiling.leads(findings) else ""
    sentences = [assumption, words.basis(performance, rows) if performance else ""]
    by_scan = findings.verdict in BACKDOORS and findings.batch_verdict not in BACKDOORS
    if by_scan and any(sentences):
        sentences.append("These figures are for this batch, not for rows with the scan's trigger.")
    return " ".join(filter(None, sentences))


def ceiling_note(findings: Findings) -> str:
    """Give the ceiling and its assumption, unless :func:`statement` has done so."""
    return "" if ceiling.leads(findings) else ceiling.aside(findings)
