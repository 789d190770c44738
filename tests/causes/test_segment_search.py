"""What the segment search should achieve, on simulated bins. A bad tuned value fails one."""

import numpy as np
import pytest

from ovl_audit.causes.segments.binning import Binning
from ovl_audit.causes.segments.search import BinnedRows, find_segments
from ovl_audit.causes.segments.totals import RowSample
from ovl_audit.causes.segments.tuning import TUNING
from ovl_audit.rows import Rows


def usual_error(x):
    """The model has always been weak where the first column is high."""
    return np.where(x[:, 0] > 0.8, 0.4, 0.08)


def search(
    seed,
    now=usual_error,
    *,
    rows=3000,
    columns=6,
    classes=2,
    move=None,
    swing=0.0,
    usual=usual_error,
):
    """Give the segments as marks on the current rows, with their columns, and those rows.

    ``now`` gives each current row's chance of an error, or a regressor's typical error.
    """
    rng = np.random.default_rng(seed)
    old = rng.random((4000, columns))
    new = rng.random((rows, columns))
    if move:
        move(new, rng)
    windows = np.arange(len(old)) % 8 if swing else None
    chances = [usual(old), now(new)]
    if swing:
        # In each window, each half of each column has a level of its own.
        levels = rng.normal(0, swing, (9, columns))
        for side, x, own in ((0, old, levels[windows]), (1, new, levels[8])):
            chances[side] = chances[side] + 0.2 + ((x > 0.5) * own).sum(axis=1)
    losses = [
        (rng.random(len(p)) < p) * 1.0 if classes else p * np.abs(rng.standard_t(1.5, len(p)))
        for p in chances
    ]
    binnings = [
        Binning.of_numbers(str(k), np.concatenate([old[:, k], new[:, k]]), TUNING.ranges)
        for k in range(columns)
    ]
    before, after = (
        np.column_stack([binning.code(x[:, k]) for k, binning in enumerate(binnings)])
        for x in (old, new)
    )
    reference = BinnedRows(before, losses[0], windows)
    found = find_segments(binnings, reference, BinnedRows(after, losses[1]), classes=classes)
    return [({part.column for part in s.conditions}, s.holds(after)) for s in found], new


def alarms(trials, *arguments, **options):
    return sum(bool(search(seed, *arguments, **options)[0]) for seed in range(trials))


def hits(trials, planted, segment, now, usual=usual_error, **options):
    """Count the trials that name just this segment, by its columns and most of its rows."""
    count = 0
    for seed in range(trials):
        found, x = search(
            seed, lambda x: np.where(segment(x), now(x), usual(x)), usual=usual, **options
        )
        if [own for own, _ in found] == [planted]:
            count += np.sum(found[0][1] & segment(x)) > 0.7 * np.sum(found[0][1] | segment(x))
    return count


def band(x):
    return (x[:, 1] > 0.41) & (x[:, 1] < 0.5)


def corner(x):
    return (x[:, 1] > 0.7) & (x[:, 2] < 0.27)


@pytest.mark.parametrize("classes", [2, 0])
def test_unchanged_data_seldom_names_a_segment_though_one_was_always_weak(classes):
    assert alarms(30, classes=classes) <= 1
    assert alarms(15, classes=classes, rows=100) <= 1


@pytest.mark.parametrize(("columns", "segment"), [({1}, band), ({1, 2}, corner)])
def test_a_fall_in_a_twelfth_of_the_rows_is_found_once(columns, segment):
    assert hits(10, columns, segment, lambda x: usual_error(x) + 0.3) >= 8
    assert hits(10, columns, segment, lambda x: 4 * usual_error(x), classes=0) >= 7


@pytest.mark.parametrize(("columns", "segment"), [({1}, band), ({1, 2}, corner)])
def test_a_nearly_perfect_models_segment_takes_in_no_unharmed_rows(columns, segment):
    assert hits(10, columns, segment, lambda x: 0.2, lambda x: np.full(len(x), 0.002)) >= 8


def test_a_pair_is_found_among_a_hundred_columns():
    found = [
        search(seed, lambda x: usual_error(x) + 0.4 * corner(x), columns=100)[0]
        for seed in range(3)
    ]
    assert [[columns for columns, _ in segments] for segments in found] == [[{1, 2}]] * 3


def test_a_pair_is_found_though_neither_of_its_columns_stands_out():
    assert hits(15, {1, 2}, corner, lambda x: usual_error(x) + 0.25, columns=30) >= 10


def test_a_hundred_labels_can_show_a_severe_fall():
    assert hits(10, {1}, lambda x: x[:, 1] < 0.16, lambda x: 0.95, rows=100) >= 7


def test_a_fall_in_most_rows_is_a_segment_but_not_one_in_nearly_all():
    assert hits(3, {1}, lambda x: x[:, 1] < 0.7, lambda x: usual_error(x) + 0.3) == 3
    assert alarms(3, lambda x: usual_error(x) + 0.3 * (x[:, 1] < 0.95)) == 0


def test_a_segment_stands_out_from_a_mild_fall_everywhere():
    found, _ = search(0, lambda x: usual_error(x) + 0.06 + 0.35 * band(x))
    assert [columns for columns, _ in found] == [{1}]


@pytest.mark.parametrize(
    ("now", "classes"),
    [
        (lambda x: usual_error(x) + 0.15, 2),
        (lambda x: usual_error(x) * 2, 2),
        (lambda x: usual_error(x) * 0.6 + 0.2, 2),
        (lambda x: usual_error(x) * 3, 0),
        (lambda x: usual_error(x) + 0.1, 0),
    ],
    ids=["added", "doubled", "noisy labels", "errors tripled", "noise added"],
)
def test_a_fall_that_lies_everywhere_names_none(now, classes):
    assert alarms(3, now, classes=classes, rows=20_000) == 0


@pytest.mark.parametrize("classes", [2, 0])
def test_a_shift_in_the_mix_names_none(classes):
    def move(x, rng):
        """Where the second column is low, most rows are now of the weak kind."""
        moved = (x[:, 1] < 0.3) & (rng.random(len(x)) < 0.7)
        x[moved, 0] = rng.uniform(0.8, 1, moved.sum())

    assert alarms(5, move=move, classes=classes, rows=10_000) == 0


def test_swings_that_the_references_windows_have_too_are_no_cause():
    assert alarms(20, swing=0.07, rows=10_000, columns=3) <= 2
    found, _ = search(0, lambda x: usual_error(x) + 0.4 * band(x), swing=0.07, columns=3)
    assert found[0][0] == {1}


def by_town(seed, before, now):
    """Search one column of ten towns, from each window's errors in the first. Others have 20%."""
    rng = np.random.default_rng(seed)
    towns = Binning("town", tuple("abcdefghij"))

    def side(errors, rows):
        codes = rng.integers(10, size=(rows, 1)).astype(np.uint8)
        windows = np.arange(rows) % len(errors)
        chances = np.where(codes[:, 0] == 0, np.array(errors)[windows], 0.2)
        return BinnedRows(codes, (rng.random(rows) < chances) * 1.0, windows)

    return find_segments([towns], side(before, 8000), side([now], 5000), classes=2)


def test_a_segment_that_swings_by_itself_must_rise_further_than_a_steady_one():
    assert by_town(0, [0.3] * 6, 0.6)
    assert not by_town(0, [0.1, 0.6, 0.1, 0.3, 0.6, 0.1], 0.6)


def test_what_a_range_leaves_over_at_its_ends_is_no_second_segment():
    def now(x):
        return np.where((x[:, 1] > 0.412) & (x[:, 1] < 0.612), 1, usual_error(x))

    assert [len(search(seed, now, rows=20_000)[0]) for seed in range(3)] == [1, 1, 1]


def test_a_rise_that_is_sure_but_small_is_not_named():
    rng = np.random.default_rng(0)
    codes = (np.arange(10_000) % 2).astype(np.uint8)[:, None]
    errors = rng.uniform(0.5, 1.5, 10_000)
    halves = [Binning("half", ("a", "b"))]
    named = [
        find_segments(
            halves,
            BinnedRows(codes, errors),
            BinnedRows(codes, errors * (1 + rise * codes[:, 0])),
            classes=0,
        )
        for rise in (0.1, 0.4)
    ]
    assert list(map(len, named)) == [0, 1]


def test_a_sample_of_rows_stays_bounded_and_ignores_their_order():
    empty = RowSample(100, seed=1)
    parts = [empty.with_rows(Rows(positions=np.arange(k, k + 70))) for k in range(0, 7000, 70)]
    whole = empty.with_rows(Rows(positions=np.arange(7000))).collect()
    for ordered in (parts, parts[::-1]):
        sample = empty
        for part in ordered:
            sample = sample.merge(part)
            assert sum(map(len, sample.parts)) <= 200
        assert np.array_equal(sample.collect().positions, whole.positions)
