import numpy as np
import pytest

from ovl_audit.encoding.tensors import block_means
from ovl_audit.errors import InputError
from ovl_audit.rows import Rows
from tests.encoding.fitting import encode, fit, moved, text


def test_values_keep_their_relative_scale_and_each_field_has_its_own():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2000, 3)) * [1, 0.1, 0.01]
    fields = {"a": values, "b": 1e6 * values + 1e15}
    spreads = encode(fields, fields)[0].std(axis=0)
    assert spreads / spreads[0] == pytest.approx([1, 0.1, 0.01] * 2, rel=0.1)


def test_small_pictures_keep_every_pixel():
    pictures = np.random.default_rng(1).integers(0, 256, (20, 32, 32, 3), dtype=np.uint8)
    whole, floats = encode({"x": pictures}, {"x": pictures.astype(np.float64)})
    assert whole.shape == (20, 3072)
    np.testing.assert_array_equal(whole, floats)


@pytest.mark.parametrize(
    "shape", [(3, 128, 128), (97, 101, 3), (224, 224), (5, 9000), (16_001,), (2, 9, 31, 33)]
)
def test_wide_rows_are_pooled_and_no_value_is_skipped(shape):
    reference = {"x": np.full((3, *shape), 0.1, np.float32)}
    encoder = fit(reference)
    assert 500 <= encoder.width <= 1024
    assert "blocks" in encoder.notes[0].text
    current = reference["x"].copy()
    current.reshape(3, -1)[[1, 2], [-1, 0]] = 1, np.nan
    assert np.count_nonzero(encoder.encode(Rows({"x": current})), axis=1).tolist() == [0, 1, 1]


def test_blocks_at_the_edge_are_means_too():
    rows = np.random.default_rng(2).random((2, 7, 10))
    expected = [
        rows[:, i : i + 3, j : j + 4].mean(axis=(1, 2)) for i in (0, 3, 6) for j in (0, 4, 8)
    ]
    np.testing.assert_allclose(block_means(rows, (3, 4), rows.dtype), np.transpose(expected))


def test_another_shape_is_refused():
    with pytest.raises(InputError, match=r"'e' has rows of shape \(4,\).*\(5,\) here"):
        fit({"e": np.ones((3, 4))}).encode(Rows({"e": np.ones((3, 5))}))


def test_a_tensor_of_strings_is_text_and_a_bare_one_is_a_table():
    rng = np.random.default_rng(3)
    before, now = (rng.choice(list("abc"), (300, 4)).astype(object) for _ in range(2))
    now[:, 2] = "z"
    assert [(s.name, s.p_value < 1e-9) for s in moved({"t": before}, {"t": now})] == [("t", True)]
    assert moved({"x": before}, {"x": now})[0].name == "2"


def test_text_shows_its_length_and_its_words():
    rng = np.random.default_rng(4)

    def reviews(words, count=8):
        return {"t": text(" ".join(rng.choice(words.split(), count)) for _ in range(300))}

    usual = "good fine nice fast neat warm kind fair"
    changes = [
        moved(reviews(usual), current, columns=["t"])[0].change
        for current in (reviews(usual), reviews(usual, 16), reviews(usual + " slow cold"))
    ]
    assert changes == [
        "no clear change",
        "median length rose from 39 to 79 characters",
        "the mix of words changed",
    ]
