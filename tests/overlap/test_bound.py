import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ovl_audit.errors import InputError
from ovl_audit.overlap.bound import overlap_bound
from ovl_audit.overlap.kernels import compiled_kernel
from tests.overlap import plain
from tests.overlap.samples import NORMS, ks, norms, pairs


@pytest.fixture
def samples():
    rng = np.random.default_rng(0)
    return rng.normal(size=(40, 6)), rng.normal(0.5, 2, size=(30, 6))


@given(pairs(), norms, ks, st.sampled_from(["balls", "shells"]))
def test_agrees_with_the_plain_version(pair, norm, k, conditions):
    found = overlap_bound(*pair, norm=norm, k=k, conditions=conditions)
    assert found == pytest.approx(plain.bound(*pair, norm, k, conditions), abs=1e-12)


@given(pairs(), norms, ks)
def test_is_symmetric_and_one_for_equal_samples(pair, norm, k):
    a, b = pair
    assert overlap_bound(a, b, norm=norm, k=k) == overlap_bound(b, a, norm=norm, k=k)
    assert overlap_bound(a, a, norm=norm, k=k) == 1


@given(pairs(), norms, ks, st.sampled_from(["balls", "shells"]))
def test_is_never_below_the_overlap_of_the_samples_themselves(pair, norm, k, conditions):
    a, b = pair
    shared = sum(
        min((a == row).all(axis=1).mean(), (b == row).all(axis=1).mean())
        for row in np.unique(a, axis=0)
    )
    assert shared - 1e-12 <= overlap_bound(a, b, norm=norm, k=k, conditions=conditions) <= 1


def test_a_row_on_an_edge_is_inside_the_ball():
    # Edges 2 and 4: the first ball holds the reference and half of the current rows.
    assert overlap_bound([2, 2], [-2, 4], k=2) == 1 - 1 / 8 - (1 / 2 * 1 / 2) / 2


def test_own_conditions(samples):
    found = overlap_bound(*samples, conditions=[lambda x: x[:, 0] > 0, lambda x: x[:, 1] > 99])
    rows = map(plain.as_rows, samples)
    expected = plain.compute_bound(*rows, [lambda x: x[0] > 0, lambda x: x[1] > 99], 2)
    assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("dtype", [bool, "u1", "i1", "i8", "u8", "f2", "f4", ">f8"])
@pytest.mark.parametrize("norm", NORMS)
def test_narrow_types_neither_wrap_nor_round(dtype, norm):
    rng = np.random.default_rng(1)
    a, b = rng.integers(0, 256, (12, 3, 40)).astype(dtype), rng.integers(0, 99, (9, 120))
    assert overlap_bound(a, b.astype(dtype), norm=norm, k=20) == pytest.approx(
        plain.bound(a, b.astype(dtype), norm, 20), abs=1e-12
    )


@pytest.mark.parametrize("factor", [1e-310, 1e-200, 1e-20, 1e20, 1e200, 1e307])
@pytest.mark.parametrize("norm", NORMS)
def test_magnitude_does_not_matter(samples, factor, norm):
    a, b = samples
    expected = overlap_bound(a, b, norm=norm)
    assert overlap_bound(a * factor, b * factor, norm=norm) == pytest.approx(expected, abs=1e-9)


def test_zeros():
    assert overlap_bound(np.zeros((3, 2)), np.zeros((5, 2))) == 1
    assert overlap_bound(np.zeros((3, 2)), np.full((5, 2), 1e-300)) == 0


def test_frames_are_matched_by_name_and_memory_maps_are_read(samples, tmp_path):
    a, b = samples
    expected = overlap_bound(a, b)
    frames = pd.DataFrame(a).astype("Float64"), pd.DataFrame(b).iloc[:, ::-1]
    assert overlap_bound(*frames) == pytest.approx(expected, abs=1e-12)
    np.save(tmp_path / "a.npy", a)
    assert overlap_bound(np.load(tmp_path / "a.npy", mmap_mode="r"), b.tolist()) == expected
    assert overlap_bound(pd.Series(a[:, 0]), b[:, 0]) == overlap_bound(a[:, :1], b[:, :1])


@pytest.fixture(params=["numpy", "numba"])
def backend(request, monkeypatch):
    if request.param == "numba":
        pytest.importorskip("numba")
    else:
        monkeypatch.setitem(sys.modules, "numba", None)
    compiled_kernel.cache_clear()
    yield
    compiled_kernel.cache_clear()


@pytest.mark.slow
@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("norm", NORMS)
def test_large_float32_samples_match_float64(norm):
    a = np.random.default_rng(2).random((1 << 17, 128), dtype=np.float32)
    a -= 0.7
    b = a[:500] * 1.1
    expected = overlap_bound(a, b.astype(np.float64), norm=norm)
    assert overlap_bound(a, b, norm=norm) == pytest.approx(expected, abs=1e-5)
    for factor in np.float32([2.0**100, 2.0**-100]):
        assert overlap_bound(a * factor, b * factor, norm=norm) == pytest.approx(expected, abs=1e-9)
    for bad in (np.nan, -np.inf):
        a[77_777, 5] = bad
        with pytest.raises(InputError, match="reference holds missing or infinite"):
            overlap_bound(a, b, norm=norm)


def test_the_data_is_not_copied():
    a = np.ones((100_000, 256), np.uint8)
    tracemalloc.start()
    overlap_bound(a, a)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < a.nbytes / 4
