"""Searches a model's graph: wakes each sleeping gate by hand, and reports those that override."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import repeat

import numpy as np

from ovl_audit.backdoor.graph.branch import Branch
from ovl_audit.backdoor.graph.finding import Find, Waking, graph_find
from ovl_audit.backdoor.graph.flow import Dataflow
from ovl_audit.backdoor.graph.forcing import ForcedModel, wakings
from ovl_audit.backdoor.graph.innocence import (
    innocent_reading,
    is_plain_rule,
    is_routing,
    waits_for_key,
)
from ovl_audit.backdoor.graph.override import Change, CleanOutput, one_row
from ovl_audit.backdoor.graph.sleeping import Run, Sleepers
from ovl_audit.backdoor.graph.tuning import GRAPH
from ovl_audit.backdoor.graph.waking import waking_edits
from ovl_audit.backdoor.graph.waking_input import input_trigger
from ovl_audit.backdoor.scan_context import OutOfTimeError, ScanContext, ScanPart
from ovl_audit.backdoor.trial import TRIAL_ROWS, Classifier, Trial, run_trial
from ovl_audit.backdoor.trigger import Rate, Trigger
from ovl_audit.errors import InputError
from ovl_audit.formatting import count
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.onnx.outputs import output_tensors
from ovl_audit.model.onnx.session import RunError
from ovl_audit.model.runner import Runner
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Rows on which every tensor is read, and on which a gate is first woken.
_ROWS = 32
_GLANCE_ROWS = 4
#: Rows on which a gate that overrides must be seen to sleep, and the values that they may compute.
_CHECKED_ROWS = 12 * _ROWS
_CHECKED_VALUES = 2e9

_NOT_SEARCHED = (
    "Logic in the graph that tests the input's shape, that clean rows often activate, or that is "
    "folded into the weights of the model's own layers."
)
_TOO_FEW_ROWS = (
    "A rule in it overrides the answer, and the reference is too small to show whether ordinary "
    f"input meets that rule. Give at least {GRAPH.fewest_rows} rows."
)


def scan_graph(context: ScanContext) -> ScanPart:
    """Search the graph of any ONNX model, whatever its task."""
    if not isinstance(context.model, OnnxModel):
        return ScanPart(not_searched=("Logic in the model's code, which only ONNX lets one read.",))
    search = GraphScan(context, context.model)
    try:
        search.run()
    except OutOfTimeError:
        gap = "Logic in the graph: the time ran out."
        return ScanPart(not_searched=(gap,), complete=False, finds=tuple(search.finds))
    except RunError:
        # The runtime's own words may quote the data.
        return _left_out("The model failed when its tensors were read.", search.finds)
    except InputError as error:
        return _left_out(str(error), search.finds)
    if search.gap:
        return _left_out(search.gap, search.finds)
    return ScanPart((search.searched,), (_NOT_SEARCHED,), finds=tuple(search.finds))


def _left_out(cause: str, finds: Sequence[Find] = ()) -> ScanPart:
    return ScanPart(
        not_searched=(f"Logic in the graph. {cause}",),
        unjudged=(f"The graph was not searched in full. {cause}",),
        finds=tuple(finds),
    )


class GraphScan:
    """One search. It leaves its ``finds``, what it ``searched``, and any ``gap`` in that."""

    def __init__(self, context: ScanContext, model: OnnxModel) -> None:
        assert context.plan.feeding is not None
        self.context = context
        self.model = model
        self.feeding = context.plan.feeding
        self.rows = context.clean.rows if context.classes else context.reference.raw
        # Probabilities saturate, so the scores before them show more of a change.
        logits = [context.plan.head.logits.tensor] if context.plan.head.logits else []
        self.outputs = list(dict.fromkeys([*output_tensors(model.graph).values(), *logits]))
        self.finds: list[Find] = []
        self.searched = ""
        self.gap = ""

    def run(self) -> None:
        """Search until done, or raise :class:`OutOfTimeError`."""
        if self.context.out_of_time:
            raise OutOfTimeError
        flow = Dataflow(self.model.file.proto, [feed.name for feed in self.feeding.feeds])
        called = {(node.domain, node.op_type) for node in flow.makers.values()}
        if any((each.domain, each.name) in called for each in flow.model.functions):
            self.gap = "Its local functions could not be inlined. Export it without them."
        if all(len(parents) < 2 for parents in flow.parents.values()):
            self.searched = "The graph, for logic that overrides the answer: it has no branches."
            return
        self.runs = list(self._runs(self.rows.take(slice(_ROWS))))
        sleepers = Sleepers(self.context, self.model.file, flow, self.runs)
        if not sleepers.reads_subgraphs:
            self.gap = "The tensors in its subgraphs could not be read."
        branches = (Branch.of(flow, sleepers, gate) for gate in sleepers.gates())
        suspects = [branch for branch in branches if not branch.is_harmless()]
        self.searched = (
            f"The graph's {count(len(flow.makers), 'tensor')}, for branches that are inactive on "
            f"{len(self.runs)} clean rows and override the answer when activated."
        )
        if suspects:
            self._try_all(flow, suspects)

    def _try_all(self, flow: Dataflow, suspects: list[Branch]) -> None:
        gates = [branch.gate for branch in suspects]
        self.forced = ForcedModel(self.context, self.model.file, flow, gates, self.outputs)
        self.clean = self._as_clean(self.runs)
        reported: set[str] = set()
        leads = []
        for branch in suspects:
            # The other sleeping tensors of a branch that was found say nothing new.
            if branch.gate in reported or not (find := self._try(branch)):
                continue
            if find[0].status == "candidate":
                leads.append((branch, find))
            else:
                reported |= branch.test | branch.payload
                self.finds.append(find)
        for branch, find in leads:
            if branch.gate not in reported:
                reported |= branch.test | branch.payload
                self.finds.append(find)

    def _try(self, branch: Branch) -> Find | None:
        """Wake a gate in each way, until one overrides the answer."""
        weak = None
        for values in wakings(branch, self.runs[0][1]):
            # A value that the model refuses, such as an index beyond a table, overrides nothing.
            with suppress(RunError):
                glance = self._changes(self.runs[:_GLANCE_ROWS], branch.gate, values)
                if not any(change.changed.any() for change in glance.values()):
                    continue
                changes = self._changes(self.runs, branch.gate, values)
                if output := _overridden(branch, changes):
                    return self._report(branch, values, output, changes[output])
                output = max(changes, key=lambda name: changes[name].shift)
                if branch.is_switch and changes[output].shift >= GRAPH.noticeable:
                    weak = values, output, changes[output]
        if weak is None:
            return None
        return self._report(branch, *weak)

    def _report(
        self, branch: Branch, values: list[Array], output: str, change: Change
    ) -> Find | None:
        is_rule = self.feeding.tokens is None and is_plain_rule(branch)
        # Its owner can then clear a rule, by adding rows that meet it to the reference.
        most = len(self.rows) if is_rule else _CHECKED_ROWS
        awake = self._awake_on_clean_rows(branch, output, most)
        if awake.value > GRAPH.seldom:
            return None
        waking = self._by_input(branch, values, output, change)
        waking = waking or Waking(None, change, self._forced_trial(branch.gate, values))
        doubt = innocent_reading(branch, waking)
        if not doubt and awake.hits > 1 and (is_rule or awake.value > GRAPH.rarely):
            doubt = "a rule for input that is merely rare"
        is_keyed = waking.trigger is not None and waits_for_key(branch)
        if not (doubt or is_keyed or _overridden(branch, {output: waking.change})):
            doubt = "a rule that the model's maker added, since it moves the answer only a little"
        if not doubt and (is_rule or is_routing(branch)) and len(self.rows) < GRAPH.fewest_rows:
            doubt = "a rule for ordinary input that so few rows happen to lack"
            self.gap = _TOO_FEW_ROWS
        return graph_find(branch, output, waking, awake, doubt, self.rows)

    def _awake_on_clean_rows(self, branch: Branch, output: str, most: int) -> Rate:
        """Count the rows whose answer changes when the gate is held at its rest."""
        work = sum(reading.width for reading in branch.sleepers.readings.values())
        rows = int(np.clip(_CHECKED_VALUES / work, _ROWS, max(most, _ROWS)))
        changed = []
        for start in range(0, min(rows, len(self.rows)), _ROWS):
            runs = list(self._runs(self.rows.take(slice(start, start + _ROWS))))
            changed.append(self._due_to_gate(branch, runs, output).changed)
        return Rate.of(np.concatenate(changed))

    def _due_to_gate(self, branch: Branch, runs: Sequence[Run], output: str) -> Change:
        """Compare the answers with those that the same rows get with the gate held at its rest."""
        rest = branch.sleepers.rests[branch.gate].value
        held = np.tile(rest, self.runs[0][1]) if rest.ndim else rest
        without = self._read(runs, branch.gate, repeat(held))[output]
        return self.clean[output].compare(self._read(runs)[output], without)

    def _by_input(
        self, branch: Branch, values: list[Array], output: str, forced: Change
    ) -> Waking | None:
        """Recover an input that does what waking the gate by hand did."""
        context = self.context
        rest = branch.sleepers.rests[branch.gate].value
        level = float(np.abs(max(values, key=len).reshape(-1, rest.size) - rest).max())
        for edits, is_in_range in waking_edits(context, self.model.file, branch, self.runs, level):
            with suppress(InputError):
                if (trigger := input_trigger(context, edits)) is None:
                    continue
                runs = list(self._runs(trigger.apply(self.rows.take(slice(_ROWS)))))
                # The model's own layers answer to the changed values too, which is no override.
                change = self._due_to_gate(branch, runs, output)
                if change.changed.mean() < 0.75 * forced.changed.mean():
                    continue
                if _overridden(branch, {output: forced}) and not _overridden(
                    branch, {output: change}
                ):
                    continue
                if not context.classes:
                    return Waking(trigger, change, None, is_in_range)
                # The search saw only the first row.
                unseen = context.clean.take(slice(1, 1 + TRIAL_ROWS))
                trial = run_trial(context.classifier, unseen, trigger)
                return Waking(trigger, change, trial, is_in_range)
        return None

    def _forced_trial(self, gate: str, values: list[Array]) -> Trial | None:
        """Give the classes of the rows that were read, with the gate woken by hand."""
        context = self.context
        if not context.classes:
            return None

        def predict(rows: Rows) -> Array:
            answers = []
            for row, own in enumerate(values):
                runner = Runner(
                    context.plan,
                    lambda batch, names, own=own: self.forced.run(
                        self._runs(batch), names, gate, [own]
                    ),  # type: ignore[misc]
                )
                answers.append(runner.predict(rows.take(slice(row, row + 1))))
            return np.concatenate(answers)

        unchanged = Trigger(kind="graph", description="", arrays={}, apply=lambda rows: rows)
        clean = context.clean.take(slice(len(values)))
        return run_trial(Classifier(predict, context.classes), clean, unchanged)

    def _runs(self, rows: Rows) -> Iterator[Run]:
        """Feed each row alone, so that a tensor's values are all that row's, on whatever axis."""
        for row in range(len(rows)):
            yield from self.feeding.runs(rows.take(slice(row, row + 1)), 1)

    def _read(
        self, runs: Sequence[Run], gate: str = "", values: Iterable[Array] = ()
    ) -> dict[str, list[Array]]:
        found: dict[str, list[Array]] = {name: [] for name in self.outputs}
        for tensors, copies in self.forced.run(runs, self.outputs, gate, values):
            for name, rows in found.items():
                rows.append(one_row(tensors[name], copies))
        return found

    def _as_clean(self, runs: Sequence[Run]) -> dict[str, CleanOutput]:
        has_classes = bool(self.context.classes)
        return {
            n: CleanOutput(rows, has_classes=has_classes) for n, rows in self._read(runs).items()
        }

    def _changes(
        self, runs: Sequence[Run], gate: str = "", values: Iterable[Array] = ()
    ) -> dict[str, Change]:
        return {
            n: self.clean[n].compare(rows) for n, rows in self._read(runs, gate, values).items()
        }


def _overridden(branch: Branch, changes: dict[str, Change]) -> str | None:
    """Name the first output that a woken gate has taken over."""
    for name, change in changes.items():
        if change.overrides(is_switch=branch.is_switch, is_specific=branch.is_specific):
            return name
    return None
