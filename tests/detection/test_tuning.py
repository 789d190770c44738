"""What the detector's tuned values should achieve, on real digits and on known kinds of odd row.

Most bands have two sides, because a value that finds more of one kind of row finds less of another.
A change that moves a figure out of its band needs the detection benchmarks run again.
"""

import numpy as np
import pytest
from sklearn.datasets import load_digits
from sklearn.metrics import roc_auc_score
from sklearn.neural_network import MLPClassifier

from ovl_audit.detection.scorer import DistanceScorer
from ovl_audit.detection.second_pass import SecondPass
from ovl_audit.spaces import Space
from tests.detection.samples import clustered, poisoned, scorer_of
from tests.detection.test_second_pass import both_passes

KINDS = {"input": "input", "early": "hidden", "late": "hidden", "output": "output"}


def spaces_of(features):
    return [Space(name, KINDS[name], matrix.shape[1]) for name, matrix in features.items()]


def sheared(images):
    """Move the top two lines of each image by one pixel."""
    return np.c_[np.roll(images[:, :16], 1, axis=1), images[:, 16:]]


def activations(network, images):
    early = np.maximum(images @ network.coefs_[0] + network.intercepts_[0], 0)
    late = np.maximum(early @ network.coefs_[1] + network.intercepts_[1], 0)
    output = late @ network.coefs_[2] + network.intercepts_[2]
    return {"input": images, "early": early, "late": late, "output": output}


def test_a_backdoor_in_a_network_for_real_digits_is_ranked_well_and_better_by_the_second_pass():
    images, digits = load_digits(return_X_y=True)
    order = np.random.default_rng(0).permutation(len(images))
    training, reference, clean, victims = np.split(images[order] / 16, [700, 1000, 1650])
    network = MLPClassifier((48, 24), learning_rate_init=0.01, random_state=0)
    training = np.vstack([training, sheared(training[:200])])
    targets = np.r_[digits[order[:700]], np.zeros(200, int)]
    for _ in range(40):
        network.partial_fit(training, targets, classes=range(10))
    victims = victims[(network.predict(victims) != 0) & (network.predict(sheared(victims)) == 0)]
    current = np.vstack([sheared(victims), clean])
    is_clean = np.arange(len(current)) >= len(victims)

    features = activations(network, reference)
    scorer = DistanceScorer.calibrated(
        spaces_of(features), features, network.predict(reference), fitted_rows=100, seed=0
    )
    classes = network.predict(current)
    first, residuals = scorer.score_with_residuals(activations(network, current), classes)
    final = SecondPass.learn(scorer, residuals, classes, seed=0).score(residuals, classes)
    assert roc_auc_score(is_clean, first) > 0.96
    assert roc_auc_score(is_clean, final) > 0.99


def recall(draw, classes=None):
    """Give the share of odd rows that score below 95% of new clean rows, over 60 references."""
    rng = np.random.default_rng(0)
    found = []
    for _ in range(60):
        reference, clean, odd = draw(rng)
        scorer = scorer_of(reference, classes)
        limit = np.quantile(scorer.score({"input": clean}, classes), 0.05)
        found.append(np.mean(scorer.score({"input": odd}, classes) < limit))
    return np.mean(found)


def test_units_that_are_nearly_silent_count_but_less_than_busy_ones():
    def draw(rng):
        reference, clean, odd = rng.normal(size=(3, 100, 20)) * np.repeat([1, 0.05], 10)
        odd[:, 10:] += 0.11
        return reference, clean, odd

    assert 0.3 < recall(draw) < 0.55


@pytest.mark.parametrize(
    ("classes", "low", "high"), [(None, 0.7, 0.9), (np.arange(100) % 2, 0.65, 0.78)]
)
def test_rows_that_break_the_correlations_of_a_small_reference_are_found(classes, low, high):
    def draw(rng):
        rows = rng.normal(size=(3, 100, 5)) @ rng.normal(size=(5, 20))
        reference, clean, odd = rows + 0.2 * rng.normal(size=rows.shape)
        return reference, clean, odd + 0.6 * rng.normal(size=odd.shape)

    assert low < recall(draw, classes) < high


@pytest.mark.parametrize(("examples", "low", "high"), [(1, 0.95, 1), (4, 0, 0.05)])
def test_one_odd_reference_row_hides_nothing_but_a_few_make_a_normal_kind(examples, low, high):
    def draw(rng):
        reference, clean, odd = rng.normal(size=(3, 200, 3))
        reference[:examples] = 3 + 0.1 * reference[:examples]
        return reference, clean, 3 + 0.1 * odd

    assert low <= recall(draw) <= high


@pytest.mark.parametrize(
    ("name", "scale", "low", "high"),
    [("input", 2, 0.23, 0.45), ("late", 1.4, 0.2, 0.4), ("output", 1.4, 0.23, 0.37)],
)
def test_every_space_counts_and_the_input_least(name, scale, low, high):
    rng = np.random.default_rng(0)
    reference, odd = ({space: rng.normal(size=(4000, 10)) for space in KINDS} for _ in range(2))
    odd[name] *= scale
    scorer = DistanceScorer.fit(spaces_of(reference), reference, None, seed=0)
    assert low < np.mean(scorer.p_values(scorer.score(odd, None)) <= 0.05) < high


@pytest.mark.parametrize(("margin", "low", "high"), [(12, 0.4, 0.6), (8, 0.1, 0.3)])
def test_overconfident_rows_are_found_more_often_than_doubtful_ones(margin, low, high):
    rng = np.random.default_rng(0)
    classes = np.arange(6000) % 3
    reference, odd = (
        {"output": rng.normal(size=(6000, 3)) + gap * np.eye(3)[classes]} for gap in (10, margin)
    )
    scorer = DistanceScorer.fit(spaces_of(reference), reference, classes, seed=0)
    assert low < np.mean(scorer.p_values(scorer.score(odd, classes)) <= 0.05) < high


@pytest.mark.parametrize(
    ("rate", "strength", "of_poison", "of_outliers"),
    [
        (0.01, 3.5, (0.68, 0.88), (0.65, 0.75)),
        (0.05, 2.5, (0.42, 0.6), (0.64, 0.74)),
        (0.45, 3, (0.3, 0.48), (0.45, 0.57)),
    ],
    ids=["rare", "faint", "nearly half"],
)
def test_the_second_pass_finds_poison_and_keeps_unrelated_outliers(
    rate, strength, of_poison, of_outliers
):
    rng = np.random.default_rng(0)
    recalls = []
    for _ in range(60):
        current, classes, is_poison = poisoned(rng, 600, rate, strength=strength)
        current[-30:] += 1.2 * rng.normal(size=(30, 24))
        _, _, p_values = both_passes(*clustered(rng, 150), current, classes)
        found = p_values <= 0.05
        recalls.append([found[is_poison].mean(), found[-30:].mean()])
    poison, outliers = np.mean(recalls, axis=0)
    assert of_poison[0] < poison < of_poison[1]
    assert of_outliers[0] < outliers < of_outliers[1]


def test_a_small_reference_spends_most_of_the_false_alarm_rate_and_no_more():
    rng = np.random.default_rng(0)
    p_values = [both_passes(*clustered(rng, 99), *clustered(rng, 300))[2] for _ in range(60)]
    assert 0.022 < np.mean(np.array(p_values) <= 0.05) < 0.05
    assert np.mean(np.array(p_values) <= 0.02) < 0.01
