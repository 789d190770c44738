import tracemalloc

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


def test_rows_that_are_added_later_leave_the_collected_ones_as_they_were():
    lowest, collected = BottomK(2), []
    for positions in ([5, 3], [9], [1]):
        lowest.add(at(positions), np.array(positions))
        collected.append(lowest.collect())
    assert [rows.fields["x"].tolist() for rows in collected] == [[3, 5], [3, 5], [1, 3]]


def test_a_column_widens_to_hold_what_a_later_batch_brings():
    lowest = BottomK(3)
    for position, (number, word) in enumerate([(2, "a"), (0.5, "longer"), (1, "b")]):
        fields = {"n": np.array([number]), "w": np.array([word])}
        lowest.add(Rows(fields, positions=np.array([position])), np.array([number]))
    kept = lowest.collect().fields
    assert (kept["n"].tolist(), kept["w"].tolist()) == ([0.5, 1, 2], ["longer", "b", "a"])


def test_many_wide_rows_outgrow_their_room_and_stay_whole():
    positions, lowest = np.arange(60_000), BottomK(50_000)
    values, keys = positions[:, None] + np.arange(50), sampling_key(positions, 0)
    for part in np.split(positions, 120):
        lowest.add(Rows({"x": values[part]}, positions=part), keys[part])
    assert np.array_equal(lowest.collect().fields["x"], values[np.argsort(keys)[:50_000]])


def test_a_few_rows_take_little_memory_whatever_the_capacity():
    rows = Rows(positions=np.arange(10), features={"input": np.ones((10, 1000), np.float32)})
    tracemalloc.start()
    try:
        BottomK(20_000).add(rows, np.arange(10.0))
        assert tracemalloc.get_traced_memory()[1] < 10 * rows.features["input"].nbytes
    finally:
        tracemalloc.stop()
