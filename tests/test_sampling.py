import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ovl_audit.rows import Rows
from ovl_audit.sampling import BottomK, sampling_key


def at(positions):
    positions = np.array(positions)
    return Rows({"x": positions}, positions=positions)


def sample_of(rows, step, capacity, seed=0):
    sample = BottomK(capacity)
    for start in range(0, rows, step):
        batch = at(range(start, min(start + step, rows)))
        sample.add(batch, sampling_key(batch.positions, seed))
    return sample.collect(), sample.collect().positions


@given(rows=st.integers(1, 300), step=st.integers(1, 50), capacity=st.integers(1, 60))
def test_the_sample_does_not_depend_on_batching(rows, step, capacity):
    batch, positions = sample_of(rows, step, capacity)
    assert len(batch) == min(rows, capacity)
    assert batch.fields["x"].tolist() == positions.tolist()
    assert positions.tolist() == sample_of(rows, rows, capacity)[1].tolist()


def test_the_sample_is_uniform_and_follows_the_seed():
    positions = sample_of(100_000, 7_000, 2_000)[1]
    assert stats.kstest(positions / 100_000, "uniform").pvalue > 0.01
    assert len(np.intersect1d(positions, sample_of(100_000, 7_000, 2_000, seed=1)[1])) < 80


def test_merged_lists_keep_the_lowest_keys_and_the_earlier_of_a_tie():
    keys = np.array([3.0, 1, 2, 2, 0, 2])
    early, late = BottomK(3), BottomK(3)
    for kept, positions in ((early, [0, 1, 2]), (late, [3, 4, 5])):
        kept.add(at(positions), keys[positions])
    late.merge(early)
    assert late.collect().positions.tolist() == [4, 1, 2]


def test_a_long_trickle_of_single_rows_gives_the_same_sample():
    assert sample_of(3_000, 1, 400)[1].tolist() == sample_of(3_000, 3_000, 400)[1].tolist()


def test_rows_may_be_added_after_collecting():
    lowest = BottomK(2)
    for positions, kept in (([5, 3], [3, 5]), ([9], [3, 5]), ([1], [1, 3])):
        lowest.add(at(positions), np.array(positions))
        assert lowest.collect().fields["x"].tolist() == kept
