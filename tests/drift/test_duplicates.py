import numpy as np
import pytest

from ovl_audit import drift_test
from ovl_audit.drift.duplicates import independent_shares, split_shared_rows

OVERLAPS = {
    "same": lambda rows: rows[:400],
    "shuffled": lambda rows: rows[:400][::-1],
    "sliding window": lambda rows: rows[200:],
    "subset": lambda rows: rows[:130],
    "nudged": lambda rows: rows[:400] + 0.01,
}


@pytest.mark.parametrize("width", [3, 40, 200])
@pytest.mark.parametrize("overlap", OVERLAPS)
def test_rows_shared_with_the_reference_are_not_drift(overlap, width):
    rows = np.random.default_rng(width).normal(size=(600, width))
    result = drift_test(rows[:400], OVERLAPS[overlap](rows))
    assert not result.detected
    assert result.overlap_certified > 0.97
    assert any("also in the reference" in note for note in result.warnings) == (overlap != "nudged")


def test_a_reference_with_some_rows_changed_keeps_its_true_overlap():
    reference = np.random.default_rng(0).normal(size=(3000, 5))
    current = reference.copy()
    current[:600, 0] += 10
    result = drift_test(reference, current)
    assert result.detected
    assert result.overlap_estimate == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize("values", [3, 100, 2_000, 50_000])
@pytest.mark.parametrize("current_rows", [100, 2_000])
def test_ties_in_discrete_data_are_not_taken_for_shared_rows(values, current_rows):
    rng = np.random.default_rng(0)
    for _ in range(10):
        sides = (rng.integers(values, size=n) for n in (2_000, current_rows))
        assert split_shared_rows(*sides, rng) is None


@pytest.mark.parametrize(("repeats", "share"), [(1, 1), (10, 0.1)])
def test_duplicated_rows_count_once(repeats, share):
    reference, current = np.random.default_rng(0).normal(size=(2, 200, 3))
    shares, notes = independent_shares(reference, np.repeat(current, repeats, axis=0))
    assert shares == (1, share)
    assert [note.code for note in notes] == ["duplicate_rows"] * (repeats > 1)
