"""What to do about the findings."""

from ovl_audit.findings import BACKDOORS, Cause, Findings, Performance
from ovl_audit.formatting import quoted_name
from ovl_audit.report import causes, ceiling
from ovl_audit.report import scan as scan_words
from ovl_audit.report.performance import is_measured
from ovl_audit.report.shift import moved_features

#: The default of ``rows_to_label``.
_ROWS_TO_LABEL = 100
_NO_HOLD = "Nothing found here calls for holding a release."


def next_steps(findings: Findings) -> tuple[str, ...]:
    """List what to do, the most urgent first."""
    if findings.batch_verdict in BACKDOORS:
        return _backdoor_steps(findings)
    steps = _batch_steps(findings)
    if (scan := findings.scan) is None:
        return steps
    if scan.verdict == "nothing_found":
        return (*steps, *scan_words.next_steps(scan))
    return (*scan_words.next_steps(scan), *(step for step in steps if step != _NO_HOLD))


def _batch_steps(findings: Findings) -> tuple[str, ...]:
    performance = findings.performance
    has_model = findings.provenance.model is not None
    has_fallen = ceiling.labels_show_a_fall(findings) or bool(
        performance and performance.status == "worse"
    )
    steps = _harm_steps(findings, has_fallen) + _cause_steps(findings, has_fallen)
    if performance is not None and performance.no_skill:
        # More labels would settle nothing.
        return (performance.no_skill, *_cause_steps(findings, has_fallen), "Then audit again.")
    cause = causes.leading(findings.causes)
    if cause:
        steps = [causes.next_step(cause), *(step for step in steps if step != _NO_HOLD)]
    if broken := _broken_column(findings):
        # Its rows are flagged for being broken, and a model must not be retrained on them.
        return tuple(dict.fromkeys([*steps, causes.next_step(broken)]))
    if findings.poison.flagged:
        steps.append(
            "Look at the flagged rows, listed in rows.csv. An unusual row is not necessarily a "
            "poisoned one."
        )
    if has_fallen:
        steps.append("If the change will last, retrain on recent data and choose a new reference.")
    elif findings.drift.detected:
        steps.append("If the change is expected and does no harm, choose a newer reference.")
    if findings.verdict != "clean" or has_fallen:
        return tuple(steps)
    if findings.warnings:
        steps.append("Read the warnings: they may limit what this audit could see.")
    if findings.provenance.is_logged:
        return (*steps, "Keep auditing new data.")
    if not has_model:
        return (*steps, "Pass the model as well, to check its performance and for backdoors.")
    # Only a classifier can be scanned, and only a model with a ceiling is surely one.
    if findings.scan is None and findings.accuracy.ceiling is not None:
        steps.append("To search the model itself for backdoors, add scan=True or --scan.")
    return (*steps, "Keep auditing new data.")


def _broken_column(findings: Findings) -> Cause | None:
    """Give the leading cause if it is a column, or else one whose change is surely a fault."""
    cause = causes.leading(findings.causes)
    if cause and cause.kind == "column":
        return cause
    sure = [sign.columns for sign in findings.broken_columns.found if sign.is_sure]
    return next((c for c in findings.causes if c.kind == "column" and c.columns in sure), None)


def _backdoor_steps(findings: Findings) -> tuple[str, ...]:
    poison = findings.poison
    # A trigger can be recovered from rows that repeat its values, though none was flagged.
    rows = (
        "the flagged rows, listed in rows.csv,"
        if poison.flagged
        else "the rows that contain the trigger"
    )
    if findings.verdict == "backdoor_confirmed":
        return (
            "Do not release this model. If it is live, roll back to one that you trust.",
            f"Hold back {rows} and trace who sent them.",
            scan_words.REPAIR_STEP,
            "Search the training data for the trigger, before anything is trained on it again.",
        )
    doubt = (
        "the pattern may have an innocent cause"
        if poison.trigger
        else "no trigger was shown to change the predictions on clean rows"
    )
    return (
        f"Hold the release. This is not proof: {doubt}.",
        f"Look at {rows} for something they share, and check the model's answers by hand.",
        "Audit a larger batch: more flagged rows make a trigger easier to recover.",
    )


def _harm_steps(findings: Findings, has_fallen: bool) -> list[str]:
    """Say what to do about the model: hold it, find out, or carry on."""
    performance = findings.performance
    rows = findings.provenance.current.rows
    hold = "Hold the release. If the model is live, rely on it less until this is resolved."
    if has_fallen:
        if performance is None or is_measured(performance):
            return [hold]
        return [hold, f"To confirm the degradation, {_labels_to_get(performance, rows)}."]
    if performance is not None and performance.source == "labels":
        if performance.status == "unknown":
            return [
                "Audit a larger batch, or combine the evidence of several batches with a Monitor "
                "or 'ovl-audit schedule'."
            ]
    elif performance is not None:
        if performance.status == "unknown" or ceiling.shows_a_fall(findings.accuracy):
            return [f"To find out how the model is doing, {_labels_to_get(performance, rows)}."]
        if findings.drift.detected and not is_measured(performance):
            return [f"To be sure that the drift is harmless, {_labels_to_get(performance, rows)}."]
    if findings.poison.triggers:
        return []
    if findings.batch_verdict == "clean" or (performance is not None and findings.drift.detected):
        return [_NO_HOLD]
    if performance is None and findings.provenance.has_predictions:
        return [
            "Give labels with the reference (the option label), so that the model's performance "
            "is estimated."
        ]
    return []


def _labels_to_get(performance: Performance, rows: int) -> str:
    # Four times the labels halve the interval.
    wanted = max(_ROWS_TO_LABEL, 4 * performance.labelled)
    if wanted >= rows:
        return "label all the current rows"
    if wanted > _ROWS_TO_LABEL:
        return f"label more rows: result.rows_to_label({wanted}) picks them"
    return f"label the {wanted} rows that result.rows_to_label() or --rows-to-label picks"


def _cause_steps(findings: Findings, has_fallen: bool) -> list[str]:
    """Say where to look if the cause is not known. Inputs are blamed only as far as they moved."""
    drift = findings.drift
    performance = findings.performance
    if any(cause.is_harmful for cause in findings.causes):
        return []
    steps = [
        causes.next_step(cause) for cause in findings.causes[:1] if cause.kind != "predictions"
    ]
    if findings.poison.triggers:
        steps.append("Trace the values that force the model's answer, such as a stuck sensor's.")
    if drift.detected or (has_fallen and drift.differs):
        cause = "Look for a change in how the data is collected or prepared"
        if moved := moved_features(findings):
            cause += f", starting with the feature {quoted_name(moved[0].name)}, which moved most"
        steps.append(f"{cause}.")
    if has_fallen and not drift.detected and (performance is None or performance.source != "model"):
        steps.append(
            "Check that the labels are right and joined to the right rows. If they are, the "
            "relation between inputs and labels may have changed (concept drift)."
        )
    if findings.batch_verdict == "drift" and not (drift.detected or has_fallen):
        steps.append("Read what the other checks found, and the warnings.")
    return steps
