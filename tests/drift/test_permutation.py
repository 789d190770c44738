import numpy as np
import pytest

from ovl_audit.drift.permutation import bulk_p_value
from ovl_audit.spaces import Space

SOURCES = {
    "Gaussian": lambda rng: (rng.normal(size=(400, 6)), 200),
    "heavy-tailed": lambda rng: (rng.standard_cauchy((60, 3)), 50),
    "tied": lambda rng: (rng.integers(0, 2, (40, 2)), 20),
    "wider than long": lambda rng: (rng.normal(size=(30, 200)), 10),
}


def p_value(reference, current, rng, alpha=0.05):
    sides = ({"x": rows.astype(np.float32)} for rows in (reference, current))
    return bulk_p_value([Space("x", "input", reference.shape[1])], *sides, alpha=alpha, rng=rng)


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
def test_p_values_are_not_too_small_without_a_shift(source):
    rng, p_values = np.random.default_rng(0), []
    for _ in range(150):
        rows, references = SOURCES[source](rng)
        p_values.append(p_value(rows[:references], rows[references:], rng))
    assert np.mean(np.array(p_values) <= 0.05) <= 0.1
    assert 0.42 < np.mean(p_values) < 0.65


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x + 0.4 * np.eye(10)[3],
        lambda x: x * 1.12,
        lambda x: np.c_[x[:, :9], 0.4 * x[:, 0] + 0.84**0.5 * x[:, 9]],
        lambda x: np.c_[x[:, :9], np.sign(x[:, 9])],
    ],
    ids=["mean", "scale", "correlation", "shape"],
)
def test_each_kind_of_shift_is_found(change):
    rng = np.random.default_rng(0)
    reference, current = rng.normal(size=(2, 500, 10))
    assert p_value(reference, change(current), rng) < 0.01


def test_a_smaller_alpha_brings_enough_permutations():
    rng = np.random.default_rng(0)
    reference, current = rng.normal(size=(2, 100, 2))
    assert p_value(reference, current + 1, rng, alpha=0.001) < 0.0005
