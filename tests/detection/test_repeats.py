import numpy as np
import pytest

from ovl_audit.detection.repeats import holds_copies, independent_rows, row_keys


def kept(rows, other):
    keys = row_keys(rows)
    return independent_rows(keys, row_keys(other), copies=holds_copies(rows, keys))


def test_copies_count_once_and_a_shared_point_mass_as_often_as_it_was_drawn():
    first, second = np.random.default_rng(0).normal(size=(2, 300, 3))
    first[:100] = second[:100] = 0
    rows = kept(np.tile(first, (3, 1)), np.tile(second, (3, 1)))
    assert rows.tolist() == list(range(300))


@pytest.mark.parametrize("others", [30, 2000])
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.integers(3, size=(n, 4)),
        lambda rng, n: rng.integers(2000, size=(n, 1)),
        lambda rng, n: rng.normal(size=(n, 2)).round(1),
        lambda rng, n: np.sin(rng.integers(500, size=(n, 1)) * np.arange(1, 6)),
    ],
    ids=["few values", "many values", "rounded", "a catalogue of products"],
)
def test_ties_all_count(draw, others):
    rng = np.random.default_rng(0)
    assert len(kept(draw(rng, 2000), draw(rng, others))) == 2000


def test_a_discrete_table_that_was_loaded_twice_counts_once():
    first, second = np.random.default_rng(0).integers(3, size=(2, 1000, 4))
    assert len(kept(np.tile(first, (2, 1)), second)) == 1000
