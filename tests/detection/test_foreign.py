"""The foreign radius finds rows that the sum misses, and leaves the tail of the scores alone."""

from dataclasses import replace

import numpy as np
import pytest

from ovl_audit.detection.conformal import conformal_p_values
from ovl_audit.detection.scorer import DistanceScorer
from ovl_audit.spaces import Space

KINDS = {"input": "input", "early": "hidden", "late": "hidden", "output": "output"}


def network_rows(rng, rows, *, classes=5, sureness=6):
    """Layers of noise, and logits whose margins pile up at 0 if ``sureness`` is 1."""
    features = {name: rng.normal(3, 1, (rows, 16)) for name in KINDS}
    logits = rng.normal(size=(rows, classes))
    margins = rng.gamma(sureness, 8 / sureness, rows)
    logits[np.arange(rows), logits.argmax(axis=1)] = np.sort(logits)[:, -2] + margins
    return features | {"output": logits}


def fitted(features):
    spaces = [Space(name, KINDS[name], matrix.shape[1]) for name, matrix in features.items()]
    return DistanceScorer.fit(spaces, features, features["output"].argmax(axis=1), seed=0)


def p_values_of(change, **network):
    """Give the p-values of changed rows by the whole score, and by the sum alone."""
    rng = np.random.default_rng(0)
    scorer = fitted(network_rows(rng, 200, **network))
    rows = network_rows(rng, 3000, **network)
    change({name: matrix[:1000] for name, matrix in rows.items()}, rng)
    classes = rows["output"].argmax(axis=1)
    scores = [each.score(rows, classes) for each in (scorer, replace(scorer, foreign=None))]
    return np.array([conformal_p_values(score[1000:], score[:1000]) for score in scores])


def aurocs(change, **network):
    return 1 - p_values_of(change, **network).mean(axis=1)


def foreign(rows, rng):
    rows["output"] *= 0.5
    rows["late"] += 0.6 * rng.normal(size=rows["late"].shape)


def poisoned(rows, rng):
    rows["output"] *= 1.5
    rows["late"][:, :4] += 2


def test_rows_with_weak_scores_and_slightly_odd_features_are_found():
    whole, summed = aurocs(foreign)
    assert summed < 0.65 < 0.75 < whole


def test_the_far_tail_is_left_to_the_summed_distance():
    whole, summed = p_values_of(poisoned)
    assert np.mean(summed <= 0.01) > 0.1
    np.testing.assert_array_equal(whole[summed <= 0.01], summed[summed <= 0.01])


def test_the_second_pass_reads_the_summed_distance_alone():
    rng = np.random.default_rng(0)
    scorer = fitted(network_rows(rng, 100))
    rows = network_rows(rng, 100)
    classes = rows["output"].argmax(axis=1)
    _, residuals = scorer.score_with_residuals(rows, classes)
    summed = replace(scorer, foreign=None).radii(rows, classes)
    assert np.mean(scorer.radii(rows, classes) > summed) > 0.5
    np.testing.assert_allclose(np.expm1(residuals[:, 0]), summed, rtol=1e-5)


def test_a_reference_of_constant_rows_gives_finite_scores():
    rows = network_rows(np.random.default_rng(0), 30)
    scorer = fitted({name: np.repeat(matrix[:1], 30, axis=0) for name, matrix in rows.items()})
    scores = scorer.score(rows, rows["output"].argmax(axis=1))
    assert np.all(scores[0] > scores[1:])
    assert np.all(scores >= 0)


@pytest.mark.parametrize("network", [{"sureness": 1}, {"classes": 2}], ids=["weak", "two classes"])
def test_poison_keeps_its_rank_where_weak_scores_only_mark_a_close_call(network):
    whole, summed = aurocs(poisoned, **network)
    assert whole == pytest.approx(summed, abs=0.02)


def test_clean_rows_keep_their_false_alarm_rate():
    rng = np.random.default_rng(0)
    p_values = []
    for _ in range(40):
        scorer = fitted(network_rows(rng, 99))
        rows = network_rows(rng, 200)
        p_values.append(scorer.p_values(scorer.score(rows, rows["output"].argmax(axis=1))))
    for level in (0.02, 0.05, 0.3):
        assert 0.5 * level < np.mean(np.array(p_values) <= level) < 1.2 * level
