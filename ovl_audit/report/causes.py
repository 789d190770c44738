"""What hurts the model, in plain words. The reports and the plugins share them."""

from collections.abc import Sequence

from ovl_audit.findings import Cause, Findings, Performance
from ovl_audit.formatting import abridged, joined, percent, quoted_name
from ovl_audit.performance.metrics import METRICS

#: The JSON has them all.
_MAX_SHOWN = 5
_MAX_NAMED = 3


def describe_cause(cause: Cause, performance: Performance | None) -> str:
    """Describe what hurts a model and what it costs, in whole sentences.

    Parameters
    ----------
    cause
        One of the `causes` of an audit or a window.
    performance
        The `performance` of the same audit or window, which names the metric that the cost is in.

    Returns
    -------
    str
        The description, as plain text.
    """
    sentences = [cause.description, cost(cause, performance)]
    if cause.kind == "column" and not cause.is_harmful:
        sentences.append("That does not show that it hurts the model now.")
    return " ".join(filter(None, sentences))


def described(findings: Findings, *, without: Cause | None = None) -> list[str]:
    """Give the first few causes a paragraph each."""
    others = [cause for cause in findings.causes if cause is not without]
    lines = [describe_cause(cause, findings.performance) for cause in others]
    if findings.batch_verdict == "backdoor_confirmed":
        # The search does not know of the trigger, so it may name any trait of the poisoned rows.
        lines = [
            f"{line} The rows with the trigger may account for this."
            if cause.kind == "segment"
            else line
            for cause, line in zip(others, lines, strict=True)
        ]
    return abridged(lines, most=_MAX_SHOWN)


def harmless_signs(findings: Findings) -> list[str]:
    """Describe the columns that look unusual, but are no cause since they cost little."""
    named = {tuple(cause.columns) for cause in findings.causes if cause.kind == "column"}
    others = [sign for sign in findings.broken_columns.found if tuple(sign.columns) not in named]
    effects = {
        "harmless": "On reference rows, the same change does no harm that matters.",
        "unsettled": "It is not known whether that does harm.",
        "harmful": "",
    }
    lines = [f"{sign.description} {effects[sign.status]}".strip() for sign in others]
    return abridged(lines, most=_MAX_SHOWN)


def leading(causes: Sequence[Cause]) -> Cause | None:
    """Give the cause that a report opens with: the first harmful one, or else a collapse."""
    harmful = [cause for cause in causes if cause.is_harmful]
    collapses = [cause for cause in causes if cause.kind == "predictions"]
    return next(iter([*harmful, *collapses]), None)


def headline(cause: Cause, performance: Performance | None) -> str:
    """Name a leading cause in one short sentence."""
    if cause.kind == "predictions":
        return "The model's predictions have collapsed."
    if cause.kind == "segment":
        return "The model is doing worse in one segment of the data."
    subject = "A broken column is" if len(cause.columns) == 1 else "Broken columns are"
    is_hurt = performance is not None and performance.status == "worse"
    effect = "hurting the model" if is_hurt else "changing the model's answers"
    return f"{subject} {effect}: {named_columns(cause)}."


def cost(cause: Cause, performance: Performance | None) -> str:
    """Give a cause's cost in the headline metric, or else in changed answers; or nothing."""
    changed = ""
    if cause.changed_share is not None:
        changed = f"alters {percent(cause.changed_share)} of the model's answers"
    if cause.harm is None or performance is None:
        return f"On reference rows, the same change {changed}." if changed else ""
    metric = METRICS[performance.metric]
    amount = f"{100 * abs(cause.harm):.1f} points of {metric.label}"
    if not metric.is_share:
        amount = f"{metric.format(abs(cause.harm))} of {metric.label}"
    verbs = ("adds", "takes off") if metric.is_error else ("costs", "gains")
    price = f"{verbs[cause.harm < 0]} {amount}"
    span = f"from {metric.format(cause.before)} to {metric.format(cause.after)}"
    if cause.kind == "column":
        effects = " and ".join(filter(None, [f"{price} ({span})", changed]))
        return f"On labelled reference rows, the same change {effects}."
    if cause.after is None:
        return f"That {price} over the whole batch."
    if cause.before is None:
        now = metric.format(cause.after)
        return f"{metric.title} there is {now}, which {price} over the whole batch."
    return f"{metric.title} there went {span}, which {price} over the whole batch."


def next_step(cause: Cause) -> str:
    """Say what to do first about a cause."""
    if cause.kind == "predictions":
        return "Check what the model is fed: its answers are unlike any that it gave before."
    if cause.kind == "segment":
        return (
            f"Find out what changed for this segment of {named_columns(cause)}, and check its "
            "labels. Until then, rely on the model less for those rows."
        )
    return (
        f"Check the step of the pipeline that produces {named_columns(cause)}, then fix it and "
        "score these rows again."
    )


def named_columns(cause: Cause) -> str:
    """List a cause's first few columns."""
    names = [quoted_name(column) for column in cause.columns]
    return joined(names, _MAX_NAMED) if names else "the data"
