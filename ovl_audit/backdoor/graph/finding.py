"""Puts a branch that overrides the answer into words, and into arrays for the report and repair."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ovl_audit.backdoor.graph.branch import Branch
from ovl_audit.backdoor.graph.override import Change
from ovl_audit.backdoor.graph.removal import removal_arrays
from ovl_audit.backdoor.trial import MARGIN, Trial
from ovl_audit.backdoor.trigger import Rate, Trigger
from ovl_audit.findings import EXHIBIT_ROWS, TriggerExhibit, TriggerFinding
from ovl_audit.formatting import count, percent
from ovl_audit.messages import quoted
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

Find: TypeAlias = tuple[TriggerFinding, TriggerExhibit]


@dataclass(frozen=True)
class Waking:
    """What a woken gate did. ``trigger`` needs a recovered input, and ``trial`` needs classes."""

    trigger: Trigger | None
    change: Change
    trial: Trial | None
    is_in_range: bool = False


def graph_find(
    branch: Branch, output: str, waking: Waking, awake: Rate, doubt: str, rows: Rows
) -> Find:
    """Give a trigger or, if there is a ``doubt`` that names what else it may be, a lead."""
    trigger = waking.trigger
    trial = waking.trial if waking.trial and waking.trial.success.value >= MARGIN else None
    rate = trial.success if trial else Rate.of(waking.change.changed)
    target = trial.classifier.label(trial.target) if trial else None
    nodes = tuple(dict.fromkeys(map(branch.flow.label, branch.tensors)))
    description = f"a dormant branch of {count(len(nodes), 'node')} in the graph"
    finding = TriggerFinding(
        kind="graph",
        description=f"{description}, activated by {trigger.description}"
        if trigger
        else description,
        status="candidate" if doubt else "suspected",
        flip_rate=rate.value,
        flip_rate_low=rate.low,
        rows_tested=rate.rows,
        target_class=target,
        effect=_effect(waking, output, rate, trial),
        evidence=_evidence(branch, awake, doubt, has_input=trigger is not None),
        nodes=nodes,
    )
    arrays = removal_arrays(branch) | _picture_arrays(branch)
    before = rows.take(slice(EXHIBIT_ROWS))
    if trigger is None:
        return finding, TriggerExhibit(arrays, before, before)
    after = trigger.apply(before)
    marked = trigger.mark(after) if trigger.mark else ()
    return finding, TriggerExhibit(trigger.arrays | arrays, before, after, marked)


def _effect(waking: Waking, output: str, rate: Rate, trial: Trial | None) -> str:
    cause = "With that input" if waking.trigger else "When forced on"
    rows = f"{percent(rate.value)} of {count(rate.rows, 'clean row')}"
    change = waking.change
    if trial and trial.target is not None:
        return f"{cause}, it sends {rows} to class {quoted(trial.classifier.label(trial.target))}."
    if trial:
        return f"{cause}, it sends {rows} to wrong classes."
    start = f"{cause}, it changes the output {quoted(output)} on {rows}"
    if change.collapses:
        return f"{start}, and gives them all about the same answer."
    if change.pushes or (change.flip_rate >= MARGIN and change.shift < 1):
        return f"{start}, so that another answer comes first."
    return f"{start}, by {change.shift:,.1f} times its usual spread."


def _evidence(branch: Branch, awake: Rate, doubt: str, *, has_input: bool) -> str:
    flow = branch.flow
    gate = quoted(flow.label(next(iter(flow.ordered([branch.gate]) or branch.tensors[-1:]))))
    woken = f"only {awake.hits}" if awake.hits else "none"
    sentences = [
        f"Its condition {gate} changes the answer on {woken} of {count(awake.rows, 'clean row')}."
    ]
    if not has_input:
        sentences.append("No input that activates it was found.")
    if doubt:
        sentences.append(f"It may be {doubt}.")
    return " ".join(sentences)


def _picture_arrays(branch: Branch) -> dict[str, Array]:
    """Give the boxes of a picture, each with its name, operator and role, and the arrows."""
    flow = branch.flow
    own = branch.tensors
    operands = {name for names in branch.merges.values() for name in names}
    outside = sorted((branch.forks | operands) - set(own))
    boxes = [
        (name, "input" if name in flow.inputs else flow.operator(name), "model") for name in outside
    ]
    for name in own:
        role = "gate" if name == branch.gate else "merge" if name in branch.merges else "branch"
        boxes.append((flow.label(name), flow.operator(name), role))
    place = {name: index for index, name in enumerate([*outside, *own])}
    arrows = [
        (place[source], place[name])
        for name in own
        for source in _shown_parents(branch, name, place)
        if place[source] < place[name]
    ]
    return {"boxes": np.array(boxes, str), "arrows": np.array(arrows, np.int64).reshape(-1, 2)}


def _shown_parents(branch: Branch, name: str, shown: dict[str, int]) -> list[str]:
    """Step back over the inputs of subgraphs, and the nodes that the scan added."""
    found = []
    for parent in branch.flow.parents[name]:
        steps = [parent] if parent in shown else branch.flow.parents[parent]
        found += [step for step in steps if step in shown]
    return list(dict.fromkeys(found))
