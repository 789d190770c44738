"""What the drift test's tuned values should achieve, on shifts of a known size.

Most bands have two sides, because a value trades one kind of error against another. A change
that moves a figure out of its band, for better or worse, needs the drift benchmarks run again.
"""

import numpy as np
import pytest

from ovl_audit.drift.class_shares import rare_class_test
from ovl_audit.drift.decision import decide, most_separable
from ovl_audit.drift.null_floor import BoundWithNullFloor
from ovl_audit.drift.permutation import bulk_p_value
from ovl_audit.drift.tail import TailResult, tail_test
from ovl_audit.drift.usual import UsualDrift
from ovl_audit.drift.witness import OverlapEstimate, estimate_overlap
from ovl_audit.rows import Rows
from ovl_audit.spaces import Space

SAME = OverlapEstimate(estimate=1.0, error=0.0, certified=1.0, p_value=1.0, gap_lower_bounds={})
NO_TAIL = TailResult(p_value=1.0, reference_share=0.0, current_share=0.0)


def features(rows):
    return {"input": rows.astype(np.float32)}


def decision(*, permuted=1.0, overlap=SAME, tail=NO_TAIL, rare_class=None, min_effect=0.04):
    return decide(permuted, overlap, tail, rare_class, alpha=0.05, min_effect=min_effect)


def first(values, condition):
    return next((value for value in values if condition(value)), np.inf)


def mass_moved(draw):
    """Give the estimated and the certified share of mass that moved, as means over 30 draws."""
    rng = np.random.default_rng(0)
    found = []
    for _ in range(30):
        reference, current = draw(rng)
        spaces = [Space("input", "hidden", reference.shape[1])]
        sides = features(reference), features(current)
        overlap = estimate_overlap(spaces, *sides, alpha=0.05, independence=(1, 1), rng=rng)
        found.append([1 - overlap.estimate, 1 - overlap.certified])
    return np.mean(found, axis=0)


def test_heavy_tails_do_not_hide_a_shift_of_the_median():
    def draw(rng):
        reference, current = rng.standard_cauchy((2, 500, 16))
        return reference, current + 0.6

    _, certified = mass_moved(draw)
    assert 0.08 < certified < 0.14


def test_a_tenth_of_the_rows_moving_away_is_measured_and_much_of_it_certified():
    def draw(rng):
        reference, current = rng.normal(size=(2, 600, 10))
        current[:60] += 2
        return reference, current

    estimate, certified = mass_moved(draw)
    assert 0.08 < estimate < 0.11
    assert 0.03 < certified < 0.1


def test_two_columns_that_stop_agreeing_are_noticed():
    def draw(rng):
        reference, current = rng.normal(size=(2, 400, 20))
        reference[:, 1] = reference[:, 0] + 0.02 * reference[:, 1]
        current[:, 1] = current[:, 0] + 0.02 * (current[:, 1] + 2)
        return reference, current

    estimate, _ = mass_moved(draw)  # The truth is 0.68.
    assert 0.33 < estimate < 0.44


def test_a_small_wide_sample_shows_most_of_a_shift_in_many_columns():
    def draw(rng):
        reference, current = rng.normal(size=(2, 150, 60)) + rng.normal(size=(2, 150, 1))
        return reference, current + np.resize([1, -1, 1], 60) * 2.5 / 60**0.5

    _, certified = mass_moved(draw)  # The truth is 0.76.
    assert 0.38 < certified < 0.5


def test_one_new_correlation_among_thirty_columns_is_measured():
    def draw(rng):
        reference, current = rng.normal(size=(2, 400, 30))
        current[:, 1] = 0.9 * current[:, 0] + 0.19**0.5 * current[:, 1]
        return reference, current

    estimate, _ = mass_moved(draw)
    assert 0.38 < estimate < 0.5


def power(draw, *, fitted=0, trials=100):
    """Give the share of draws in which the permutation test alone finds drift."""
    rng = np.random.default_rng(0)
    found = []
    for _ in range(trials):
        reference, current = draw(rng)
        spaces = [Space("input", "input", reference.shape[1])]
        sides = features(reference), features(current)
        p_value = bulk_p_value(spaces, *sides, alpha=0.05, rng=rng, fitted=fitted)
        found.append(decision(permuted=p_value, min_effect=0).detected)
    return np.mean(found)


def test_power_for_a_shift_that_few_features_show():
    def draw(rng):
        reference, current = rng.normal(size=(2, 80, 12))
        current[:, 1] = 0.7 * current[:, 0] + 0.51**0.5 * current[:, 1]
        return reference, current

    assert 0.5 < power(draw) < 0.75


def test_power_for_a_shift_that_every_feature_shows_faintly():
    def draw(rng):
        reference, current = rng.normal(size=(2, 80, 12))
        return reference, 1.07 * current + 0.1

    assert 0.22 < power(draw) < 0.45


def test_power_when_the_rows_that_were_fitted_on_differ_from_the_others():
    def draw(rng):
        reference, current = rng.normal(size=(2, 100, 10))
        reference[:70, 1:] -= 2
        current[:, 0] += 0.7
        return reference, current

    assert 0.55 < power(draw, fitted=70) < 0.8


@pytest.mark.parametrize(("share", "low", "high"), [(0.04, 0, 0.15), (0.12, 0.9, 1)])
def test_the_size_of_a_sparse_columns_values_counts_unless_they_are_very_few(share, low, high):
    def draw(rng):
        reference, current = rng.random((2, 100, 4)) < share
        return 1.0 * reference, 3.0 * current

    assert low <= power(draw, trials=30) <= high


def extreme_rows(count, rows):
    """Decide on a batch that repeats the reference's scores, but for some that are far lower."""
    scores = np.arange(1.0, rows + 1)
    return decision(tail=tail_test(scores, np.r_[np.zeros(count), scores[count:]]))


def test_one_percent_of_extreme_rows_is_drift_in_a_thousand_and_far_less_in_a_large_batch():
    assert first(range(30), lambda count: extreme_rows(count, 1000).detected) in (8, 9)
    assert first(range(30), lambda count: extreme_rows(count, 10_000).detected) in (12, 13)


def test_ten_extreme_rows_are_drift_until_they_are_a_tiny_share_of_the_batch():
    assert extreme_rows(10, 2000).detected
    assert not extreme_rows(10, 4000).detected


def class_moves(before, after, rows):
    sides = (np.arange(rows) < count for count in (before, after))
    return decision(rare_class=rare_class_test(*sides)).detected


def test_a_class_that_vanishes_is_drift_once_it_had_about_one_percent_of_a_thousand_rows():
    assert not class_moves(8, 0, 1000)
    assert class_moves(9, 0, 1000)


def test_a_rare_class_must_change_by_much_however_many_rows_prove_it():
    assert not class_moves(1000, 1500, 100_000)
    assert class_moves(1000, 2500, 100_000)
    assert class_moves(1000, 400, 100_000)


def test_the_permutation_test_spends_about_two_thirds_of_the_false_alarm_rate():
    uniform = np.arange(1, 4001) / 4000
    alarms = [decision(permuted=p_value, min_effect=0).detected for p_value in uniform]
    assert 0.03 < np.mean(alarms) < 0.04


def two_spaces(rng, rows):
    """Draw an input and a layer of both samples, with the first two columns of each equal."""
    sides = rng.standard_normal((2, 2, rows, 8), np.float32)
    sides[..., 1] = sides[..., 0]
    return ({"input": inputs, "layer": layer} for inputs, layer in sides)


def named_space(reference, current, rng):
    spaces = Space("input", "input", 8), Space("layer", "hidden", 8)
    findings = []
    for space in spaces:
        bound = BoundWithNullFloor.fit(space, reference[space.name], rng)
        findings += bound.findings(bound.summarise(current[space.name]), rng)
    overlap = estimate_overlap(spaces, reference, current, alpha=0.05, independence=(1, 1), rng=rng)
    best = most_separable(findings, overlap)
    return best and best.name


@pytest.mark.parametrize(("input_shift", "expected"), [(0.55, "layer"), (1.0, "input")])
def test_the_input_is_named_unless_the_model_amplifies_the_shift_greatly(input_shift, expected):
    rng = np.random.default_rng(0)
    reference, current = two_spaces(rng, 4000)
    current["input"][:1200] += input_shift
    current["layer"][:1200] += 2
    assert named_space(reference, current, rng) == expected


@pytest.mark.parametrize(
    ("in_input", "in_layer", "expected"),
    [(0, 0.05, None), (0, 0.1, "layer"), (0.27, 0.3, "input"), (0.22, 0.3, "layer")],
)
def test_a_shift_that_only_the_classifier_sees_is_placed_once_it_is_sizeable(
    in_input, in_layer, expected
):
    rng = np.random.default_rng(0)
    reference, current = two_spaces(rng, 8000)
    current["input"][: int(8000 * in_input), 1] *= -1
    current["layer"][: int(8000 * in_layer), 1] *= -1
    assert named_space(reference, current, rng) == expected


def moving_windows(rng, count):
    """Draw windows of 150 rows, whose means differ as much as the rows within one do."""
    return rng.normal(size=(count, 1, 6)) + rng.normal(size=(count, 150, 6))


def alarms_beside_four_windows(rng):
    """Give the alarm rate on more such windows, and the least shift and shrinking that ring."""
    past = moving_windows(rng, 4).reshape(-1, 6)
    scores = np.linspace(0, 1, len(past))
    sample = Rows(features=features(past), window=np.repeat(range(4), 150))
    usual = UsualDrift.fit([Space("input", "hidden", 6)], sample, scores, seed=0)

    def is_drift(batch):
        return usual.is_exceeded(sample.features, features(batch), 1.0, (scores, scores), 0.05)

    column = np.eye(6)[0]
    return (
        np.mean([is_drift(batch) for batch in moving_windows(rng, 20)]),
        first(np.arange(1, 20, 0.25), lambda shift: is_drift(past[::4] + shift * column)),
        first(np.geomspace(1, 0.01, 30), lambda scale: is_drift(past[::4] * scale**column)),
    )


def test_data_that_keeps_moving_rings_only_for_a_move_beyond_its_usual_ones():
    rng = np.random.default_rng(0)
    found = [alarms_beside_four_windows(rng) for _ in range(20)]
    false_alarms = np.mean(found, axis=0)[0]
    _, shift, scale = np.median(found, axis=0)
    assert false_alarms < 0.035
    assert 3.5 < shift < 5
    assert 0.12 < scale < 0.28
