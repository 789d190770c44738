"""The accuracy ceiling in plain words. It is called "at most" only where it is a bound."""

import math

from ovl_audit.findings import Accuracy, Findings
from ovl_audit.formatting import percent

_Q_SOURCES = {
    "user": "set by you",
    "backdoor": "from the backdoor verdict",
    "confidence": "guessed from the estimate without labels",
    "reference": "guessed from the reference accuracy",
}


def holds(accuracy: Accuracy) -> bool:
    """Tell whether the ceiling is a bound that no labels contradict."""
    return accuracy.is_bound and not _is_exceeded(accuracy)


def leads(findings: Findings) -> bool:
    """Tell whether the ceiling comes before the estimate: its q is known, or there is none."""
    accuracy = findings.accuracy
    return findings.performance is None or (holds(accuracy) and _q_is_known(accuracy))


def shows_a_fall(accuracy: Accuracy) -> bool:
    """Tell whether the ceiling proves accuracy to be below the reference's."""
    if accuracy.ceiling is None or accuracy.reference is None:
        return False
    return holds(accuracy) and accuracy.ceiling < accuracy.reference


def statement(findings: Findings) -> str:
    """Set the ceiling against the reference accuracy; empty if there is no ceiling."""
    accuracy = findings.accuracy
    if accuracy.ceiling is None:
        return ""
    subject = "Accuracy on this data is at most" if holds(accuracy) else "The accuracy ceiling is"
    text = f"{subject} {percent(accuracy.ceiling)}"
    if accuracy.reference is None:
        return f"{text}."
    return f"{text}, against {percent(accuracy.reference)} on the reference."


def assumption(findings: Findings) -> str:
    """Say what the ceiling takes for granted; empty if there is no ceiling."""
    accuracy = findings.accuracy
    if accuracy.ceiling is None or accuracy.q is None:
        return ""
    performance = findings.performance
    if performance and performance.fall_is_measured and accuracy.ceiling == performance.high:
        return "The labels set the ceiling, at the upper end of their interval."
    source = f", {_Q_SOURCES[accuracy.q_source]}" if accuracy.q_source else ""
    right = "none" if accuracy.q == 0 else f"no more than {percent(accuracy.q)}"
    text = (
        f"The ceiling assumes that the model gets {right} of the shifted rows right (q{source}) "
        "and does no better than usual on the rest."
    )
    if _is_exceeded(accuracy):
        return f"{text} The labels show that this does not hold here: trust them."
    if accuracy.is_bound:
        return f"{text} It can show that accuracy fell, never that it is fine."
    return f"{text} Since q is a guess, the true accuracy may be higher."


def aside(findings: Findings) -> str:
    """Give the ceiling briefly, for a report that leads with an estimate."""
    accuracy = findings.accuracy
    if accuracy.ceiling is None or accuracy.q_source is None:
        return ""
    if accuracy.ceiling >= 1:
        # It rules nothing out, and beside a degradation it would read as good news.
        return ""
    text = f"The accuracy ceiling is {percent(accuracy.ceiling)}."
    if accuracy.is_bound:
        return f"{text} {assumption(findings)}"
    return (
        f"{text} It is not a guaranteed limit, because the accuracy on shifted rows (q) is "
        f"{_Q_SOURCES[accuracy.q_source]}. It is never set below the 95% interval."
    )


def labels_show_a_fall(findings: Findings) -> bool:
    """Tell whether labels put accuracy three standard errors below a ``p`` that was given."""
    before = findings.accuracy.reference
    now = findings.accuracy.actual
    if before is None or now is None or findings.performance is not None:
        return False
    origin = findings.provenance
    variance = before * (1 - before) / origin.reference.rows_sampled
    return before - now > 3 * math.sqrt(variance + now * (1 - now) / origin.current.rows)


def _q_is_known(accuracy: Accuracy) -> bool:
    return accuracy.q_source in ("user", "backdoor")


def _is_exceeded(accuracy: Accuracy) -> bool:
    actual = accuracy.actual
    ceiling = accuracy.ceiling
    return actual is not None and ceiling is not None and actual > ceiling
