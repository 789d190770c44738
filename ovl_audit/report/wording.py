"""The findings in plain words: the verdict, the ceiling, what to do next and the key figures.

The page, the Markdown summary and the terminal all show this same text, and each escapes it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from ovl_audit.findings import (
    GATES,
    Accuracy,
    DataOrigin,
    FeatureShift,
    Findings,
    Performance,
    Verdict,
)
from ovl_audit.report import performance as words
from ovl_audit.report.text import count, decimal, name, p_value, percent, printable, quoted_name
from ovl_audit.spaces import NormName

VERDICT_LABELS: dict[Verdict, str] = {
    "clean": "Clean",
    "drift": "Drift",
    "backdoor_suspected": "Backdoor suspected",
    "backdoor_confirmed": "Backdoor confirmed",
}
BACKDOORS = GATES["backdoor"]
NORM_LABELS: dict[NormName, str] = {"l1": "L1", "l2": "L2", "linf": "L∞"}

_Q_SOURCES = {
    "user": "set by you",
    "backdoor": "from the backdoor verdict",
    "confidence": "estimated from the model's confidence",
    "reference": "the reference accuracy's upper limit",
}

#: Keeps the page under 2 MB; audit.json has them all.
_MAX_SENTENCES = 40


def badges(verdict: Verdict, performance: Performance | None) -> list[tuple[str, str]]:
    """Give the verdict and the status, each as a CSS class and a label. The first one leads."""
    data = (verdict, VERDICT_LABELS[verdict])
    if performance is None:
        return [data]
    status = (performance.status, words.status_label(performance))
    if verdict in BACKDOORS:
        # Beside a backdoor, a usual accuracy is no comfort.
        return [data, status] if performance.status == "worse" else [data]
    if verdict == "clean" and performance.status == "worse":
        return [status, ("unknown", "No drift in the inputs")]
    return [status, data]


def tone(verdict: Verdict, performance: Performance | None) -> str:
    """Give the verdict or status whose colour a report takes. Green needs both to be good."""
    if verdict in BACKDOORS or performance is None:
        return verdict
    return verdict if verdict == "drift" and performance.status != "worse" else performance.status


def window_headline(verdict: Verdict, performance: Performance | None) -> str:
    """Give the headline where only the verdict and the performance are known."""
    if verdict in BACKDOORS:
        return f"The model {'has' if verdict == 'backdoor_confirmed' else 'may have'} a backdoor."
    if performance is not None:
        return words.finding(performance)
    return "The data has drifted." if verdict == "drift" else "No drift was found."


def headline(findings: Findings) -> str:
    """Give the verdict as one sentence."""
    target = findings.poison.target_class
    goal = "changes the model's answers"
    if target is not None:
        goal = f"sends rows to class {quoted_name(target)}"
    if findings.verdict == "backdoor_confirmed":
        return f"The model has a backdoor: a trigger in this data {goal}."
    if findings.verdict == "backdoor_suspected":
        return f"The model may have a backdoor: something in this data {goal}."
    if findings.verdict == "drift":
        return "The data has drifted from the reference."
    # Only a classifier is checked for backdoors, and only a model with a ceiling is surely one.
    if findings.accuracy.ceiling is None or findings.provenance.model is None:
        return "No drift was found in this data."
    return "No drift or sign of a backdoor was found in this data."


def explanation(findings: Findings) -> str:
    """Say what the verdict rests on."""
    sentences = [_shift(findings), _flagged(findings)]
    if findings.verdict == "backdoor_confirmed":
        sentences.append(_trigger(findings))
    return " ".join(filter(None, sentences))


def _shift(findings: Findings) -> str:
    drift = findings.drift
    if not drift.detected:
        if drift.p_value <= _alpha(findings):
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
    poison, rows = findings.poison, findings.provenance.current.rows
    if not poison.flagged:
        return "No single row is unusual enough to be flagged."
    verb = "is" if poison.flagged == 1 else "are"
    return f"{poison.flagged:,} of {count(rows, 'row')} {verb} flagged as unusual."


def _trigger(findings: Findings) -> str:
    found = findings.poison.trigger
    if found is None:
        return ""
    return (
        f"Put on {count(found.rows_tested, 'clean row')}, the recovered pattern flips "
        f"{percent(found.flip_rate)} of the predictions; a control of equal size flips "
        f"{percent(found.control_flip_rate)}."
    )


def ceiling(findings: Findings) -> str:
    """Set the ceiling against the reference accuracy, or say why there is none."""
    accuracy = findings.accuracy
    if findings.provenance.model is None and accuracy.ceiling is None:
        return "No model was given, so there is no accuracy ceiling."
    if accuracy.ceiling is None:
        text = "There is no accuracy ceiling: it needs a classifier and its reference accuracy."
    else:
        text = f"Accuracy on this data is at most {percent(accuracy.ceiling)}"
        if accuracy.reference is not None:
            text += f", against {percent(accuracy.reference)} on the reference"
        text += "." if _shows_a_fall(accuracy) else ", so no fall can be shown."
    if accuracy.actual is not None:
        text += f" By the current labels, accuracy is {percent(accuracy.actual)}."
    return text


def _shows_a_fall(accuracy: Accuracy) -> bool:
    if accuracy.ceiling is None or accuracy.reference is None:
        return False
    return accuracy.ceiling < accuracy.reference


def assumption(findings: Findings) -> str:
    """Say what the ceiling takes for granted; empty if there is no ceiling."""
    accuracy = findings.accuracy
    if accuracy.ceiling is None or accuracy.q is None:
        return ""
    source = f", {_Q_SOURCES[accuracy.q_source]}" if accuracy.q_source else ""
    right = "none" if accuracy.q == 0 else f"at most {percent(accuracy.q)}"
    text = (
        f"This assumes that the model gets {right} of the shifted rows right (q{source}) and "
        "does no better than usual on the rest."
    )
    if accuracy.actual is not None and accuracy.actual > accuracy.ceiling:
        return f"{text} The labels show that this does not hold here: trust them."
    return f"{text} A ceiling can show that accuracy fell, never that it is fine."


def moved_features(findings: Findings) -> list[FeatureShift]:
    """Keep the features that may be said to have moved: by more than chance."""
    return [f for f in findings.drift.features if f.shift > 0 and f.p_value <= _alpha(findings)]


def most_separable(findings: Findings) -> str:
    """Say where the shift shows best: in the raw input, or only inside the model."""
    space = findings.most_separable
    if space is None:
        # A space is chosen only for drift, and a smaller shift can move a bound too.
        if any_stands_out(findings):
            return (
                "An overlap bound lies below its noise floor, but not by enough to call it drift."
            )
        return "No space stands out from its noise floor."
    # The norm belongs to the bound, so it means nothing where the witness chose the space.
    how = f"{NORM_LABELS[space.norm]} norm" if space.stands_out else "found by the witness"
    if space.kind == "input":
        text = f"The shift is visible in the raw input ({how})."
    else:
        place = "its output" if space.kind == "output" else f"layer {quoted_name(space.name)}"
        text = (
            f"The shift is plain only inside the model, at {place} ({how}), so checks on the raw "
            "input alone may miss it."
        )
    if space.stands_out:
        return text
    return f"{text} The overlap bound there stays near its noise floor: it misses some shifts."


def any_stands_out(findings: Findings) -> bool:
    """Tell whether the overlap bound shows a shift in any space."""
    return any(space.stands_out for space in findings.spaces)


def next_steps(findings: Findings) -> tuple[str, ...]:
    """List what to do, the most urgent first."""
    poison = findings.poison
    # A trigger can be recovered from rows that repeat its values, though none was flagged.
    rows = (
        "the flagged rows, listed in rows.csv,"
        if poison.flagged
        else "the rows that hold the trigger"
    )
    if findings.verdict == "backdoor_confirmed":
        return (
            "Do not release this model. If it is live, roll back to one that you trust.",
            f"Hold back {rows} and trace who sent them.",
            "Search the training data for the trigger, and retrain from a clean source.",
        )
    if findings.verdict == "backdoor_suspected":
        doubt = (
            "the pattern may have an innocent cause"
            if poison.trigger
            else "no trigger was shown to flip clean rows"
        )
        return (
            f"Hold the release. This is not proof: {doubt}.",
            f"Look at {rows} for something they share, and check the model's answers by hand.",
            "Audit a larger batch: more flagged rows make a trigger easier to recover.",
        )
    return _drift_steps(findings) if findings.verdict == "drift" else _clean_steps(findings)


def _drift_steps(findings: Findings) -> tuple[str, ...]:
    cause = "Look for a change in how the data is collected or prepared"
    if moved := moved_features(findings):
        cause += f", starting with the feature {quoted_name(moved[0].name)}, which moved most"
    steps = [f"{cause}."]
    if findings.poison.flagged:
        steps.append("Look at the flagged rows, listed in rows.csv. Unusual is not yet poisoned.")
    if findings.provenance.model is None:
        return (*steps, "If the change is expected, choose a newer reference.")
    if findings.accuracy.actual is None:
        steps.append("Label a sample of the current data, to measure how the model does on it.")
    return (*steps, "If the change will last, retrain if needed and choose a newer reference.")


def _clean_steps(findings: Findings) -> tuple[str, ...]:
    steps = ["Nothing found here calls for holding a release."]
    if _labels_show_a_fall(findings):
        steps = [
            "Find out why measured accuracy fell though the inputs look the same: the labels, or "
            "what they depend on, may have changed."
        ]
    if findings.warnings:
        steps.append("Read the warnings: they may limit what this audit could see.")
    if findings.poison.flagged:
        steps.append("Glance at the flagged rows, listed in rows.csv; a few can be chance.")
    if findings.provenance.model is None:
        return (*steps, "Pass the model as well, to check for backdoors and bound its accuracy.")
    return (*steps, "Keep auditing new data: a backdoor shows only when rows carry its trigger.")


def _labels_show_a_fall(findings: Findings) -> bool:
    """Tell whether measured accuracy is three standard errors below the reference's."""
    before, now = findings.accuracy.reference, findings.accuracy.actual
    if before is None or now is None:
        return False
    origin = findings.provenance
    variance = before * (1 - before) / origin.reference.rows_sampled
    return before - now > 3 * math.sqrt(variance + now * (1 - now) / origin.current.rows)


@dataclass(frozen=True)
class KeyFigure:
    """One number, and how to read it."""

    label: str
    value: str
    note: str


def subject(findings: Findings) -> str:
    """Say what was compared with what."""
    origin = findings.provenance
    model = "" if origin.model is None else f"{name(origin.model.name)} on "
    return model + " against ".join(
        f"{count(data.rows, f'{side} row')} ({name(PurePath(data.name).name or data.name)})"
        for side, data in (("current", origin.current), ("reference", origin.reference))
    )


def key_figures(findings: Findings) -> list[KeyFigure]:
    """List the figures behind the verdict."""
    drift, poison, alpha = findings.drift, findings.poison, _alpha(findings)
    return [
        KeyFigure(
            "Overlap with the reference",
            percent(drift.overlap_estimate),
            f"at most {percent(drift.overlap_certified)} ({100 * (1 - alpha):g}% confidence)",
        ),
        KeyFigure("Drift p-value", p_value(drift.p_value), f"significant at {alpha:g} or less"),
        KeyFigure("Rows flagged", f"{poison.flagged:,}", f"{percent(poison.rate)} of current rows"),
        KeyFigure("Overlap bound", decimal(drift.overlap_bound), "the paper's Algorithm 1"),
    ]


def abridged(sentences: Sequence[str]) -> list[str]:
    """Keep a list of warnings or evidence to a length that can be read."""
    shown = [printable(sentence) for sentence in sentences[:_MAX_SENTENCES]]
    if len(sentences) > _MAX_SENTENCES:
        shown.append(f"And {len(sentences) - _MAX_SENTENCES:,} more, in audit.json.")
    return shown


def provenance(findings: Findings) -> list[tuple[str, str]]:
    """List what is needed to repeat the audit."""
    origin = findings.provenance
    rows = [("Model", "none" if origin.model is None else name(origin.model.name))]
    if origin.model is not None and origin.model.sha256:
        rows.append(("Model SHA-256", origin.model.sha256))
    if origin.model is not None and origin.model.layers:
        rows.append(("Layers", ", ".join(map(name, origin.model.layers))))
    for side, data in (("Reference", origin.reference), ("Current", origin.current)):
        rows += [(side, _data_origin(data)), (f"{side} SHA-256", data.sha256)]
    settings = {k: v for k, v in origin.settings.items() if v not in (None, [], {})}
    rows += [
        ("Seed", str(origin.seed)),
        ("Settings", ", ".join(f"{key}={name(v)}" for key, v in settings.items())),
        ("Versions", ", ".join(f"{key} {version}" for key, version in origin.versions.items())),
    ]
    return [(label, printable(value)) for label, value in rows if value]


def _data_origin(data: DataOrigin) -> str:
    sampled = f", {data.rows_sampled:,} of them sampled" if data.rows_sampled < data.rows else ""
    return f"{name(data.name)}, {count(data.rows, 'row')}{sampled}"


def _alpha(findings: Findings) -> float:
    """Give the false-alarm rate that the audit ran with."""
    return float(findings.provenance.settings.get("alpha", 0.05))
