"""What the monitor's tuned values should achieve, on streams whose true accuracy is known.

A monitor can follow labels too slowly or chase their noise, and ring too late or too often, so
most bands have two sides. A change that moves a figure out of its band needs the monitoring
benchmark run again.
"""

from dataclasses import replace

import numpy as np
import pytest

from ovl_audit.monitoring.feedback import Feedback
from ovl_audit.monitoring.sequence import Sequence
from ovl_audit.performance.estimate import Estimate, Shift
from ovl_audit.performance.evidence import Evidence
from ovl_audit.performance.labels import DESCRIBED, LabelFindings, Predictions
from ovl_audit.performance.measured import Measured
from ovl_audit.performance.metrics import as_loss
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows
from tests.performance.test_tuning import BINARY, MANY, backtest_of

REFERENCE = 0.85
MOVING = Shift(apart=1, moving=0.5)


def unlabelled(name="accuracy", shift=MOVING):
    """Give the evidence on a window in which the loss model sees no change."""
    past = backtest_of(name, REFERENCE)
    estimate = Estimate.of(name, past, REFERENCE, rows=MANY, shift=shift)
    return Evidence(name, None, {name: past}, {name: estimate})


def labelled(evidence, accuracy, rows):
    seen = Measured.of_score(accuracy, rows)
    return replace(evidence, labels=LabelFindings(rows, 1.0, {"accuracy": seen}))


def share_followed(name, values, gap=0):
    """Give the share of the latest change that corrects the next window. The latest comes first."""
    task = BINARY if name == "accuracy" else Task()
    rows = Rows(
        positions=np.arange(1000),
        features={DESCRIBED: np.zeros((1000, 1), np.float32)},
        predicted=np.zeros(1000, int),
    )
    expected = 1 - REFERENCE if task.classes else REFERENCE
    window = Predictions(task, {}, {}, 1000, rows, np.full(1000, expected))
    earlier = [
        (window, 1.0 * (rows.positions >= 1000 * value) if task.classes else np.full(1000, value))
        for value in values
    ]
    feedback = Feedback.learn("", earlier, window, unlabelled(name), gap=gap)
    return feedback.shifts[name] / (as_loss(name, values[0]) - as_loss(name, REFERENCE))


@pytest.mark.parametrize(
    ("name", "swing", "jump"), [("accuracy", 0.7, 0.55), ("mae", 1.6 * REFERENCE, 3 * REFERENCE)]
)
def test_a_swing_is_averaged_with_earlier_windows_and_a_jump_is_followed_at_once(name, swing, jump):
    assert 0.42 < share_followed(name, [swing, REFERENCE, REFERENCE]) < 0.62
    assert 0.75 < share_followed(name, [swing, swing, REFERENCE]) < 0.88
    assert 0.9 < share_followed(name, [jump, REFERENCE, REFERENCE]) <= 1.01


def test_about_half_of_a_correction_is_left_after_six_windows_without_labels():
    assert 0.4 < share_followed("accuracy", [0.7], gap=6) < 0.65


def width(performance):
    return performance.high - performance.low


def corrected(shift=0.0, gap=0):
    return Sequence().judge("", unlabelled(), Feedback("", {"accuracy": shift}, gap))[0]


def test_labels_narrow_the_next_interval_and_the_gain_wears_off():
    without = width(unlabelled().judge())
    assert 0.35 < width(corrected()) / without < 0.6
    assert 0.85 < width(corrected(gap=8)) / without < 0.98


def test_a_collapse_that_labels_showed_is_still_proven_in_the_next_window():
    assert 0.45 < (REFERENCE - corrected(shift=0.5).high) / 0.5 < 0.7


def label_free_after(accuracies):
    """Give each window's interval without its own labels, when no correction ever helps."""
    sequence = Sequence()
    blank = unlabelled()
    feedback = Feedback("", {"accuracy": 0.0})
    return [sequence.judge("", labelled(blank, value, MANY), feedback)[1] for value in accuracies]


def test_the_interval_learns_a_streams_swings_and_forgets_them_when_it_calms():
    swings = REFERENCE + 0.06 * np.resize([1, -1], 40)
    widths = np.array([width(p) for p in label_free_after([*swings, *[REFERENCE] * 40])])
    assert 0.2 < widths[39] < 0.28
    assert 16 <= np.argmax(widths[40:] < 0.5 * widths[39]) <= 28


def test_one_collapse_widens_later_intervals_but_leaves_them_useful():
    *_, after = label_free_after([*[REFERENCE] * 5, 0.1, REFERENCE])
    assert 0.15 < width(after) < 0.26


def signals(accuracies, rows=400):
    """Tell for each window whether the CUSUM shows a lasting degradation."""
    sequence = Sequence()
    blank = unlabelled(shift=Shift())
    for value in accuracies:
        yield sequence.judge("", labelled(blank, value, rows), None)[0].lasting is not None


def windows_until_signal(rng, accuracy, most):
    values = rng.binomial(100, accuracy, most) / 100
    return next((count for count, rang in enumerate(signals(values, rows=100), 1) if rang), most)


def test_a_steady_stream_seldom_signals():
    rng = np.random.default_rng(0)
    runs = [windows_until_signal(rng, REFERENCE, 50) for _ in range(100)]
    assert np.mean(np.array(runs) < 50) < 0.1


def test_a_degradation_of_one_standard_deviation_signals_in_about_a_dozen_windows():
    rng = np.random.default_rng(0)
    runs = [windows_until_signal(rng, REFERENCE - 0.036, 50) for _ in range(60)]
    assert 9.5 < np.mean(runs) < 16


def test_one_terrible_window_is_not_lasting_but_two_are():
    assert list(signals([0.3, 0.3])) == [False, True]


def test_a_signal_outlasts_a_few_good_windows_and_no_more_however_long_it_was_on():
    after = list(signals([*[0.81] * 30, *[REFERENCE] * 20]))[30:]
    assert 4 <= sum(after) <= 5
