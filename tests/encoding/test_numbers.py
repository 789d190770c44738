import numpy as np
import pytest

from ovl_audit.encoding.scaling import LIMIT, RARE
from ovl_audit.errors import InputError
from ovl_audit.overlap.bound import overlap_bound
from ovl_audit.rows import Rows
from tests.encoding.fitting import encode, fit, moved, text

NORMAL = np.random.default_rng(0).normal(size=1000)


@pytest.mark.parametrize(
    "value", [0.0, 0.1, 1e17, 1e-300, 1e308, 10**17 + 1, 2**64 - 1, True, "a", np.nan, np.inf]
)
def test_a_constant_column_overlaps_itself(value):
    column = text([value] * 50) if isinstance(value, str) else np.full(50, value)
    assert overlap_bound(*encode({"c": column}, {"c": column[:20]})) == 1


@pytest.mark.parametrize(
    ("value", "step"), [(0.0, 1e-9), (5.0, 1e-3), (1e17, 16), (10**17 + 1, 1), (-(2**63), 1)]
)
def test_a_constant_that_starts_to_vary_is_drift(value, step):
    reference = {"c": np.full(100, value)}
    current = {"c": reference["c"] + np.arange(100) % 2 * step}
    assert overlap_bound(*encode(reference, current)) == pytest.approx(0.5)
    assert moved(reference, current)[0].change.endswith("in 50% of rows, up from 0%")


@pytest.mark.parametrize(("offset", "unit"), [(0, 1e-200), (1e9, 1), (-1e300, 1e295), (0, 1e30)])
def test_offset_and_units_do_not_matter(offset, unit):
    column = {"c": NORMAL * unit + offset}
    found = encode(column, column)[0][:, 0]
    np.testing.assert_allclose(found, encode({"c": NORMAL}, {"c": NORMAL})[0][:, 0], atol=1e-5)
    assert found.std() == pytest.approx(1, abs=0.1)


def test_large_integers_keep_their_differences():
    small = np.random.default_rng(1).integers(0, 7, 200)
    for shape in ((200,), (100, 2)):
        plain, large = ({"x": (small + offset).reshape(shape)} for offset in (0, 10**18 + 3))
        np.testing.assert_array_equal(encode(large, large)[0], encode(plain, plain)[0])


def test_outliers_set_no_scale_and_keep_their_order():
    reference = {"c": np.r_[NORMAL, np.full(20, 1e12)]}
    before, now = encode(reference, {"c": np.array([5, 50, 500, 1e5, 1e308])})
    assert before[:1000].std() == pytest.approx(1, abs=0.1)
    assert np.all(np.diff(now[:, 0]) > 0)
    assert now.max() == LIMIT


def test_every_dtype_encodes_like_its_twin():
    whole = np.random.default_rng(2).integers(0, 256, 300)
    for dtype in ("u1", "i2", "f2", "f4", "f8"):
        np.testing.assert_array_equal(*encode({"c": whole.astype(dtype)}, {"c": whole}))
    for decimals in (whole % 5 / 10, np.full(9, 0.1)):
        np.testing.assert_array_equal(*encode({"c": decimals}, {"c": decimals.astype("f4")}))
        np.testing.assert_array_equal(*encode({"c": decimals.astype("f4")}, {"c": decimals}))


@pytest.mark.parametrize("gap", [np.nan, np.inf, -np.inf])
def test_gaps_that_the_reference_lacks_stand_out_at_no_extra_width(gap):
    before, now = encode({"c": NORMAL}, {"c": np.array([gap])})
    assert now.shape == (1, 1)
    assert abs(now[0, 0]) > 1.5 * np.abs(before).max()


def test_a_column_that_is_often_missing_gets_an_indicator():
    column = {"c": np.where(np.arange(1000) % 4, NORMAL, np.nan)}
    encoded, _ = encode(column, column)
    np.testing.assert_array_equal(encoded[:, 1] > 0, np.isnan(column["c"]))
    assert encoded.std(axis=0) == pytest.approx([1, 1], abs=0.15)


def test_a_column_that_was_empty_and_now_is_not():
    [shift] = moved({"c": np.full(100, np.nan)}, {"c": np.zeros(100)})
    assert (shift.shift, shift.change) == (1, "missing in 0% of rows, down from 100%")


def test_dates_in_any_unit_or_as_text():
    days = np.datetime64("2024-01-01") + np.arange(100)
    for twin in (days.astype("M8[ns]"), text(map(str, days))):
        np.testing.assert_array_equal(*encode({"t": twin}, {"t": days}, columns=["t"]))
    [shift] = moved({"t": days}, {"t": days + 366}, columns=["t"])
    assert shift.change == "mean rose from 2024-02-19 12:00:00 to 2025-02-19 12:00:00"


def test_text_in_a_number_column_is_refused():
    with pytest.raises(InputError, match="'c' has numbers in the reference, but text"):
        fit({"c": NORMAL}).encode(Rows({"c": text(["tall"])}))


def test_luck_does_not_decide_which_columns_get_an_indicator():
    rng = np.random.default_rng(3)
    values, luck = rng.normal(size=(1000, 40)), rng.random((1000, 40))
    shares = np.r_[0.3, np.full(39, 0.03)]
    assert fit(
        {"x": np.where(luck < shares, np.nan, values)}
    ).numbers.indicator_columns.tolist() == [0]


def test_a_handful_of_exceptions_sets_no_scale():
    reference = {"c": np.r_[np.zeros(98), 0.001, 1e9]}
    before, now = encode(reference, {"c": np.array([0.5, 70])})
    assert set(now[:, 0]) == set(before[98:, 0]) == {RARE}
