"""The findings in plain words: whether the model is hurt, what moved, and the key figures.

The page, the Markdown summary and the terminal all show this same text, and each escapes it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from ovl_audit.findings import (
    BACKDOORS,
    DataOrigin,
    FeatureShift,
    Findings,
    ModelScan,
    Performance,
    Provenance,
    ScanProvenance,
    TriggerFinding,
    TriggerStatus,
    Verdict,
    Verdicts,
)
from ovl_audit.formatting import count, decimal, name, p_value, percent, printable, quoted_name
from ovl_audit.report import ceiling
from ovl_audit.report import performance as words
from ovl_audit.report import scan as scan_words
from ovl_audit.spaces import Label, NormName

VERDICT_LABELS: dict[Verdict, str] = {
    "clean": "Clean",
    "drift": "Drift",
    "incomplete": "Scan incomplete",
    "backdoor_suspected": "Backdoor suspected",
    "backdoor_confirmed": "Backdoor confirmed",
}
NORM_LABELS: dict[NormName, str] = {"l1": "L1", "l2": "L2", "linf": "L∞"}

_WORSE = ("worse", "Performance worse")
#: Stands in for "Clean" beside a fall, where that word would read as all being well.
_NO_DRIFT = ("unknown", "No drift found")
#: Keeps the page under 2 MB; audit.json has them all.
_MAX_SENTENCES = 40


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


def banner(findings: Findings) -> Banner:
    """Sum up an audit. A backdoor leads, and otherwise whether the model is hurt."""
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
    text = f"{top.headline} The scan of the model ran out of time."
    others = [_NO_DRIFT if badge[0] == "clean" else badge for badge in top.badges]
    return Banner(tone, [("incomplete", VERDICT_LABELS["incomplete"]), *others], text)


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


def _batch_banner(findings: Findings) -> Banner:
    verdict = findings.batch_verdict
    performance = findings.performance
    accuracy = findings.accuracy
    plain = _verdict_banner(verdict, performance)
    if verdict in BACKDOORS:
        cause = "a trigger" if verdict == "backdoor_confirmed" else "something"
        goal = _goal(findings.poison.target_class)
        return replace(plain, headline=f"{plain.headline[:-1]}: {cause} in this data {goal}.")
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
        harm = f"By the q that you gave, accuracy is at most {percent(accuracy.ceiling)}."
    if _drifts_by_labels(findings):
        badges = [badges[0], ("drift", "Drift, by the labels")]
    if findings.poison.triggers and tone != "worse":
        tone = "drift"
    data = _data_headline(findings, is_hurt=tone == "worse")
    return Banner(tone, badges, f"{harm} {data}".strip())


def headline(findings: Findings) -> str:
    """Give the outcome in a sentence or two."""
    return banner(findings).headline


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


def _drifts_by_labels(findings: Findings) -> bool:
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
        interval = words.metric_range(performance.metric, performance.low, performance.high)
        estimate = percent(performance.estimate)
        sentences.append(f"{apart} is estimated at {estimate} (95% interval {interval}).")
    elif actual is not None:
        sentences.append(f"By the current labels, accuracy is {percent(actual)}.")
    if performance is not None:
        sentences += words.other_falls(performance)
    elif findings.provenance.model is None:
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
    if _drifts_by_labels(findings):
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
    poison = findings.poison
    rows = findings.provenance.current.rows
    if not poison.flagged:
        return "No single row is unusual enough to be flagged."
    verb = "is" if poison.flagged == 1 else "are"
    why = " or for carrying the trigger" if findings.verdict == "backdoor_confirmed" else ""
    return f"{poison.flagged:,} of {count(rows, 'row')} {verb} flagged as unusual{why}."


def triggers(findings: Findings) -> list[str]:
    """Describe each pattern that flips clean rows, whatever the verdict."""
    poison = findings.poison
    if poison.triggers or poison.trigger is None:
        return abridged([_trigger(found) for found in poison.triggers])
    status: TriggerStatus = "confirmed" if findings.verdict == "backdoor_confirmed" else "suspected"
    return abridged([_trigger(replace(poison.trigger, status=status))])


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
        text += f" It is not confirmed because {found.reason}."
    if found.also_shared:
        text += f" Its rows also share this, which the flips do not need: {found.also_shared}."
    return text


def moved_features(findings: Findings) -> list[FeatureShift]:
    """Keep the features that may be said to have moved: by more than chance."""
    return [f for f in findings.drift.features if f.shift > 0 and f.p_value <= _alpha(findings)]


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
    return in_bound or bool(moved_features(findings) or triggers(findings))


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
    drift = findings.drift
    poison = findings.poison
    alpha = _alpha(findings)
    upper = f"upper bound {percent(drift.overlap_certified)} ({100 * (1 - alpha):g}% confidence)"
    usual = []
    against = f"significant at {alpha:g} or less"
    if drift.usual_overlap is not None:
        note = "the lowest among the reference's windows"
        usual = [KeyFigure("Usual overlap", percent(drift.usual_overlap), note)]
        against = "against chance, not against those windows"
    return [
        KeyFigure("Overlap with the reference", percent(drift.overlap_estimate), upper),
        *usual,
        KeyFigure("Drift p-value", p_value(drift.p_value), against),
        KeyFigure("Rows flagged", f"{poison.flagged:,}", f"{percent(poison.rate)} of current rows"),
        KeyFigure("Overlap bound", decimal(drift.overlap_bound), "the paper's Algorithm 1"),
    ]


def abridged(sentences: Sequence[str], file: str = "audit.json") -> list[str]:
    """Keep a list of warnings or evidence to a length that can be read."""
    shown = [printable(sentence) for sentence in sentences[:_MAX_SENTENCES]]
    if len(sentences) > _MAX_SENTENCES:
        shown.append(f"And {len(sentences) - _MAX_SENTENCES:,} more, in {file}.")
    return shown


def provenance(origin: Provenance | ScanProvenance) -> list[tuple[str, str]]:
    """List what is needed to repeat an audit or a scan."""
    rows = [("Model", "none" if origin.model is None else name(origin.model.name))]
    if origin.model is not None and origin.model.sha256:
        rows.append(("Model SHA-256", origin.model.sha256))
    if origin.model is not None and origin.model.layers:
        rows.append(("Layers", ", ".join(map(name, origin.model.layers))))
    current = [("Current", origin.current)] if isinstance(origin, Provenance) else []
    for side, data in (("Reference", origin.reference), *current):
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
