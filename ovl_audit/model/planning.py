"""Makes the plan for an ONNX model by trying it on a sample."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.messages import listed
from ovl_audit.model import operators
from ovl_audit.model.feeding import Feeding, batch_axis_notes, plan_feedings
from ovl_audit.model.fidelity import harmless_taps
from ovl_audit.model.graph import Graph
from ovl_audit.model.landmarks import spread
from ovl_audit.model.onnx_file import OnnxFile
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.outputs import Answer, find_answer, output_tensors
from ovl_audit.model.plan import Plan
from ovl_audit.model.probe import Sighting, probe
from ovl_audit.model.runner import read_taps
from ovl_audit.model.selection import Shortlist, named_taps, named_tensors, tap_for
from ovl_audit.model.separation import separate_rows
from ovl_audit.model.session import Session
from ovl_audit.model.signature import model_inputs
from ovl_audit.model.taps import Tap
from ovl_audit.model.tasks import Evidence, interpret
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

_TRIAL_ROWS = 64
#: Values in a run's largest tensor. Larger batches fall out of the cache and run no faster.
_BATCH_VALUES = 2**22
_MAX_BATCH = 2048


@dataclass(frozen=True)
class _Survey:
    """The taps that a probe found, before they are checked against a plain run."""

    answer: Answer
    scores: Tap | None
    logits: Tap | None
    label: Tap | None
    hidden: list[Tap]
    batch_size: int


class Planner:
    """Settles, in turn: the inputs, the batching, the taps and the task."""

    def __init__(self, file: OnnxFile, graph: Graph, sample: Rows, options: ModelOptions) -> None:
        self._file, self._graph, self._sample, self._options = file, graph, sample, options
        self._rows = sample.take(np.array(spread(range(len(sample)), _TRIAL_ROWS)))
        self._outputs = list(dict.fromkeys(output_tensors(graph).values()))
        self._plain = Session(file, options, tensors=self._outputs)
        self._named = named_tensors(graph, options.layers or ())

    def plan(self) -> Plan:
        """Give the plan."""
        inputs = model_inputs(self._graph)
        feedings, feed_notes = plan_feedings(inputs, self._sample, self._options)
        feeding, survey, batch_notes = separate_rows(self._graph, feedings, self._survey)
        values = self._harmless(feeding, survey)
        head, task_notes = interpret(self._evidence(feeding, survey, values), self._options)
        return Plan(
            columns=tuple(dict.fromkeys(name for feed in feeding.feeds for name in feed.columns)),
            feeding=feeding,
            hidden=tuple(tap for tap in survey.hidden if tap in values),
            head=head,
            batch_size=survey.batch_size,
            notes=(
                *self._plain.notes,
                *feed_notes,
                *batch_axis_notes(inputs, feeding, self._options),
                *batch_notes,
                *survey.answer.notes,
                *task_notes,
                *self._hidden_notes(survey.hidden, list(values)),
            ),
        )

    def _survey(self, feeding: Feeding) -> _Survey | None:
        """Choose the taps, or give None if rows affect each other in a tensor that is needed."""
        graph = self._graph
        run = next(feeding.runs(self._rows.take(slice(2)), 2))
        ((outputs, rows),) = self._plain.run([run], self._outputs)
        answer = find_answer(graph, outputs, rows, self._options.output)
        shortlist = Shortlist.of(graph, answer.logits or answer.tensors[0])
        needed = [*answer.tensors, *self._named]
        # Even when the layers are named, the shortlist shows how large a batch can be.
        names = list(dict.fromkeys(needed + shortlist.tensors))
        session = Session(self._file, self._options, tensors=names)
        seen = probe(session, feeding, self._rows, names, tolerance=graph.tolerance)
        if any(name not in seen for name in needed):
            return None
        scores, logits, label = (
            None if name is None else tap_for(graph, name, seen[name])
            for name in (answer.scores, answer.logits, answer.label)
        )
        if self._options.layers is None:
            hidden = shortlist.choose(graph, seen, scores.size if scores else 1)
        else:
            hidden = named_taps(graph, self._named, seen)
        if not (scores and logits and logits.size == scores.size):
            logits = None
        return _Survey(answer, scores, logits, label, hidden, _batch_size(feeding, seen))

    def _harmless(self, feeding: Feeding, survey: _Survey) -> dict[Tap, Array]:
        """Read the trial rows. Where taps must go, the deepest are the last to."""
        answers = [tap for tap in (survey.scores, survey.logits, survey.label) if tap]
        outputs = {t: replace(t, in_graph=False) for t in answers if t.tensor in self._outputs}
        engine = self._plain.engine(feeding, survey.batch_size)
        plain = read_taps(engine, self._rows, list(outputs.values()))
        return harmless_taps(
            [*answers, *reversed(survey.hidden)],
            {tap: plain[untouched] for tap, untouched in outputs.items()},
            lambda taps: self._read(feeding, survey, taps, self._rows),
            tolerance=self._graph.tolerance,
        )

    def _evidence(self, feeding: Feeding, survey: _Survey, values: dict[Tap, Array]) -> Evidence:
        scores, logits = (tap if tap in values else None for tap in (survey.scores, survey.logits))
        label, answer, rows = survey.label, survey.answer, self._rows
        if label and not answer.classes and (scores is None or scores.size == 1):
            # Only the labels themselves show which classes there are, so look at every row.
            rows = self._sample
            values = self._read(feeding, survey, [t for t in (scores, logits, label) if t], rows)
        return Evidence(
            scores=scores,
            logits=logits,
            label=label,
            ending=answer.ending,
            classes=answer.classes,
            values=values,
            truth=rows.labels,
            all_labels=self._sample.labels,
        )

    def _read(
        self, feeding: Feeding, survey: _Survey, taps: Sequence[Tap], rows: Rows
    ) -> dict[Tap, Array]:
        session = Session(self._file, self._options, taps=taps)
        return read_taps(session.engine(feeding, survey.batch_size), rows, taps)

    def _hidden_notes(self, hidden: Sequence[Tap], kept: Sequence[Tap]) -> Iterator[str]:
        dropped = [tap.tensor for tap in hidden if tap not in kept]
        if dropped:
            yield (
                f"Reading {listed(dropped)} changes the model's output, so "
                f"{'they were' if len(dropped) > 1 else 'it was'} left out."
            )
        if len(dropped) == len(hidden) and self._options.layers != ():
            nested = operators.CONTROL_FLOW & self._graph.operators
            why = f" (those inside {listed(sorted(nested))} cannot be read)" if nested else ""
            yield (
                f"The model has no hidden tensor that can be used{why}, so only its input and "
                "output were audited."
            )


def _batch_size(feeding: Feeding, seen: dict[str, Sighting]) -> int:
    sizes = [math.prod(feed.shape) for feed in feeding.feeds] + [s.size for s in seen.values()]
    return feeding.fixed_rows or min(max(_BATCH_VALUES // max(1, *sizes), 2), _MAX_BATCH)
