import numpy as np
import pytest
from scipy import stats

from ovl_audit.drift.witness import WitnessCounts, estimate_overlap
from ovl_audit.spaces import Space


def overlap(reference, current, seed=0, kind="input"):
    sides = ({"x": rows.astype(np.float32)} for rows in (reference, current))
    spaces = [Space("x", kind, reference.shape[1])]
    rng = np.random.default_rng(seed)
    return estimate_overlap(spaces, *sides, alpha=0.05, independence=(1, 1), rng=rng)


@pytest.mark.parametrize(("p", "q"), [(0.0, 0.3), (0.3, 0.7), (0.5, 0.5), (0.02, 0.98)])
def test_the_limit_covers_with_exact_probability(p, q):
    n, m = 12, 30
    chances = np.outer(stats.binom.pmf(range(n + 1), n, p), stats.binom.pmf(range(m + 1), m, q))
    limits = [
        [WitnessCounts(a, n, b, m).overlap_limit(0.05) for b in range(m + 1)] for a in range(n + 1)
    ]
    assert chances[np.array(limits) >= 1 - (q - p)].sum() >= 0.95


def test_the_bound_covers_when_the_witness_could_overfit():
    rng, truth = np.random.default_rng(0), 2 * stats.norm.cdf(-1)
    results = []
    for seed in range(40):
        reference, current = rng.normal(size=(2, 150, 40))
        current[:, 0] += 2
        results.append(overlap(reference, current, seed, "hidden"))
    assert sum(result.certified >= truth for result in results) >= 38
    assert all(result.estimate <= result.certified < 0.8 for result in results)


def test_a_shift_of_the_mean():
    reference, current = np.random.default_rng(0).normal(size=(2, 5000, 20))
    result, truth = overlap(reference, current + 20**-0.5), 2 * stats.norm.cdf(-0.5)
    assert result.estimate == pytest.approx(truth, abs=0.03)
    assert truth <= result.certified <= truth + 0.08


def test_a_shift_of_the_scale():
    reference, current = np.random.default_rng(0).normal(size=(2, 5000, 20))
    crossing = 40 * np.log(1.2) / (1 - 1.2**-2)
    truth = 1 - stats.chi2.cdf(crossing, 20) + stats.chi2.cdf(crossing / 1.2**2, 20)
    assert overlap(reference, 1.2 * current).estimate == pytest.approx(truth, abs=0.03)


def test_a_shift_of_correlation_alone():
    reference, current = np.random.default_rng(0).normal(size=(2, 5000, 20))
    for rows, correlation in ((reference, 0.8), (current, -0.8)):
        rows[:, 1] = correlation * rows[:, 0] + 0.6 * rows[:, 1]
    truth = 2 * np.arccos(0.8) / np.pi
    assert overlap(reference, current).estimate == pytest.approx(truth, abs=0.03)


def test_a_small_subgroup_is_certified_close_to_its_share():
    reference, current = np.random.default_rng(0).normal(size=(2, 4000, 30))
    current[:200] += 1.5
    result = overlap(reference, current)
    assert result.estimate == pytest.approx(0.95, abs=0.01)
    assert result.certified < 0.975


def test_a_hole_that_no_moment_shows():
    rng = np.random.default_rng(0)
    reference, current = rng.random((4000, 3)), rng.random((8000, 3))
    current = current[(current[:, 0] * 6).astype(int) % 2 == 0]
    assert overlap(reference, current).estimate == pytest.approx(0.5, abs=0.04)


def test_no_shift_reads_about_one():
    result = overlap(*np.random.default_rng(0).normal(size=(2, 2000, 50)))
    assert result.estimate > 0.98
    assert result.certified == 1
