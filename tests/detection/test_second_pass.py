import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from ovl_audit.detection import second_pass
from ovl_audit.detection.conformal import flag_threshold
from ovl_audit.detection.second_pass import SecondPass
from tests.detection.samples import CLEAN, clustered, poisoned, scorer_of, split_codes


def both_passes(reference, known, current, classes, *, sample=slice(None)):
    scorer = scorer_of(reference, known)
    first, residuals = scorer.score_with_residuals({"input": current}, classes)
    second = SecondPass.learn(
        scorer, residuals[sample], None if known is None else classes[sample], seed=0
    )
    final = second.score(residuals, classes)
    assert ((final > 0) & (final <= 1)).all()
    return first, final, second.p_values(final)


def flags(p_values, reference_rows, level):
    threshold, _ = flag_threshold(
        *np.unique(p_values, return_counts=True),
        level=level,
        control="fdr",
        calibration_size=reference_rows,
    )
    return p_values <= threshold


def ranking_errors(rate, strength):
    """Give one minus AUROC, for the first pass and for the second."""
    errors = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        current, classes, is_poison = poisoned(rng, 1000, rate, strength=strength)
        first, final, _ = both_passes(*clustered(rng, 100), current, classes)
        errors.append([roc_auc_score(is_poison, first), roc_auc_score(is_poison, final)])
    return np.mean(errors, axis=0)


@pytest.mark.parametrize("rate", [0.01, 0.05, 0.2, 0.5])
def test_the_ranking_holds_from_rare_poison_to_half_the_batch(rate):
    before, after = ranking_errors(rate, strength=4)
    assert after < min(before, 0.02)


def test_a_faint_trigger_is_ranked_far_better_than_by_the_first_pass():
    before, after = ranking_errors(0.05, strength=2.5)
    assert after < 0.02 < 0.1 < before


@pytest.mark.parametrize("kind", CLEAN)
def test_p_values_stay_valid_after_learning_from_a_clean_batch(kind):
    p_values = []
    for seed in range(40):
        matrix, labels = CLEAN[kind](np.random.default_rng(seed), 399)
        known, new = split_codes(labels, 99)
        p_values.append(both_passes(matrix[:99], known, matrix[99:], new)[2])
    for level in (0.01, 0.05, 0.2):
        assert np.mean(np.array(p_values) <= level) < 1.1 * level


def test_few_clean_batches_have_any_flag():
    rng = np.random.default_rng(0)
    trials = [both_passes(*clustered(rng, 400), *clustered(rng, 30))[2] for _ in range(150)]
    assert np.mean([flags(p, 400, 0.1).any() for p in trials]) <= 0.12


def test_most_poison_is_flagged_at_the_false_discovery_rate_asked():
    caught, false_shares = [], []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        current, classes, is_poison = poisoned(rng, 1000, 0.05)
        flagged = flags(both_passes(*clustered(rng, 500), current, classes)[2], 500, 0.05)
        caught.append(flagged[is_poison].mean())
        false_shares.append(flagged[~is_poison].sum() / max(flagged.sum(), 1))
    assert np.mean(caught) > 0.9
    assert np.mean(false_shares) < 0.06


def test_rows_outside_the_learning_sample_are_judged_as_well(monkeypatch):
    monkeypatch.setattr(second_pass, "MAX_POOL", 1500)
    rng = np.random.default_rng(0)
    current, classes, is_poison = poisoned(rng, 6000, 0.05)
    *_, p_values = both_passes(*clustered(rng, 1000), current, classes, sample=slice(0, None, 6))
    assert np.mean(p_values[is_poison] <= 0.01) > 0.95
    assert np.mean(p_values[~is_poison] <= 0.05) < 0.07


@pytest.mark.parametrize("rate", [0, 0.1])
def test_a_lone_outlier_keeps_the_lowest_p_value(rate):
    rng = np.random.default_rng(0)
    current, classes, _ = poisoned(rng, 500, rate)
    current[-1, 5] = 1e4
    _, final, p_values = both_passes(*clustered(rng, 99), current, classes)
    assert final.argmin() == 499
    assert p_values[-1] == 0.01


@pytest.mark.parametrize("copies", [1, 8, 1000])
@pytest.mark.parametrize("spread", [0, 1])
def test_copies_of_one_ordinary_row_share_one_ordinary_score(copies, spread):
    reference = spread * np.random.default_rng(0).normal(size=(200, 4))
    _, final, p_values = both_passes(reference, None, np.zeros((copies, 4)), None)
    assert final == pytest.approx(final[0])
    assert p_values.min() > 0.1
