import numpy as np
import pytest
from scipy import stats

from tests.encoding.fitting import moved, text

NAME = "</script><img src=x onerror=alert(1)>"


def table(rng, rows=1000):
    columns = {f"c{i}": rng.normal(i, 10.0 ** (i % 5), rows) for i in range(48)}
    return {**columns, NAME: rng.normal(100, 10, rows), "kind": text(rng.choice(list("abc"), rows))}


@pytest.mark.parametrize(
    ("name", "move", "words"),
    [
        (NAME, lambda x: x + 3, "mean rose from "),
        (NAME, lambda x: 100 + (x - 100) * 0.7, "standard deviation fell from "),
        (NAME, lambda x: np.r_[np.full(30, np.nan), x[30:]], "missing in 3% of rows, up from 0%"),
        (NAME, lambda x: np.r_[np.full(30, np.inf), x[30:]], "infinite or extreme in 3% of rows"),
        (NAME, lambda x: np.r_[np.full(40, -999), x[40:]], "-999.0 or less in 4% of rows"),
        ("kind", lambda x: np.r_[text("b" * 200), x[200:]], "'b' in "),
    ],
)
def test_one_shifted_column_of_fifty_ranks_first(name, move, words):
    rng = np.random.default_rng(0)
    reference, current = table(rng), table(rng)
    current[name] = move(current[name])
    first, *rest = moved(reference, current)
    assert (first.name, first.p_value < 0.01) == (name, True)
    assert first.change.startswith(words)
    assert {(other.shift, other.change) for other in rest} == {(0, "no clear change")}


def test_the_shift_estimates_total_variation_and_changes_are_in_own_units():
    before, now = np.random.default_rng(1).normal(size=(2, 20_000, 2))
    scale, mean = moved({"x": before * 100 + 5000}, {"x": now * [100, 300] + [5100, 5000]})
    assert (mean.name, scale.name) == ("0", "1")
    assert mean.shift == pytest.approx(2 * stats.norm.cdf(0.5) - 1, abs=0.02)
    crossing = np.sqrt(9 * np.log(3) / 4)
    expected = 2 * (stats.norm.cdf(crossing) - stats.norm.cdf(crossing / 3))
    assert scale.shift == pytest.approx(expected, abs=0.02)
    for shift, values in ((mean, [5000, 5100]), (scale, [100, 300])):
        numbers = [float(word.replace(",", "")) for word in shift.change.split()[-3::2]]
        assert numbers == pytest.approx(values, abs=4)


def test_columns_that_no_longer_overlap_are_ranked_by_distance():
    before, now = np.random.default_rng(2).normal(size=(2, 500, 4))
    shifts = moved({"x": before}, {"x": now[:333] + np.array([20, 0, -5000, 100])})
    assert [(s.name, s.shift) for s in shifts] == [("2", 1), ("3", 1), ("0", 1), ("1", 0)]


@pytest.mark.slow
@pytest.mark.parametrize("rows", [(20, 20), (500, 8), (30, 500), (300, 300)])
def test_no_more_false_alarms_than_promised(rows):
    rng = np.random.default_rng(3)

    def draw(count):
        numbers = [rng.standard_cauchy(count), rng.poisson(0.5, count), rng.random(count) < 0.01]
        numbers += [np.where(rng.random(count) < 0.05, np.nan, rng.random(count))]
        return {
            **dict(zip("abcd", numbers, strict=True)),
            "e": text(map(str, rng.poisson(3, count))),
        }

    assert sum(moved(*map(draw, rows))[0].p_value <= 0.05 for _ in range(100)) <= 8


def test_a_patch_names_its_pixels_and_a_tint_its_channel():
    before, now = np.random.default_rng(4).random((2, 400, 3, 16, 16), dtype=np.float32)
    patched, tinted = now.copy(), now.copy()
    patched[:100, 2, 14:, 15] = 1
    tinted[:, 1] += 0.03
    names = {shift.name for shift in moved({"x": before}, {"x": patched}, limit=2)}
    assert names == {"row 14, column 15, channel 2", "row 15, column 15, channel 2"}
    assert moved({"x": before}, {"x": tinted})[0].name == "channel 1"


def test_one_row_a_side():
    [shift] = moved({"c": np.zeros(1)}, {"c": np.ones(1)})
    assert (shift.shift, shift.p_value) == (0, 1)
