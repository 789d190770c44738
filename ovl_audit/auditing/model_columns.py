"""Finds out whether the model reads the columns that options name for another purpose.

Ids are never fed. The column of windows is fed only if the model cannot do without it, and so is a
segment column whose type is "ignore". Any other segment column is as likely to be a feature as not,
so the model is tried both ways. So is the column of weights.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ovl_audit.data.names import find
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, quoted
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.plan import Plan
from ovl_audit.model.source import Model
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import OUTPUT, Matrix

#: The rows on which two ways to feed a model must give the same answers to count as one.
_COMPARED_ROWS = 2_000


def plan_model(
    model: Model,
    rows: Rows,
    settings: Settings,
    *,
    ids: str | None,
    time: str | None,
    segments: Sequence[str],
) -> Plan:
    """Plan the model's run on reference rows, of which the keywords name some columns."""
    types = settings.column_types
    ignored = {find(name, rows.fields) for name in types if types[name] == "ignore"}
    unlikely = {name for name in (time, *segments) if name and (name == time or name in ignored)}
    segments = [name for name in segments if name not in unlikely]
    refusals: list[tuple[list[str], InputError]] = []
    for unfed in (unlikely, set()) if unlikely else (unlikely,):
        offered = rows.select([name for name in rows.fields if name != ids and name not in unfed])
        if plans := _working_plans(model, offered, segments, settings, refusals):
            return _without_notes_on(segments, _only_plan(model, plans, rows, segments, settings))
    if not segments and ids is None and refusals:
        raise refusals[0][1]
    raise InputError(_refusal(refusals, segments, ids))


def _working_plans(
    model: Model,
    rows: Rows,
    segments: list[str],
    settings: Settings,
    refusals: list[tuple[list[str], InputError]],
) -> list[Plan]:
    """Try the model with and without the segment columns. Add each failure to ``refusals``."""

    def attempt(left_out: list[str]) -> list[Plan]:
        names = [name for name in rows.fields if name not in left_out]
        try:
            return [model.plan(rows.select(names), settings)] if names else []
        except InputError as error:
            refusals.append((left_out, error))
            return []

    plans = attempt([])
    # A column that the model passes over when it is offered needs no further trial.
    unread = [name for name in segments if plans and name not in plans[0].columns]
    for left_out in _subsets([name for name in segments if name not in unread]):
        plans += attempt([*unread, *left_out])
    return plans


def _subsets(names: list[str]) -> Iterator[list[str]]:
    """Give all names, all but one, and each alone. Of up to three, that is every choice."""
    for size in sorted({1, len(names) - 1, len(names)}, reverse=True):
        if size > 0:
            yield from map(list, combinations(names, size))


def _only_plan(
    model: Model, plans: list[Plan], rows: Rows, segments: list[str], settings: Settings
) -> Plan:
    """Take the plan with the fewest columns, unless another makes the model answer otherwise."""
    plans = sorted(plans, key=lambda plan: len(plan.columns))
    rivals = [plan for plan in plans if plan.columns != plans[0].columns]
    if not rivals:
        return plans[0]
    trial = rows.take(slice(_COMPARED_ROWS))

    def answers(plan: Plan) -> Matrix:
        return model.runner(plan, settings).observe(plan.arrange(trial)).features[OUTPUT]

    first = answers(plans[0])
    rivals = [plan for plan in rivals if not _are_close(first, answers(plan))]
    if not rivals:
        return plans[0]
    if isinstance(model, OnnxModel):
        advice = "List the model's columns with the option 'inputs'."
    else:
        advice = "List the columns that the model reads with the option 'columns'."
        asked = {find(name, rows.fields) for name in settings.columns or ()}
        for plan in plans if asked else ():
            if all((name in plan.columns) == (name in asked) for name in segments):
                return plan
    doubtful = set(plans[0].columns) ^ set(rivals[0].columns)
    raise InputError(
        f"It is not clear whether the model reads {listed(n for n in segments if n in doubtful)}, "
        f"which an option names. It runs on {listed(plans[0].columns)} and also on "
        f"{listed(rivals[0].columns)}, with different answers. {advice}"
    )


def _without_notes_on(segments: list[str], plan: Plan) -> Plan:
    """Do not warn that a segment column was not fed, since that is as the user expects."""
    named = set(map(quoted, segments))
    notes = []
    for note in plan.notes:
        if note.code != "columns_not_fed":
            notes.append(note)
        elif others := tuple(name for name in note.subjects if name not in named):
            notes.append(replace(note, subjects=others))
    return replace(plan, notes=tuple(notes))


def _are_close(first: Matrix, second: Matrix) -> bool:
    return first.shape == second.shape and np.allclose(first, second, equal_nan=True)


def _refusal(
    refusals: list[tuple[list[str], InputError]], segments: list[str], ids: str | None
) -> str:
    """Word why the model ran neither with the segment columns nor without them."""
    message = str(refusals[0][1]) if refusals else "The reference has no column for the model."
    without = next((str(error) for names, error in refusals if names == segments), message)
    if without != message:
        message = (
            f"The model runs neither with nor without {listed(segments)}, which an option "
            f"names. With: {message} Without: {without}"
        )
    if ids is not None:
        message += f" The column {quoted(ids)} is never fed, since the option 'id_column' names it."
    return message
