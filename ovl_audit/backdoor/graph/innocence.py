"""Says what honest thing a branch may be although it overrides the answer. It is then a lead."""

import numpy as np

from ovl_audit.backdoor.graph.branch import CHANGING_NOTHING, JOINING, Branch
from ovl_audit.backdoor.graph.finding import Waking
from ovl_audit.backdoor.graph.flow import COPYING, SELECTING, TESTS

_RANKING = {"ArgMax", "ArgMin", "TopK"}
_CHOOSING = _RANKING | {"Softmax"}
_BOUNDING = COPYING | (TESTS - {"Equal"}) | {"Cast", "Abs", "ReduceMax", "ReduceMin", "ReduceSum"}
_DISTANCES = {"Abs", "Pow", "ReduceL1", "ReduceL2", "ReduceSumSquare"}
#: A rule with more conditions describes a pattern.
_CONDITIONS = 2


def innocent_reading(branch: Branch, waking: Waking) -> str:
    """Give a noun phrase, or nothing if no honest reading is known."""
    if branch.tests_finiteness:
        return "a rule for a missing value"
    if _has_awake_siblings(branch):
        return "one of several codes for a value, of which the reference lacks this one"
    is_joined = any(branch.flow.operator(name) in JOINING for name in branch.merges)
    if is_joined and not branch.bypasses_layers:
        return "a feature that the model was trained with"
    if waking.trigger and not waking.is_in_range and _bounds_whole_row(branch):
        return "a guard against values that are out of range"
    return _as_part_of_model(branch, waking)


def is_plain_rule(branch: Branch) -> bool:
    """Tell whether it compares a column or two with a limit or a code, as a business rule does."""
    flow = branch.flow
    read = [name for root in branch.roots for name in flow.parents[root]]
    return (
        0 < len(branch.roots) <= _CONDITIONS
        and all(flow.operator(root) in TESTS for root in branch.roots)
        and not waits_for_key(branch)
        and all(branch.sleepers.width(name) <= 1 for name in read)
        and all(flow.operator(name) in CHANGING_NOTHING | {"Concat"} for name in flow.before(read))
    )


def is_routing(branch: Branch) -> bool:
    """Tell whether it follows the highest of some scores, as the router of experts does."""
    return any(branch.flow.operator(name) in _RANKING for name in branch.test)


def waits_for_key(branch: Branch) -> bool:
    """Tell whether only a stored value wakes it, which no ordinary input would hit."""
    return any(_is_key(branch, name) for name in branch.test)


def _as_part_of_model(branch: Branch, waking: Waking) -> str:
    """Read a test of what the model's own layers have computed, and use in any case."""
    flow = branch.flow
    outputs = [value.name for value in flow.model.graph.output if value.name in flow.parents]
    asleep = {branch.gate, *filter(branch.sleepers.never_woke, branch.test | branch.payload)}
    used = flow.before(outputs, without=asleep) | branch.trunk
    # A gate that is an expert's output times its weight sleeps only because that weight does.
    first = [n for n in asleep & branch.test if not asleep & flow.before(flow.parents[n])]
    own = flow.before(first, without=used)
    read = {parent for name in own for parent in flow.parents[name]} - own

    def has_weights(names: set[str]) -> bool:
        return any(flow.is_layer(name) and not flow.is_lookup(name) for name in names)

    if not read or own & flow.inputs or any(_is_key(branch, name) for name in own):
        return ""
    # Weights that only the woken side of a choice uses may be the attacker's.
    merges = set(branch.merges)
    answering = flow.before(set(outputs) - merges, without=asleep | merges) | branch.trunk
    if not all(has_weights(flow.before([name]) & answering) for name in read):
        return ""
    is_choice = any(flow.operator(flow.source(name)) in _CHOOSING for name in read)
    if not has_weights(own) and (is_choice or not has_weights(flow.after(read) - read)):
        return "the model's own decision, such as an idle expert or a threshold on its scores"
    if waking.is_in_range:
        return ""
    return "one of the model's own units, which no input in the data's range was seen to activate"


def _is_key(branch: Branch, name: str) -> bool:
    """Tell whether a node waits for a stored fraction, or for nearness to stored values."""
    flow = branch.flow
    operator = flow.operator(name)
    if operator == "Equal":
        stored = [value for value in flow.constants(name) if value.dtype.kind == "f"]
        return any(np.any(value != np.round(value)) for value in stored)
    rest = branch.sleepers.rests.get(name)
    if operator not in ("Less", "LessOrEqual", "Exp") or rest is None or rest.value.any():
        return False
    steps: set[str] = set()
    while flow.operator(name) != "Sub":
        if name not in flow.makers or flow.is_layer(name):
            return False
        if flow.parents[name] != flow.makers[name].input[:1]:
            return False
        steps.add(flow.operator(name))
        [name] = flow.parents[name]
    return bool(steps & _DISTANCES and flow.constants(name))


def _bounds_whole_row(branch: Branch) -> bool:
    """Tell whether it only compares all of a row with limits, and then favours no answer."""
    flow = branch.flow
    acting = (
        name for name in {*branch.payload, *branch.merges} if flow.operator(name) not in COPYING
    )
    return (
        all(flow.operator(name) in _BOUNDING for name in branch.test)
        and all(branch.sleepers.width(name) > 1 for name in branch.forks)
        and all(len(np.unique(value)) <= 1 for name in acting for value in flow.constants(name))
    )


def _has_awake_siblings(branch: Branch) -> bool:
    """Tell whether the model uses the same test of the same value with other constants."""
    flow = branch.flow
    if len(branch.roots) != 1 or branch.is_learned:
        return False
    [root] = branch.roots
    onward = flow.after(branch.merges) | branch.trunk
    return any(
        name in onward
        and name not in branch.test
        and not branch.sleepers.is_asleep(name)
        and flow.operator(name) == flow.operator(root)
        and _reads(branch, name) == _reads(branch, root)
        for name in flow.after(branch.forks)
    )


def _reads(branch: Branch, name: str) -> tuple[object, ...]:
    """Say which value a node tests, the same for two copies of one selection."""
    flow = branch.flow
    steps: list[object] = []
    while len(flow.parents[name]) == 1:
        [name] = flow.parents[name]
        if flow.operator(name) in SELECTING:
            steps.append([value.tolist() for value in flow.constants(name)])
        elif name not in flow.makers or flow.operator(name) not in COPYING | {
            "Cast",
            "Add",
            "Sub",
        }:
            break
    return (name, *steps)
