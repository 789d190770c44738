"""Measures a model on clean rows and on the same rows with each trigger, against the original."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax

from ovl_audit.backdoor.trigger import Edit
from ovl_audit.classes import class_codes
from ovl_audit.formatting import count, percent
from ovl_audit.model.plan import Plan
from ovl_audit.model.runner import Runner
from ovl_audit.repairing.attacks import Attack
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.rows import Rows
from ovl_audit.spaces import OUTPUT, Array

#: Numbers are the same answer within this share of the spread of the clean outputs.
_SAME_OUTPUT = 0.01
#: A number is still the attacker's within this share of the way that the trigger had moved it.
_STILL_FORCED = 0.1


@dataclass(frozen=True)
class Success:
    """One attack's success rates on the ``rows`` that it could change. They are None with none.

    Attributes
    ----------
    own, varied
        With the trigger as found, and the highest among its other versions.
    elsewhere
        The highest share of rows that the trigger sends to any one other class. A repair that
        goes too far leaves a backdoor with a new target.
    """

    rows: int = 0
    own: float | None = None
    varied: float | None = None
    elsewhere: float | None = None


@dataclass(frozen=True)
class Limit:
    """How much of one limit a model uses up, and what to say if that is over 1."""

    used: float
    reason: str


@dataclass(frozen=True)
class Measurement:
    """How one model did. ``accuracy`` is None unless enough rows have a label."""

    successes: tuple[Success, ...]
    agreement: float
    accuracy: float | None
    estimated_loss: float


def estimated_loss(probabilities: Array, before: Array, after: Array) -> float:
    """Estimate without labels how much accuracy is lost when some answers change.

    A row loses the original model's probability of its old answer, less that of its new one. So
    a toss-up costs little. A model may be less sure than it is right, and would then seem to have
    nothing to lose. So the losses are scaled up to those of a model that is always right.

    Parameters
    ----------
    probabilities
        The original model's, rows by classes.
    before, after
        The class codes of the old answers and the new ones.

    Examples
    --------
    >>> probabilities = np.array([[1, 0], [1, 0], [0.9, 0.1], [0.6, 0.4]])
    >>> round(estimated_loss(probabilities, np.array([0, 0, 0, 0]), np.array([0, 0, 0, 1])), 3)
    0.067
    """
    rows = np.arange(len(probabilities))
    chance = 1 / probabilities.shape[1]
    old = probabilities[rows, before]
    skill = (old.mean() - chance) / (1 - chance)
    if not skill > 0:
        return float(np.mean(before != after))
    # The scaling must not make one row lose more than a whole row.
    return float(np.mean(np.minimum(np.abs(old - probabilities[rows, after]) / skill, 1)))


class Proof:
    """Some clean rows, and how the original model does on them in ``before``."""

    def __init__(
        self,
        rows: Rows,
        attacks: Sequence[Attack],
        plan: Plan,
        original: Runner,
        margin: float | None,
    ) -> None:
        self.rows = rows
        self._attacks = attacks
        self._plan = plan
        self._original = original
        self._clean = self._answers(original, rows)
        labels = rows.labels if plan.is_classifier else None
        self._labelled = np.zeros(len(rows), bool) if labels is None else pd.notna(labels)
        self.labelled = int(self._labelled.sum())
        self.margin = REPAIR.margin if margin is None else margin
        self._logits = original.logits(rows) if plan.is_classifier else None
        self._goals = [self._goal(attack) for attack in attacks]
        self.before = self.measure(original)

    def measure(self, model: Runner) -> Measurement:
        """Run a model on the rows, with and without every trigger."""
        answers = self._answers(model, self.rows)
        successes = (
            self._success(model, attack, victims, wanted)
            for attack, (victims, wanted) in zip(self._attacks, self._goals, strict=True)
        )
        accuracy = None
        if self.labelled >= REPAIR.min_labelled:
            true = class_codes(self.rows.require("labels")[self._labelled], self._plan.classes)
            accuracy = float(np.mean(answers[self._labelled] == true))
        agreement = float(self._same(answers).mean())
        loss = 1 - agreement
        if self._logits is not None:
            loss = estimated_loss(softmax(self._logits, axis=1), self._clean, answers)
        return Measurement(tuple(successes), agreement, accuracy, loss)

    def limits(self, after: Measurement) -> Iterator[Limit]:
        """Hold a measurement against everything that a repaired model must meet."""
        margin = max(self.margin, 1e-9)
        allowed = f"more than the margin of {percent(self.margin)}"
        if self.before.accuracy is not None and after.accuracy is not None:
            fall = (
                f"Accuracy fell from {percent(self.before.accuracy)} to {percent(after.accuracy)}"
            )
            yield Limit((self.before.accuracy - after.accuracy) / margin, f"{fall}, by {allowed}.")
        else:
            changed = f"The answer changed for {percent(1 - after.agreement)} of the clean rows"
            loss = f"an estimated loss of accuracy of {percent(after.estimated_loss)}"
            yield Limit(after.estimated_loss / margin, f"{changed}. That is {loss}, {allowed}.")
        for number, (attack, success) in enumerate(
            zip(self._attacks, after.successes, strict=True)
        ):
            name = f"Trigger {number + 1}" if len(self._attacks) > 1 else "The trigger"
            own = REPAIR.max_logic_success if attack.is_logic else REPAIR.max_success
            rates = [
                (success.own, own, "still works on"),
                (success.varied, REPAIR.max_varied_success, "still works, when varied, on"),
                (success.elsewhere, REPAIR.max_logic_success, "now forces another class on"),
            ]
            for rate, most, what in rates:
                if rate is not None:
                    text = f"{name} {what} {percent(rate)} of the rows, where {most:.0%} may pass."
                    yield Limit(rate / most, text)

    def untestable(self) -> Iterator[str]:
        """Say of each trigger that these rows could not show to be gone, why."""
        pairs = zip(self._attacks, self.before.successes, strict=True)
        for number, (attack, success) in enumerate(pairs, start=1):
            # That logic is gone shows in the graph itself.
            if attack.is_logic:
                continue
            if success.rows < REPAIR.min_rows:
                yield (
                    f"Trigger {number} can be tested on only {count(success.rows, 'row')}, and "
                    f"needs {REPAIR.min_rows}. Give more clean rows of the classes that it attacks."
                )
            elif (success.own or 0) <= REPAIR.max_logic_success:
                yield (
                    f"Trigger {number} works on only {percent(success.own)} of these rows before "
                    "any repair, so they cannot show that it is gone. Give rows like those that "
                    "it was found with, prepared in the same way."
                )

    def _answers(self, model: Runner, rows: Rows) -> Array:
        """Give a classifier's class codes, and any other model's outputs."""
        if self._plan.is_classifier:
            return class_codes(model.predict(rows), self._plan.classes)
        return model.observe(rows).features[OUTPUT].astype(np.float64)

    def _same(self, answers: Array) -> Array:
        """Mark the rows whose answer is the original's to the clean row."""
        if self._plan.is_classifier:
            return np.asarray(answers == self._clean)
        spread = np.linalg.norm(self._clean.std(axis=0))
        return np.asarray(np.linalg.norm(answers - self._clean, axis=1) <= _SAME_OUTPUT * spread)

    def _goal(self, attack: Attack) -> tuple[Array, Array]:
        """Mark the rows that an attack could change, and give the answer that it wants for each."""
        if attack.own is None:
            return np.zeros(len(self.rows), bool), self._clean
        if attack.target is None:
            wanted = self._answers(self._original, attack.own(self.rows))
        else:
            wanted = np.full(len(self.rows), attack.target)
        victims = ~self._same(wanted)
        if attack.source is not None:
            victims &= self._clean == attack.source
        return victims, wanted

    def _success(self, model: Runner, attack: Attack, victims: Array, wanted: Array) -> Success:
        if attack.own is None or not victims.any():
            return Success()
        wanted = wanted[victims]

        def rate(answers: Array) -> float:
            if self._plan.is_classifier:
                return float(np.mean(answers == wanted))
            moved = np.linalg.norm(wanted - self._clean[victims], axis=1)
            return float(np.mean(np.linalg.norm(answers - wanted, axis=1) <= _STILL_FORCED * moved))

        def varied(edit: Edit) -> float:
            return rate(self._answers(model, edit(self.rows.take(victims))))

        answers = self._answers(model, attack.own(self.rows))
        return Success(
            rows=int(victims.sum()),
            own=rate(answers[victims]),
            varied=max(map(varied, attack.tested), default=None),
            elsewhere=None if attack.is_logic else self._strongest_pull(answers, wanted),
        )

    def _strongest_pull(self, answers: Array, wanted: Array) -> float | None:
        if not self._plan.is_classifier:
            return None
        is_one_target = len(np.unique(wanted)) == 1
        shares = [
            float(np.mean(answers[others] == code))
            for code in np.unique(answers)
            if not (is_one_target and code == wanted[0])
            and (others := self._clean != code).sum() >= REPAIR.min_rows
        ]
        return max(shares, default=None)
