"""The findings in plain words: whether the model is hurt, what moved, and any triggers.

The page, the Markdown summary and the terminal all show this same text, and each escapes it.
"""

from collections.abc import Sequence
from dataclasses import replace

from ovl_audit.findings import (
    BACKDOORS,
    FeatureShift,
    Findings,
    TriggerFinding,
    TriggerStatus,
    Verdict,
)
from ovl_audit.formatting import count, percent, printable, quoted_name
from ovl_audit.report import ceiling
from ovl_audit.report import performance as words
from ovl_audit.report import scan as scan_words
from ovl_audit.spaces import NormName

VERDICT_LABELS: dict[Verdict, str] = {
    "clean": "Clean",
    "drift": "Drift",
    "incomplete": "Scan incomplete",
    "backdoor_suspected": "Backdoor suspected",
    "backdoor_confirmed": "Backdoor confirmed",
}
NORM_LABELS: dict[NormName, str] = {"l1": "L1", "l2": "L2", "linf": "L∞"}

#: Keeps the page under 2 MB; audit.json has them all.
_MAX_SENTENCES = 40
_MAX_DISMISSED = 3


def scope(findings: Findings) -> str:
    """Say what a verdict with no backdoor covers; empty if there is nothing to add."""
    if findings.verdict in BACKDOORS:
        return ""
    if findings.scan is not None:
        return scan_words.headline(findings.scan) if findings.scan.complete else ""
    if findings.verdict != "clean":
        return ""
    if findings.provenance.model is None:
        return "This verdict covers this batch only."
    return "This verdict covers this batch only: the model itself was not scanned for backdoors."


def drifts_by_labels(findings: Findings) -> bool:
    """Tell whether the verdict is drift only because labels prove a fall."""
    performance = findings.performance
    by_labels = performance is not None and performance.fall_is_measured
    return by_labels and findings.verdict == "drift" and not findings.drift.detected


def harm(findings: Findings) -> str:
    """Say how the model is doing, in figures, or why that is not known."""
    performance = findings.performance
    actual = findings.accuracy.actual
    if performance is not None and not ceiling.leads(findings):
        return words.estimate(performance)
    sentences = [ceiling.statement(findings)]
    if performance is not None and performance.actual is None:
        apart = "Without that q, it" if findings.accuracy.q_source == "user" else "It"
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


def harm_basis(findings: Findings) -> str:
    """Say what :func:`harm` rests on."""
    performance = findings.performance
    rows = findings.provenance.current.rows
    assumption = ceiling.assumption(findings) if ceiling.leads(findings) else ""
    sentences = [assumption, words.basis(performance, rows) if performance else ""]
    by_scan = findings.verdict in BACKDOORS and findings.batch_verdict not in BACKDOORS
    if by_scan and any(sentences):
        sentences.append("These figures are for this batch, not for rows with the scan's trigger.")
    return " ".join(filter(None, sentences))


def ceiling_note(findings: Findings) -> str:
    """Give the ceiling and its assumption, unless :func:`harm` has done so."""
    return "" if ceiling.leads(findings) else ceiling.aside(findings)


def explanation(findings: Findings) -> str:
    """Say how far the data moved."""
    sentences = [_shift(findings)]
    drift = findings.drift
    if drift.differs and drift.usual_overlap is not None:
        if drift.detected:
            sentences.append("It differs more than the reference's own windows do.")
        elif drift.overlap_estimate < drift.usual_overlap:
            sentences.append("Its overlap is below their lowest, but within the margin of error.")
    if drifts_by_labels(findings):
        sentences.append("The verdict is drift because of the labels.")
    return " ".join([*sentences, _flagged(findings)])


def _shift(findings: Findings) -> str:
    drift = findings.drift
    if not drift.detected:
        if drift.differs:
            return (
                "The data differs from the reference, but no more than the reference's own "
                "windows do."
            )
        if drift.p_value <= alpha(findings):
            return "A shift can be measured, but it is too small to count as drift."
        return "As a whole, the current data differs from the reference no more than chance allows."
    if drift.overlap_certified < 1 and drift.overlap_estimate < 0.005:
        return "Almost none of the current data overlaps with the reference."
    if drift.overlap_certified < 1:
        return (
            f"About {percent(1 - drift.overlap_estimate)} of the current data does not overlap "
            "with the reference."
        )
    if drift.tail_p_value is not None and drift.tail_p_value <= drift.bulk_p_value:
        return "Extreme rows are more common than in the reference."
    return "The shift is more than chance, though these rows do not settle its size."


def _flagged(findings: Findings) -> str:
    poison = findings.poison
    rows = findings.provenance.current.rows
    if not poison.flagged:
        return "No single row is unusual enough to be flagged."
    verb = "is" if poison.flagged == 1 else "are"
    why = " or for carrying the trigger" if findings.verdict == "backdoor_confirmed" else ""
    return f"{poison.flagged:,} of {count(rows, 'row')} {verb} flagged as unusual{why}."


def triggers(findings: Findings) -> list[str]:
    """Describe each pattern that flips clean rows and may be a backdoor."""
    poison = findings.poison
    if poison.triggers or poison.trigger is None:
        return abridged([_trigger(t) for t in poison.triggers if t.status != "explained"])
    status: TriggerStatus = "confirmed" if findings.verdict == "backdoor_confirmed" else "suspected"
    return abridged([_trigger(replace(poison.trigger, status=status))])


def dismissed_patterns(findings: Findings) -> list[str]:
    """Describe each pattern that flips clean rows, but has an innocent explanation."""
    lines = [_trigger(t) for t in findings.poison.triggers if t.status == "explained"]
    return abridged(lines, most=_MAX_DISMISSED)


def _trigger(found: TriggerFinding) -> str:
    kind = "Not a backdoor" if found.status == "explained" else found.status.capitalize()
    carriers = f", in {count(found.rows, 'current row')}" if found.rows else ""
    source = "" if found.source_class is None else f" of class {quoted_name(found.source_class)}"
    target = "" if found.target_class is None else f" to class {quoted_name(found.target_class)}"
    text = (
        f"{kind}: {printable(found.description, limit=300)}{carriers}. Put on "
        f"{count(found.rows_tested, 'clean row')}{source}, it flips {percent(found.flip_rate)} of "
        f"the predictions{target}; a control of equal size flips "
        f"{percent(found.control_flip_rate)}."
    )
    if found.reason:
        verdict = "dismissed" if found.status == "explained" else "not confirmed"
        text += f" It is {verdict} because {found.reason}."
    if found.also_shared:
        text += f" Its rows also share this, which the flips do not need: {found.also_shared}."
    return text


def moved_features(findings: Findings) -> list[FeatureShift]:
    """Keep the features that may be said to have moved: by more than chance."""
    return [f for f in findings.drift.features if f.shift > 0 and f.p_value <= alpha(findings)]


def predictions(findings: Findings) -> str:
    """Compare the predictions with the reference's, unless a cause does so; or give nothing."""
    found = findings.predictions
    return found.description if found and not found.collapsed else ""


def most_separable(findings: Findings) -> str:
    """Say where the shift shows best: in the raw input, or inside the model."""
    space = findings.most_separable
    drift = findings.drift
    if space is None:
        # A space is chosen only for drift, and a smaller shift can move a bound too.
        if not any_stands_out(findings):
            return "No space stands out from its noise floor."
        if drift.detected:
            return "An overlap bound lies below its noise floor."
        if drift.differs:
            return "An overlap bound lies below its noise floor, which allows for chance alone."
        return "An overlap bound lies below its noise floor, but not by enough to call it drift."
    # The norm belongs to the bound, so it means nothing where the witness chose the space.
    how = f"{NORM_LABELS[space.norm]} norm" if space.stands_out else "found by the witness"
    place = "its output" if space.kind == "output" else f"layer {quoted_name(space.name)}"
    if space.kind == "input":
        text = f"The shift is visible in the raw input ({how})."
    elif _shows_in_input(findings):
        text = f"The shift is clearest inside the model, at {place} ({how})."
    else:
        text = (
            f"The shift is plain only inside the model, at {place} ({how}), so checks on the raw "
            "input alone may miss it."
        )
    if space.stands_out:
        return text
    return f"{text} The overlap bound there stays near its noise floor: it misses some shifts."


def _shows_in_input(findings: Findings) -> bool:
    """Tell whether any other part of the report points at the raw input."""
    in_bound = any(space.stands_out for space in findings.spaces if space.kind == "input")
    return in_bound or bool(
        moved_features(findings) or findings.poison.triggers or triggers(findings)
    )


def moved_most(findings: Findings) -> str:
    """Name the first few features that moved; empty if none did."""
    names = [quoted_name(feature.name) for feature in moved_features(findings)[:3]]
    if not names:
        return ""
    limit = "" if findings.drift.detected else ", though not enough to count as drift"
    return f"Moved most{limit}: {', '.join(names)}."


def any_stands_out(findings: Findings) -> bool:
    """Tell whether the overlap bound shows a shift in any space."""
    return any(space.stands_out for space in findings.spaces)


def abridged(
    sentences: Sequence[str], file: str = "audit.json", *, most: int = _MAX_SENTENCES
) -> list[str]:
    """Keep a list of sentences to a length that can be read."""
    shown = [printable(sentence) for sentence in sentences[:most]]
    if len(sentences) > most:
        shown.append(f"And {len(sentences) - most:,} more, in {file}.")
    return shown


def alpha(findings: Findings) -> float:
    """Give the false-alarm rate that the audit ran with."""
    return float(findings.provenance.settings.get("alpha", 0.05))
