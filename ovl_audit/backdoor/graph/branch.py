"""Follows a sleeping gate to where it meets the rest of the model, and knows honest look-alikes.

Honest graphs hold sleeping tensors too. But an imputer or a clip acts on the value that it tests,
and a one-hot code or a dead unit is one feature among others. A backdoor reads some values, goes
round the model's layers, and acts on everything.

A guard for NaN or an empty row passes because it reads the whole row, and only such input wakes it.
A tree of tensor operators passes because the model is made of such tests, and has no layers to go
round. Shape arithmetic does not depend on the input's values, so it is never a gate.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ovl_audit.backdoor.graph.flow import COPYING, SELECTING, TESTS, Dataflow
from ovl_audit.backdoor.graph.sleeping import Sleepers
from ovl_audit.model.onnx.scopes import subgraphs

JOINING = ("Concat", "FeatureVectorizer")
CHANGING_NOTHING = COPYING | SELECTING | {"Cast", "Abs"}
#: Their output grows without bound once it leaves its rest.
_RAMPS = ("Relu", "LeakyRelu", "ThresholdedRelu", "Softplus", "Elu", "Gelu", "Max", "Add", "Sub")


@dataclass(frozen=True)
class Branch:
    """A gate, with the tensors around it.

    Attributes
    ----------
    test
        The gate, and the data that is computed for its sake alone.
    payload
        What is made from the gate before it meets the model.
    merges
        The tensors in which it does, each with the model's own tensors that go into it.
    trunk
        All the data behind those tensors of the model.
    """

    flow: Dataflow
    sleepers: Sleepers
    gate: str
    test: set[str]
    payload: set[str]
    merges: dict[str, list[str]]
    trunk: set[str]

    @classmethod
    def of(cls, flow: Dataflow, sleepers: Sleepers, gate: str) -> Self:
        """Find the branch of a sleeping tensor."""
        payload = {gate}
        meetings: dict[str, list[str]] = {}
        behind = flow.before([gate])
        pending = [gate]
        while pending:
            for name in flow.children[pending.pop()]:
                if name in payload:
                    continue
                others = [p for p in flow.parents[name] if p not in payload]
                meetings[name] = [p for p in others if not sleepers.is_still(p)]
                if not meetings[name] or sleepers.is_asleep(name):
                    payload.add(name)
                    pending.append(name)
        meetings = {name: [p for p in own if p not in payload] for name, own in meetings.items()}
        # A model's own output may look asleep, as the probability of a rare class does.
        merges = {name: own for name, own in meetings.items() if own and name not in payload}
        merges = merges or {name: own for name, own in meetings.items() if own}
        for name, own in merges.items():
            # What a choice takes only once the gate is awake is no part of the model's side.
            if flow.operator(name) == "Where" and len(own) > 1:
                merges[name] = [p for p in own if sleepers.agree(name, p)] or own
        operands = [name for own in merges.values() for name in own]
        trunk = flow.before(operands, without=payload)
        return cls(flow, sleepers, gate, behind - trunk, payload - {*merges}, merges, trunk)

    @property
    def tensors(self) -> list[str]:
        """The outputs of the branch's nodes, in order."""
        return self.flow.ordered({*self.test, *self.payload, *self.merges})

    @property
    def width(self) -> int:
        """The gate's values for one row."""
        return self.sleepers.width(self.gate)

    @cached_property
    def forks(self) -> set[str]:
        """The model's own tensors and inputs that the test reads."""
        read = {parent for name in self.test for parent in self.flow.parents[name]}
        return (read - self.test) | (self.test & self.flow.inputs)

    @cached_property
    def is_learned(self) -> bool:
        """Whether the test holds weights, as a side network does."""
        return any(map(self.flow.is_layer, self.test))

    @property
    def is_ramp(self) -> bool:
        """Whether the gate can take any size once awake, where a switch only turns."""
        return self.flow.operator(self.gate) in _RAMPS or self.flow.is_lookup(self.gate)

    @property
    def is_switch(self) -> bool:
        """Whether the gate is one yes or no for a row, and acts on the model's values directly."""
        flow = self.flow
        # An index may also be the position of a text's last token.
        is_choice = self._picks and flow.operator(self.gate) in TESTS
        indirect = {*JOINING, *(() if is_choice else SELECTING)}
        feeds = any(flow.operator(name) in indirect for name in self.merges)
        is_soft_unit = self.is_ramp or flow.is_linear(self.gate)
        return self.width == 1 and not is_soft_unit and not feeds

    def is_harmless(self) -> bool:
        """Tell from its structure that it is no backdoor, whatever waking it would do."""
        flow = self.flow
        if not self.merges or all(map(flow.is_linear, self.test)):
            # It goes nowhere, or only hands on a constant column or one of the model's own units.
            return True
        if not any(map(flow.is_layer, self.trunk | flow.after(self.merges))) and self._is_in_tree():
            return True
        if flow.is_lookup(self.gate) and self._reads_constant_input():
            return True
        if self._is_attention() or self._chooses_a_mode():
            return True
        guards_empty_rows = self.sleepers.rests[self.gate].wakes_on_empty_row
        if self.bypasses_layers:
            return not self._picks and (guards_empty_rows or self.tests_finiteness)
        is_aimed = self._plants_pattern or (self._picks and not guards_empty_rows)
        return not (is_aimed and self._acts_on_more) or self.tests_finiteness

    @property
    def is_specific(self) -> bool:
        """Whether it waits for a learnt pattern or one exact value, as no mask or clip does."""
        return self.is_learned or any(map(self._tests_exact_value, self.test))

    @cached_property
    def bypasses_layers(self) -> bool:
        """Whether the model's side has passed through weights since the test left it."""
        flow = self.flow
        has_own_input = not self.forks <= self.trunk
        # A column that the model's side also uses alone still comes from the whole row.
        forks = {flow.source(fork) for fork in self.forks}
        onward = flow.after(child for fork in forks for child in flow.children[fork])
        between = self.trunk if has_own_input else self.trunk & onward
        return any(flow.is_layer(name) or flow.operator(name) == "ReduceSum" for name in between)

    @cached_property
    def _picks(self) -> bool:
        """Whether the test singles out some of the values that it reads."""
        flow = self.flow
        is_narrower = self.width < max(map(self.sleepers.width, self.forks), default=0)
        return any(
            flow.operator(name) in (*SELECTING, "Mod")
            or flow.is_layer(name)
            or (is_narrower and (self._has_pattern(name) or self._tests_exact_value(name)))
            for name in self.test
        )

    def _has_pattern(self, name: str) -> bool:
        is_layout = self.flow.operator(name) in COPYING or "Reduce" in self.flow.operator(name)
        return not is_layout and any(value.size > 1 for value in self.flow.constants(name))

    def _tests_exact_value(self, name: str) -> bool:
        """Masks and padding are told by 0 or 1, and a guard by infinity."""
        values = self.flow.constants(name) if self.flow.operator(name) == "Equal" else []
        return any(not set(each.flat) <= {0, 1, np.inf, -np.inf} for each in values)

    @property
    def _plants_pattern(self) -> bool:
        """Whether it writes stored values into what the model's layers then read."""
        flow = self.flow
        acting = [n for n in (*self.payload, *self.merges) if flow.operator(n) not in COPYING]
        is_stored = any(len(np.unique(v)) > 1 for n in acting for v in flow.constants(n))
        return is_stored and any(map(flow.is_layer, flow.after(self.merges)))

    @property
    def _acts_on_more(self) -> bool:
        """Whether each of the gate's values bears on several of the model's."""
        widths = (self.sleepers.width(name) for own in self.merges.values() for name in own)
        return self.is_learned or self.width < max(widths)

    @cached_property
    def roots(self) -> list[str]:
        """The first tensors of the test that decide something and sleep."""
        flow = self.flow
        asleep = {n for n in self.test if self.sleepers.is_asleep(n) and not flow.is_linear(n)}
        return [name for name in asleep if not asleep & flow.before(flow.parents[name])]

    @cached_property
    def tests_finiteness(self) -> bool:
        """Whether only NaN or infinity in the model's own values can wake it."""
        flow = self.flow

        def is_such_a_test(name: str) -> bool:
            inputs = list(flow.makers[name].input)
            limits = [value for value in flow.constants(name) if value.dtype.kind == "f"]
            return (
                flow.operator(name) in ("IsNaN", "IsInf")
                or (flow.operator(name) == "Equal" and inputs[0] == inputs[1])
                or any(np.isinf(value).all() for value in limits)
            )

        # A test that makes its own NaN, as from the root of a negative number, is no guard.
        read = flow.before(p for root in self.roots for p in flow.parents[root]) & self.test
        is_direct = all(flow.operator(n) in CHANGING_NOTHING or flow.is_linear(n) for n in read)
        return bool(self.roots) and is_direct and all(map(is_such_a_test, self.roots))

    def _reads_constant_input(self) -> bool:
        """Tell whether a look-up is the embedding of an input that the reference never varies."""
        indices = self.flow.parents[self.gate]
        is_plain = all(map(self.flow.is_linear, self.flow.before(indices)))
        return is_plain and all(map(self.sleepers.is_still, indices))

    def _is_attention(self) -> bool:
        """Tell whether it is a softmax that only weighs the model's own values, with no others."""
        flow = self.flow
        return flow.operator(self.gate) == "Softmax" and all(
            flow.is_layer(name) and all(each in flow.parents for each in flow.makers[name].input)
            for name in self.merges
        )

    def _is_in_tree(self) -> bool:
        """Tell whether the model's side is itself made of tests that clean rows wake."""
        around = self.trunk | self.flow.after(self.merges)
        tests = (name for name in around if self.flow.operator(name) in TESTS)
        return not all(map(self.sleepers.is_asleep, tests))

    def _chooses_a_mode(self) -> bool:
        """Tell whether an input of its own chooses between two networks, as a sampling rate may."""
        flow = self.flow
        if self._picks or not all(map(self.sleepers.is_still, self.forks)):
            return False
        nodes = [flow.makers[name] for name in self.merges if name in flow.makers]
        sides = [body for node in nodes if node.op_type == "If" for body in subgraphs(node)]
        made = [{name for node in side.node for name in node.output} for side in sides]
        return bool(sides) and all(any(map(flow.is_layer, names)) for names in made)
