"""Which models hold up the performance gate for not matching their labels, and which must not."""

from dataclasses import replace

import numpy as np
import pytest

import ovl_audit as oa
from ovl_audit.performance.skill import is_mismatched, lack_of_skill
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows
from tests.model.graphs import linear, run_plain


def binary(rng, rows, *, share=0.5, separation=1.2, threshold=0.5):
    """A calibrated classifier whose classes lie `separation` standard deviations apart."""
    labels = (rng.random(rows) < share).astype(int)
    evidence = separation * (rng.normal(size=rows) + separation * (labels - 0.5))
    scores = 1 / (1 + (1 - share) / share * np.exp(-evidence))
    predicted = (scores > threshold).astype(int)
    probabilities = np.column_stack([1 - scores, scores])
    return Task((0, 1), (1,)), Rows(labels=labels, predicted=predicted, probabilities=probabilities)


def of_many(rng, rows, *, present, accuracy):
    """A model of 1,000 classes, of which the rows have only a few."""
    labels = np.arange(rows) % present
    predicted = np.where(rng.random(rows) < accuracy, labels, rng.integers(present, 1000, rows))
    return Task(tuple(range(1000))), Rows(labels=labels, predicted=predicted)


def cautious(rng):
    """Always answers the commonest of three classes, although its scores rank the rare ones."""
    labels = rng.choice(3, 600, p=[0.9, 0.05, 0.05])
    scores = np.exp(rng.normal(size=(600, 3)) + 1.5 * np.eye(3)[labels] + [9, 0, 0])
    scores /= scores.sum(axis=1, keepdims=True)
    return Task((0, 1, 2)), Rows(labels=labels, predicted=scores.argmax(1), probabilities=scores)


def regression(rng, answers, rows=500):
    signal, noise = rng.normal(size=(2, rows))
    return Task(), Rows(labels=signal + noise + 5, predicted=answers(signal + 5))


def relabelled(case, change):
    task, rows = case
    return task, replace(rows, labels=change(rows.labels))


SOUND = {
    "a dozen rows": lambda rng: binary(rng, 12),
    "a few rows of a rare class": lambda rng: binary(rng, 60, share=0.06),
    "a rare class that is never predicted": lambda rng: binary(rng, 2000, share=0.01),
    "a low threshold": lambda rng: binary(rng, 2000, share=0.02, threshold=0.001),
    "two rare classes that are never predicted": cautious,
    "one class of many": lambda rng: of_many(rng, 50, present=1, accuracy=0.5),
    "two classes of many": lambda rng: of_many(rng, 100, present=2, accuracy=0.45),
    "a forecast of a high quantile": lambda rng: regression(rng, lambda x: x + 1.6),
}
MISMATCHED = {
    "shuffled labels": lambda rng: relabelled(binary(rng, 1000), rng.permutation),
    "a few rows with reversed classes": lambda rng: relabelled(
        binary(rng, 30, separation=3), lambda labels: 1 - labels
    ),
    "one class that is never given": lambda rng: of_many(rng, 50, present=1, accuracy=0),
    "two classes that are never given": lambda rng: of_many(rng, 50, present=2, accuracy=0),
    "other units": lambda rng: regression(rng, lambda x: x / 1000),
    "unrelated answers": lambda rng: regression(rng, rng.permutation),
}


def mismatches_in_50(make):
    cases = (make(np.random.default_rng(seed)) for seed in range(50))
    return sum(is_mismatched(*case, lack_of_skill(*case)) for case in cases)


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_model_is_not_mismatched(name):
    assert mismatches_in_50(SOUND[name]) <= 1


@pytest.mark.parametrize("name", MISMATCHED)
def test_a_model_that_does_not_match_its_labels_is(name):
    assert mismatches_in_50(MISMATCHED[name]) >= 48


def test_answers_outside_the_classes_present_lower_what_chance_gives():
    assert lack_of_skill(*of_many(np.random.default_rng(0), 100, present=2, accuracy=0.45)) is None


def test_a_saved_monitor_still_holds_up_the_gate(tmp_path):
    x = np.random.default_rng(0).normal(size=(200, 4)).astype(np.float32)
    wrong = run_plain(linear(3), "y", x=x).argmin(axis=1)
    monitor = oa.Monitor(oa.Baseline.fit(linear(3), (x, wrong)))
    monitor.audit(x, name="monday")
    (window,) = oa.Monitor.load(monitor.save(tmp_path)).windows
    assert window.gate("performance").status == "unjudged"
