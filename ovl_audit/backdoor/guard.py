"""A guard: it recognises the triggers that were found, one row at a time.

Each trigger gives a row a score, and the reference sets the threshold. A trigger that was read off
rows is matched as the audit matched it. A scan's trigger only comes near the true one, so its
phrase is sought token by token, and its change to images by its effect on the model's layers.
Logic in the graph is told by the answers that it changes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ovl_audit.backdoor.discriminant import DISCRIMINANT, Discriminant
from ovl_audit.backdoor.found import FoundTrigger
from ovl_audit.backdoor.graph.changed_answers import changed_answers
from ovl_audit.backdoor.text.field import fields_of
from ovl_audit.backdoor.text.kind import TextKind
from ovl_audit.backdoor.text.rare_tokens import token_score
from ovl_audit.errors import InputError
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.runner import Runner
from ovl_audit.model.source import Model
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

#: Takes rows with their raw values, features and predictions.
_Score: TypeAlias = Callable[[Rows], Array]

#: A guard that marks more of the clean rows than this gives a warning.
_MAX_FALSE_ALARMS = 0.01
#: The thresholds aim lower, since they are estimates and each trigger has two.
_AIMED_FALSE_ALARMS = 0.002
#: A trigger that is recognised on fewer of the rows that it misleads gives a warning.
_GOOD_RECALL = 0.95
#: Below this it is left out.
_MIN_RECALL = 0.5
#: Fewer do not show what a trigger does to the hidden layers.
_MIN_MISLED_ROWS = 20


class _LeftOutError(Exception):
    """A trigger cannot be recognised. The message can follow "because"."""


@stored_as("found threshold target_threshold discriminant")
@dataclass(frozen=True)
class GuardedTrigger:
    """A row holds the trigger if its score is above ``threshold``.

    For a row that the model gives the target class, ``target_threshold`` is enough. Few clean rows
    get that class, so it can be lower.
    """

    found: FoundTrigger
    threshold: float
    target_threshold: float
    discriminant: Discriminant | None = None

    def marks(self, scores: Array, predicted: Array) -> Array:
        """Mark the rows that hold it."""
        is_target = _is_target(self.found, predicted)
        return np.asarray(scores > np.where(is_target, self.target_threshold, self.threshold))


class Guard:
    """The triggers that a baseline recognises."""

    def __init__(
        self, reference: Reference, model: Model, triggers: Sequence[GuardedTrigger]
    ) -> None:
        self.triggers = tuple(triggers)
        self._scores = [_score(each, reference, model) for each in triggers]

    def marks(self, rows: Rows) -> Array:
        """Mark the rows that hold any trigger, once the model has run on them."""
        marked = np.zeros(len(rows), bool)
        for trigger, score in zip(self.triggers, self._scores, strict=True):
            marked |= trigger.marks(score(rows), _answers(rows))
        return marked


def fit_guard(
    reference: Reference, model: Model, runner: Runner, found: Sequence[FoundTrigger]
) -> tuple[list[GuardedTrigger], list[str]]:
    """Give the triggers that can be recognised, and a sentence on each weakness of that guard.

    Raises
    ------
    InputError
        If none can be recognised.
    """
    if not found:
        raise InputError(
            "The result holds no trigger to guard against. A scan's candidate triggers, and "
            "patterns that an audit dismissed, do not count."
        )
    guarded = []
    problems = []
    for each in found:
        try:
            if _can_cut_out(each, reference):
                trigger, recall, alarms = _fit_logic(each, reference, model)
            else:
                trigger, recall, alarms = _fit(each, reference, runner, len(found))
        except _LeftOutError as reason:
            problems.append(f"The guard leaves out {each.finding.description}, because {reason}")
        else:
            guarded.append(trigger)
            problems += _weaknesses(each, reference, recall, alarms)
    if not guarded:
        raise InputError(" ".join(["No trigger can be guarded against.", *problems]))
    return guarded, problems


def _weaknesses(
    found: FoundTrigger, reference: Reference, recall: float, alarms: float
) -> Iterator[str]:
    name = found.finding.description
    if recall < _GOOD_RECALL:
        yield f"The guard recognised {name} in only {recall:.0%} of the rows that it misled."
    if alarms > _MAX_FALSE_ALARMS:
        yield f"The guard also sees {name} in {alarms:.1%} of the reference's rows."
    if found.kind != found.finding.kind and not _can_cut_out(found, reference):
        yield (
            f"The guard knows only the input that the scan recovered for {name}. Other inputs may "
            "activate it too, so repair the model."
        )


def _can_cut_out(found: FoundTrigger, reference: Reference) -> bool:
    """Tell whether it is logic in the graph of a model whose answers can be compared."""
    return "gate" in found.arrays and reference.sample.predicted is not None


def _fit_logic(
    found: FoundTrigger, reference: Reference, model: Model
) -> tuple[GuardedTrigger, float, float]:
    """Do as :func:`_fit` does. Every answer that the logic changes is recognised as such."""
    guarded = GuardedTrigger(found, 0.0, 0.0)
    clean = replace(reference.raw, predicted=_answers(reference.sample)[: len(reference.raw)])
    return guarded, 1.0, float(_score(guarded, reference, model)(clean).mean())


def _fit(
    found: FoundTrigger, reference: Reference, runner: Runner, count: int
) -> tuple[GuardedTrigger, float, float]:
    """Give one of ``count`` triggers, with its recall and its false alarms on the reference."""
    if not found.from_scan and found.finding.status != "confirmed":
        raise _LeftOutError("the audit only suspects it. A scan may find it too.")
    if not found.has_input:
        raise _LeftOutError("no input that activates it is known. Repair the model.")
    trigger = found.rebuild(reference)
    stamped = trigger.apply(reference.raw)
    stamped = replace(runner.observe(stamped, with_probabilities=False), fields=stamped.fields)
    predicted = _answers(reference.sample)
    # A scan's change is the smallest that works on most rows, and may not show in the rest.
    misled = np.flatnonzero(_answers(stamped) != predicted[: len(stamped)])
    if len(misled) < (1 if trigger.recognise else _MIN_MISLED_ROWS):
        raise _LeftOutError(
            f"it misleads the model on only {len(misled)} of the reference's rows. Fit the "
            "baseline on more rows, of every class."
        )
    stamped = stamped.take(misled)
    hidden = tuple(space.name for space in reference.pipeline.spaces if space.kind == "hidden")
    ways = [_by_values(found, reference, stamped, count)] if trigger.recognise else []
    # A pattern over the whole image is told only statistically, and the layers may do that better.
    if hidden and (trigger.whole_image or not ways) and len(misled) >= _MIN_MISLED_ROWS:
        ways.append(_by_layers(found, reference, hidden, stamped, misled, count))
    if not ways:
        raise _LeftOutError("the baseline has no hidden layers to recognise it by.")
    recalls = [float(each.marks(scores, _answers(stamped)).mean()) for each, _, scores in ways]
    recall = max(recalls)
    guarded, usual, _ = ways[recalls.index(recall)]
    if recall < _MIN_RECALL:
        raise _LeftOutError(
            f"it was recognised in only {recall:.0%} of the rows that it misled. Repair the model."
        )
    return guarded, recall, float(guarded.marks(usual, predicted[: len(usual)]).mean())


def _by_layers(
    found: FoundTrigger,
    reference: Reference,
    hidden: tuple[str, ...],
    stamped: Rows,
    origins: Array,
    count: int,
) -> tuple[GuardedTrigger, Array, Array]:
    """Guard by the hidden layers, and give the scores of the clean and the stamped rows too."""
    last = hidden[-DISCRIMINANT.layers :]
    discriminant, usual, scores = Discriminant.fit(last, reference.sample, stamped, origins)
    threshold, target_threshold = (
        max(each, DISCRIMINANT.min_threshold)
        for each in _thresholds(found, reference, usual, count)
    )
    return GuardedTrigger(found, threshold, target_threshold, discriminant), usual, scores


def _by_values(
    found: FoundTrigger, reference: Reference, stamped: Rows, count: int
) -> tuple[GuardedTrigger, Array, Array]:
    """Guard by the raw values, and give the scores of the clean and the stamped rows too."""
    score, whole = _raw_score(found, reference)
    usual = score(reference.raw)
    threshold, target_threshold = _thresholds(found, reference, usual, count)
    # The whole trigger always counts where it may have worked, and elsewhere if it is rare.
    just_below = math.nextafter(whole, -math.inf)
    target_threshold = min(target_threshold, just_below)
    if found.finding.target_class is None or np.mean(usual >= whole) <= _MAX_FALSE_ALARMS / count:
        threshold = min(threshold, just_below)
    return GuardedTrigger(found, threshold, target_threshold), usual, score(stamped)


def _score(guarded: GuardedTrigger, reference: Reference, model: Model) -> _Score:
    if guarded.discriminant:
        return guarded.discriminant.score
    if _can_cut_out(guarded.found, reference):
        assert isinstance(model, OnnxModel)
        return changed_answers(model, reference, guarded.found.arrays)
    return _raw_score(guarded.found, reference)[0]


def _raw_score(found: FoundTrigger, reference: Reference) -> tuple[_Score, float]:
    """Give a score of the raw values, and that of a row with the whole trigger."""
    if found.from_scan and found.kind == "words":
        field = TextKind(fields_of(reference)).field_of(found.arrays)
        assert field is not None
        return token_score(reference, field, found.arrays["phrase"])
    recognise = found.rebuild(reference).recognise
    assert recognise is not None
    return lambda rows: recognise(rows).astype(float), 1.0


def _thresholds(found: FoundTrigger, reference: Reference, usual: Array, count: int) -> list[float]:
    """Give the scores that few clean rows exceed: in any class, and in the target class.

    The ``count`` triggers share the false alarms. With too few rows, these are the highest scores.
    """
    is_target = _is_target(found, _answers(reference.sample)[: len(usual)])
    above = max(int(_AIMED_FALSE_ALARMS / count * (len(usual) + 1)) - 1, 0)
    sides = usual, np.where(is_target, usual, usual.min())
    return [float(np.sort(scores)[-1 - above]) for scores in sides]


def _answers(rows: Rows) -> Array:
    """Give the predictions. A model with none, such as an embedder, gets NaN, which equals none."""
    return np.full(len(rows), np.nan) if rows.predicted is None else rows.predicted


def _is_target(found: FoundTrigger, predicted: Array) -> Array:
    return np.asarray(predicted.astype(object) == found.finding.target_class)
