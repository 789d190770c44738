"""An ONNX model under audit, and how its plan is made by trying it on a sample.

Planning settles, in turn: what each input is fed, a batching in which rows do not affect each
other, the taps that leave the output unchanged, and the task.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path

import numpy as np

from ovl_audit.data.limits import rows_per_batch
from ovl_audit.data.parallel import MAX_WORKERS, thread_count
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.model.head import SampledOutput
from ovl_audit.model.inputs.feeds import Feeding
from ovl_audit.model.inputs.matching import batch_axis_notes
from ovl_audit.model.inputs.signature import model_inputs
from ovl_audit.model.inputs.text import plan_token_feedings, token_notes, within_limits
from ovl_audit.model.onnx import operators
from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.model.onnx.graph import Graph
from ovl_audit.model.onnx.hidden import LayerCandidates, named_taps, named_tensors, tap_for
from ovl_audit.model.onnx.outputs import OutputTensors, choose_output, output_tensors
from ovl_audit.model.onnx.probe import TensorInfo, VerifiedEngine, output_preserving_taps, probe
from ovl_audit.model.onnx.session import RunError, Session
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.plan import Plan, evenly_spaced
from ovl_audit.model.published.config import PublishedConfig
from ovl_audit.model.runner import (
    Engine,
    Runner,
    TrialRows,
    Workers,
    agree,
    read_taps,
    row_by_row_note,
)
from ovl_audit.model.taps import Tap
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

# Planning runs the model several times, so it takes only this many rows.
_TRIAL_ROWS = 64
#: Of those, a large float32 model runs this many without taps too. Taps can change its output only
#: by rounding, which shows in every row. In a quantised one, a rare row may cross a step.
_PLAIN_ROWS = 8
#: Values in a run's largest tensor. Larger batches fall out of the cache and run no faster.
_BATCH_VALUES = 2**22
_MAX_BATCH = 2048
#: One thread has only its own core's cache, and is fastest on this share of such a batch.
_ONE_THREAD_SHARE = 0.25
#: Rows are few up to this share of such a batch, and while rows times model size stays this low.
_SHORT_SHARE = 1 / 32
_SHORT_BYTES = 2 << 20
#: Up to this size, a second copy of the weights is cheap.
_SMALL_MODEL_BYTES = 32 << 20
#: GiB of the option ``memory`` for each run at once: 32 tensors of the largest size.
_WORKER_MEMORY = 0.5
#: A worker takes at most this many runs' rows at a time, so a few long batches are shared too.
_RUNS_A_TURN = 8


class OnnxModel:
    """A model whose hidden tensors can be read.

    Attributes
    ----------
    is_folder
        Whether the user named a folder or a repository, and so asked for all that its files say.
        For a lone ONNX file, the files beside it change no result that is right without them.
    notes
        How the file was chosen.
    """

    def __init__(
        self, file: OnnxFile, *, is_folder: bool = False, notes: Sequence[Note] = ()
    ) -> None:
        self.file = file
        self.name = file.name
        self.is_folder = is_folder
        self.notes = tuple(notes)
        self._planning_session: Session | None = None
        self._trial: TrialRows | None = None

    @property
    def sha256(self) -> str:
        """The hash of the model and its external weights."""
        return self.file.sha256

    @cached_property
    def graph(self) -> Graph:
        """The model's structure."""
        return Graph(self.file.proto)

    def plan(self, sample: Rows, options: ModelOptions | None = None) -> Plan:
        """Work out how to feed and read the model, from some reference rows."""
        if not len(sample):
            raise InputError("There are no rows to try the model on.")
        published = PublishedConfig.read(self.file.folder, is_folder=self.is_folder)
        planner = _Planner(self.file, self.graph, sample, options or ModelOptions())
        plan, self._trial = planner.plan(published)
        plan = replace(plan, notes=(*self.notes, *plan.notes))
        # Planning usually ends with the very session that the runner needs, and loading is slow.
        self._planning_session = planner.last_session
        return plan

    def take_trial(self, plan: Plan) -> TrialRows | None:
        """Hand over the rows that this plan was tried on, if it was the last to be made."""
        trial = self._trial
        self._trial = None
        return trial if trial and trial.feeding is plan.feeding else None

    def runner(self, plan: Plan, options: ModelOptions | None = None) -> Runner:
        """Load the model with a plan's taps."""
        if plan.feeding is None:
            raise InputError(f"The baseline was fitted with a Python model, not '{self.name}'.")
        options = options or ModelOptions()
        taps = [*plan.hidden, *plan.head.taps]
        session = self._planning_session
        self._planning_session = None
        if session is None or (session.options, session.taps) != (options, set(taps)):
            session = Session(self.file, options, taps=taps)
        batch_size = _rows_a_run(plan, options)
        engine = session.engine(plan.feeding, batch_size)
        if "QuantizeLinear" not in self.graph.operators:
            return Runner(plan, engine, session.notes, self._workers(plan, plan.feeding, options))
        outputs = list(output_tensors(self.graph).values())
        plain = Session(self.file, options, tensors=outputs).engine(plan.feeding, batch_size)
        checked = [tap.tensor for tap in plan.head.taps if tap.tensor in outputs]
        verified = VerifiedEngine(engine, plain, checked, tolerance=self.graph.tolerance)
        return Runner(plan, verified, verified.notes)

    def copy_to(self, folder: Path) -> Path:
        """Write ``model.onnx`` and its external weights into a folder, and give its path."""
        return self.file.copy_to(folder)

    def _workers(self, plan: Plan, feeding: Feeding, options: ModelOptions) -> Workers | None:
        """Give a small model a batch for each thread, since its operators are too short to share.

        The work on its features, which costs about as much as the model, is then shared too.
        """
        threads = thread_count(options.threads)
        count = min(threads, MAX_WORKERS, int(options.memory / _WORKER_MEMORY))
        # Only a batch size that was planned, and is not the least, bounds the memory of a run.
        is_bounded = not (feeding.fixed_rows or options.batch_size) and plan.batch_size > 2
        is_small = is_bounded and self.file.size <= _SMALL_MODEL_BYTES
        if count < 2 or not is_small or options.providers != ("CPUExecutionProvider",):
            return None

        @cache
        def engine(threads: int) -> Engine:
            own = options.model_copy(update={"threads": threads})
            session = Session(self.file, own, taps=[*plan.hidden, *plan.head.taps])
            return session.engine(feeding, _rows_a_run(plan, own))

        feature_bytes = 4 * sum(space.width for space in plan.spaces)
        workers = Workers(
            count,
            rows=min(_RUNS_A_TURN * plan.batch_size, rows_per_batch(feature_bytes)),
            # Each worker's own thread takes part in its runs, and they share those that are left.
            engine=partial(engine, threads - count + 1),
            few_rows=min(int(plan.batch_size * _SHORT_SHARE), _SHORT_BYTES // self.file.size),
            one_thread=partial(engine, 1),
        )
        if self.file.weights:
            # Their files may be gone, or others, by the time that an engine is first needed.
            workers.engine()
            workers.one_thread()
        return workers


@dataclass(frozen=True)
class _ProbedTaps:
    """The taps that a probe found, before they are checked against a plain run."""

    answer: OutputTensors
    scores: Tap | None
    logits: Tap | None
    label: Tap | None
    hidden: list[Tap]
    batch_size: int
    notes: tuple[Note, ...]


class _Planner:
    """Holds what the steps of planning share."""

    def __init__(self, file: OnnxFile, graph: Graph, sample: Rows, options: ModelOptions) -> None:
        self._file = file
        self._graph = graph
        self._sample = sample
        self._options = options
        self._rows = sample.take(np.array(evenly_spaced(range(len(sample)), _TRIAL_ROWS)))
        self._outputs = list(dict.fromkeys(output_tensors(graph).values()))
        self._plain = Session(file, options, tensors=self._outputs)
        self._named = named_tensors(graph, options.layers or ())
        self.last_session: Session | None = None

    def plan(self, published: PublishedConfig) -> tuple[Plan, TrialRows]:
        """Give the plan, and what its taps read from the rows that it was tried on."""
        inputs = model_inputs(self._graph.inputs)
        feedings, feed_notes = plan_token_feedings(
            inputs, self._graph.embedding_rows(), published, self._sample, self._options
        )
        tokens = within_limits(feedings[0], self._runs, self._rows).tokens
        feedings = [replace(feeding, tokens=tokens) for feeding in feedings]
        feeding, probed, batch_notes = self._independent_rows(feedings)
        values = self._verify_taps(feeding, probed)
        output = self._sampled_output(feeding, probed, values)
        head, task_notes = published.head(output, self._options)
        feeding = replace(feeding, takes_one_row=self._takes_one_row(feeding, values))
        plan = Plan(
            columns=tuple(dict.fromkeys(name for feed in feeding.feeds for name in feed.columns)),
            feeding=feeding,
            hidden=tuple(tap for tap in probed.hidden if tap in values),
            head=head,
            batch_size=probed.batch_size,
            notes=(
                *self._plain.notes,
                *feed_notes,
                *token_notes(tokens, self._sample),
                *batch_axis_notes(inputs, feeding, self._options),
                *batch_notes,
                *probed.answer.notes,
                *task_notes,
                *probed.notes,
                *self._hidden_notes(probed.hidden, list(values)),
            ),
        )
        tried = replace(feeding.arrange(self._rows), positions=self._rows.positions)
        return plan, TrialRows(feeding, tried, values)

    def _runs(self, feeding: Feeding, row: Rows) -> bool:
        """Tell whether the model takes a row, alone or else in a batch."""
        for rows in dict.fromkeys([feeding.fixed_rows or 1, feeding.fixed_rows]):
            with suppress(RunError):
                runs = replace(feeding, fixed_rows=rows).runs(feeding.arrange(row), 2)
                return bool(list(self._plain.run(runs, self._outputs)))
        return False

    def _independent_rows(
        self, feedings: Sequence[Feeding]
    ) -> tuple[Feeding, _ProbedTaps, list[Note]]:
        """Try each feeding, then one row at a time, until no row's result depends on another."""
        first = feedings[0]
        note = row_by_row_note()
        if operators.BATCH_SCALED & self._graph.operators and first.fixed_rows != 1:
            # A probe can miss this, when its batches happen to span the same range.
            note = row_by_row_note(
                "The model is dynamically quantised, so it scales each row by its whole batch"
            )
            feedings = []
        for feeding in feedings:
            try:
                if probed := self._probe_taps(feeding):
                    return feeding, probed, []
            except RunError:
                if feeding is first and first.fixed_rows and len(feedings) == 1:
                    raise
                if feeding is first:
                    note = row_by_row_note("The model fails on several rows at once")
        if (first.fixed_rows or 1) > 1:
            raise InputError(
                f"{note.text}, and its batch size is fixed at {first.fixed_rows:,}, so its rows "
                "cannot be separated. Export it in inference mode, or with a batch size that is "
                "open or 1."
            )
        single = replace(first, fixed_rows=1)
        if probed := self._probe_taps(single):
            return single, probed, [note]
        raise InputError(
            "The model gives different answers for the same row, so it cannot be audited. "
            "Export it in inference mode, without random operators."
        )

    def _probe_taps(self, feeding: Feeding) -> _ProbedTaps | None:
        """Choose the taps, or give None if rows affect each other in a tensor that is needed."""
        graph = self._graph
        arranged = feeding.arrange(self._rows)
        run = next(feeding.runs(arranged.take(slice(2)), 2))
        ((outputs, rows),) = self._plain.run([run], self._outputs)
        answer = choose_output(graph, outputs, rows, self._options.output)
        candidates = LayerCandidates.of(graph, answer.logits or answer.tensors[0])
        needed = [*answer.tensors, *self._named]
        # Even when the layers are named, the candidates show how large a batch can be.
        names = list(dict.fromkeys(needed + candidates.tensors))
        session = Session(self._file, self._options, tensors=names)
        seen = probe(session, feeding, arranged, names, tolerance=graph.tolerance)
        if any(name not in seen for name in needed):
            return None
        scores, logits, label = (
            None if name is None else tap_for(graph, name, seen[name])
            for name in (answer.scores, answer.logits, answer.label)
        )
        if self._options.layers is None:
            hidden = candidates.choose(graph, seen, scores.size if scores else 1)
            notes = candidates.notes
        else:
            hidden = named_taps(graph, self._named, seen)
            notes = ()
        if not (scores and logits and logits.size == scores.size):
            logits = None
        return _ProbedTaps(answer, scores, logits, label, hidden, _batch_size(feeding, seen), notes)

    def _verify_taps(self, feeding: Feeding, probed: _ProbedTaps) -> dict[Tap, Array]:
        """Read the trial rows. Where taps must go, the deepest are the last to."""
        answers = [tap for tap in (probed.scores, probed.logits, probed.label) if tap]
        outputs = {t: replace(t, in_graph=False) for t in answers if t.tensor in self._outputs}
        engine = self._plain.engine(feeding, probed.batch_size)
        is_costly = self._file.size > _SMALL_MODEL_BYTES and not self._graph.rounds_coarsely
        rows = self._rows.take(slice(_PLAIN_ROWS)) if is_costly else self._rows
        plain = read_taps(engine, feeding.arrange(rows), list(outputs.values()), feeding)
        return output_preserving_taps(
            [*answers, *reversed(probed.hidden)],
            {tap: plain[untouched] for tap, untouched in outputs.items()},
            lambda taps: self._read(feeding, probed, taps, self._rows),
            tolerance=self._graph.tolerance,
        )

    def _takes_one_row(self, feeding: Feeding, values: dict[Tap, Array]) -> bool:
        """Tell whether a batch of one row gives what that row gave among the trial rows."""
        session = self.last_session
        alone = replace(feeding, takes_one_row=True)
        if session is None or not session.taps.issuperset(values):
            return False
        row = feeding.arrange(self._rows.take(slice(1)))
        try:
            found = read_taps(session.engine(alone, 1), row, list(values), alone)
        except InputError:
            return False
        return all(agree(values[tap][:1], found[tap], self._graph.tolerance) for tap in values)

    def _sampled_output(
        self, feeding: Feeding, probed: _ProbedTaps, values: dict[Tap, Array]
    ) -> SampledOutput:
        scores, logits = (tap if tap in values else None for tap in (probed.scores, probed.logits))
        label = probed.label
        answer = probed.answer
        rows = self._rows
        if label and not answer.classes and (scores is None or scores.size == 1):
            # Only the labels themselves show which classes there are, so look at every row.
            rows = self._sample
            values = self._read(feeding, probed, [t for t in (scores, logits, label) if t], rows)
        return SampledOutput(
            scores=scores,
            logits=logits,
            label=label,
            final_op=answer.final_op,
            classes=answer.classes,
            values=values,
            true_labels=rows.labels,
            all_labels=self._sample.labels,
        )

    def _read(
        self, feeding: Feeding, probed: _ProbedTaps, taps: Sequence[Tap], rows: Rows
    ) -> dict[Tap, Array]:
        self.last_session = None  # Frees its weights before they are loaded again.
        self.last_session = Session(self._file, self._options, taps=taps)
        engine = self.last_session.engine(feeding, probed.batch_size)
        return read_taps(engine, feeding.arrange(rows), taps, feeding)

    def _hidden_notes(self, hidden: Sequence[Tap], kept: Sequence[Tap]) -> Iterator[Note]:
        dropped = [tap.tensor for tap in hidden if tap not in kept]
        if dropped:
            yield Note(
                "layers_dropped",
                "Layers were left out, since reading them changes the model's output",
                tuple(map(quoted, dropped)),
            )
        if len(dropped) == len(hidden) and self._options.layers != ():
            nested = operators.CONTROL_FLOW & self._graph.operators
            why = f" (those inside {listed(sorted(nested))} cannot be read)" if nested else ""
            yield Note(
                "no_hidden_layers",
                f"The model has no hidden tensor that can be used{why}, so only its input and "
                "output were audited",
            )


def _rows_a_run(plan: Plan, options: ModelOptions) -> int:
    is_cut = options.threads == 1 and plan.batch_size < _MAX_BATCH
    return options.batch_size or math.ceil(plan.batch_size * (_ONE_THREAD_SHARE if is_cut else 1))


def _batch_size(feeding: Feeding, seen: dict[str, TensorInfo]) -> int:
    sizes = [math.prod(feed.shape) for feed in feeding.feeds] + [s.size for s in seen.values()]
    return feeding.fixed_rows or min(max(_BATCH_VALUES // max(1, *sizes), 2), _MAX_BATCH)
