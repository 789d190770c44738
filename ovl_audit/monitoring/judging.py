"""Judges a history's windows in order, and does so again only from the first that has changed."""

from collections.abc import Sequence as Ordered
from dataclasses import dataclass, field, replace

from ovl_audit.findings import as_judged, ranked
from ovl_audit.messages import Note, sentences
from ovl_audit.monitoring.feedback import Feedback
from ovl_audit.monitoring.record import WindowRecord
from ovl_audit.monitoring.sequence import Sequence
from ovl_audit.monitoring.tuning import MONITOR
from ovl_audit.monitoring.window import Window
from ovl_audit.performance.ceiling import reconciled
from ovl_audit.performance.evidence import Evidence
from ovl_audit.performance.metrics import as_loss


@dataclass(frozen=True)
class _ProvenFall:
    """The latest labelled window of a model, where its labels showed it to be worse."""

    place: int
    baseline: str
    evidence: Evidence

    def feedback(self, place: int, evidence: Evidence) -> Feedback | None:
        """Move a later window's estimates towards those labels, as far as they are worse.

        A reference that was taken after the fall expects as little, so nothing moves then.
        """
        gap = place - self.place - 1
        loss = self.evidence.measured(evidence.loss_metric)
        shifts = {
            name: MONITOR.fading**gap * max(as_loss(name, seen.value) - estimate.centre, 0.0)
            for name, estimate in evidence.estimates.items()
            if name in evidence.backtests and (seen := self.evidence.measured(name))
        }
        if loss is None or not shifts.get(evidence.headline):
            return None
        return Feedback("", shifts, gap, loss.error)


@dataclass(frozen=True)
class _Step:
    """One window, and all that is known after it: by baseline, and by model."""

    record: WindowRecord
    window: Window
    sequences: dict[str, Sequence] = field(default_factory=dict)
    latest_baselines: dict[str, str] = field(default_factory=dict)
    falls: dict[str, _ProvenFall | None] = field(default_factory=dict)


class Judge:
    """Remembers the records that it judged last."""

    def __init__(self) -> None:
        self._steps: list[_Step] = []

    def windows(self, records: Ordered[WindowRecord]) -> tuple[Window, ...]:
        """Judge records, which must be in order."""
        pairs = enumerate(zip(self._steps, records, strict=False))
        changed = (place for place, (step, record) in pairs if step.record is not record)
        steps = self._steps[: next(changed, len(records))]
        for record in records[len(steps) :]:
            steps.append(_next_step(steps[-1] if steps else None, record, len(steps)))
        self._steps = steps
        return tuple(step.window for step in steps)


def _next_step(last: _Step | None, record: WindowRecord, place: int) -> _Step:
    audited = Window(
        record.name,
        record.rows,
        record.overlap,
        record.flagged_rate,
        record.accuracy.ceiling,
        verdicts=record.verdicts,
        causes=record.causes,
        segments=record.segments,
        harmless_signs=record.harmless_signs,
    )
    step = replace(last, record=record, window=audited) if last else _Step(record, audited)
    evidence = record.evidence
    if evidence is None:
        return step
    # What was measured otherwise says nothing of this window.
    measured_by = (evidence.headline, evidence.threshold, evidence.positive_class)
    model = f"{record.model or record.baseline} {measured_by} {evidence.weight_column}"
    if record.baseline in step.sequences:
        sequence = step.sequences[record.baseline].copy()
    else:
        sequence = Sequence(after=step.sequences.get(step.latest_baselines.get(model, "")))
    feedback = record.feedback
    fall = step.falls.get(model)
    if feedback is None and fall and fall.baseline != record.baseline:
        # Another reference's rows cannot be learned from, but its labels still stand.
        feedback = fall.feedback(place, evidence)
    performance, label_free, alert = sequence.judge(record.name, evidence, feedback)
    if evidence.is_measured:
        is_fallen = performance.status == "worse" and not evidence.has_broken_column
        fall = _ProvenFall(place, record.baseline, evidence) if is_fallen else None
    own = {"performance": performance.verdict} if performance.verdict else {}
    window = replace(
        audited,
        ceiling=reconciled(record.accuracy, performance, label_free).ceiling,
        verdicts={**record.verdicts, **own},
        performance=performance,
        label_free=label_free,
        alert=alert,
        causes=ranked(as_judged(record.causes, performance)),
        warnings=sentences(_label_notes(evidence)),
    )
    return _Step(
        record,
        window,
        step.sequences | {record.baseline: sequence},
        step.latest_baselines | {model: record.baseline},
        step.falls | {model: fall},
    )


def _label_notes(evidence: Evidence) -> list[Note]:
    if not evidence.labels or not evidence.labels.unknown:
        return evidence.notes()
    text = f"{evidence.labels.unknown:,} labels are not among the model's classes"
    advice = (
        "They count as errors. Leave a label empty until known, or name its placeholder in the "
        "option missing_values."
    )
    return [*evidence.notes(), Note("unknown_labels", text, advice=advice, severity="serious")]
