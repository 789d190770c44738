"""An audit's answer to "What moved?": how far the data shifted, and where that shows."""

from ovl_audit.findings import FeatureShift, Findings
from ovl_audit.formatting import count, percent, quoted_name
from ovl_audit.report import triggers
from ovl_audit.report.verdict import drifts_by_labels
from ovl_audit.spaces import NormName

NORM_LABELS: dict[NormName, str] = {"l1": "L1", "l2": "L2", "linf": "L∞"}


def explanation(findings: Findings) -> str:
    """Say how far the data moved."""
    sentences = [_shift(findings)]
    drift = findings.drift
    if drift.differs and drift.usual_overlap is not None:
        if drift.detected:
            sentences.append("It differs more than the reference's own windows do.")
        elif drift.overlap_estimate < drift.usual_overlap:
            sentences.append(
                "Its overlap is below that of any of those windows, but within the margin of error."
            )
    if drifts_by_labels(findings):
        sentences.append("The verdict is drift because the labels show worse performance.")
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
    return "The shift is more than chance, though its size cannot be told from these rows."


def _flagged(findings: Findings) -> str:
    poison = findings.poison
    rows = findings.provenance.current.rows
    if not poison.flagged:
        return "No single row is unusual enough to be flagged."
    verb = "is" if poison.flagged == 1 else "are"
    why = " or for carrying the trigger" if findings.verdict == "backdoor_confirmed" else ""
    return f"{poison.flagged:,} of {count(rows, 'row')} {verb} flagged as unusual{why}."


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
            return "The overlap bounds show no shift, in the input or inside the model."
        if drift.detected:
            return "An overlap bound is lower than chance would make it."
        if drift.differs:
            return (
                "An overlap bound is lower than chance alone would make it, but the reference "
                "also varies over time."
            )
        return (
            "An overlap bound is lower than chance would make it, but not by enough to call it "
            "drift."
        )
    # The norm belongs to the bound, so it means nothing where the witness chose the space.
    how = f"{NORM_LABELS[space.norm]} norm" if space.stands_out else "found by the drift test"
    place = "its output" if space.kind == "output" else f"layer {quoted_name(space.name)}"
    if space.kind == "input":
        text = f"The shift is visible in the raw input ({how})."
    elif _shows_in_input(findings):
        text = f"The shift is clearest inside the model, at {place} ({how})."
    else:
        text = (
            f"The shift is visible only inside the model, at {place} ({how}), so checks on the "
            "raw input alone may miss it."
        )
    if space.stands_out:
        return text
    return f"{text} The overlap bound, which is less sensitive, does not show it."


def _shows_in_input(findings: Findings) -> bool:
    """Tell whether any other part of the report points at the raw input."""
    in_bound = any(space.stands_out for space in findings.spaces if space.kind == "input")
    return in_bound or bool(
        moved_features(findings) or findings.poison.triggers or triggers.described(findings)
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


def alpha(findings: Findings) -> float:
    """Give the false-alarm rate that the audit ran with."""
    return float(findings.provenance.settings.get("alpha", 0.05))
