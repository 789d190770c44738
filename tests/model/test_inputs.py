"""How data reaches a model's inputs."""

import numpy as np
import pytest

from ovl_audit.errors import InputError
from tests.model.graphs import (
    as_batch,
    assert_close,
    build,
    noise,
    noted,
    observe,
    prepare,
    run_plain,
    tiny_cnn,
)

X = noise(20, 4)
TABLE = dict(zip("dcba", X.T.astype(np.float64), strict=True))
TEXT = np.array(list("pqrs") * 5, object)


def echo(declaration):
    """A model whose output is its input, as flat floats."""
    return build(f"({declaration} x) => (float[N, ?] y) {{ f = Cast<to = 1>(x) y = Flatten(f) }}")


def fed(model, data, **options):
    return observe(model, data, task="embedding", **options)[1].features["output"]


def passengers():
    return build(
        """(string[N, 1] pclass, float[N, 1] home_age) => (float[N, 4] y) {
            hot = ai.onnx.ml.OneHotEncoder<cats_strings = ["1", "2", ""]>(pclass)
            flat = Flatten(hot) y = Concat<axis = 1>(flat, home_age)
        }"""
    )


def test_columns_are_matched_by_name_forgiving_case_and_numbers_become_text():
    table = {"Home.Age": np.array([30, 40, 50]), "n": TEXT[:3], "Pclass": np.array([2, np.nan, 1])}
    plan, seen = observe(passengers(), table, task="embedding")
    assert seen.features["output"].tolist() == [[0, 1, 0, 30], [0, 0, 1, 40], [1, 0, 0, 50]]
    assert plan.columns == ("Pclass", "Home.Age")
    assert noted(plan, "as empty text: 'Pclass'")
    arranged = plan.arrange(as_batch(table, [1, 0, 1]))
    assert (tuple(arranged.fields), arranged.labels.tolist()) == (plan.columns, [1, 0, 1])
    assert np.isnan(arranged.fields["Pclass"][1])


def test_a_missing_column_is_named_and_not_replaced_by_another():
    with pytest.raises(InputError, match=r"nothing for the model's input 'home_age'.*'fare'"):
        prepare(passengers(), {"pclass": TEXT, "fare": X[:, 0]})


def test_columns_that_differ_only_in_case_are_refused():
    with pytest.raises(InputError, match="could be any of 'PCLASS', 'Pclass'"):
        prepare(passengers(), {"PCLASS": TEXT, "Pclass": TEXT, "home_age": X[:, 0]})


def test_a_matrix_takes_columns_in_order_and_keeps_that_order_later():
    plan, runner = prepare(echo("float[N, 4]"), TABLE, task="embedding")
    shuffled = plan.arrange(as_batch(dict(sorted(TABLE.items()))))
    assert list(shuffled.fields) == list("dcba")
    assert_close(runner.observe(shuffled).features["output"], X)


def test_a_column_named_like_the_matrix_is_only_one_of_its_columns():
    assert_close(fed(echo("float[N, 4]"), dict(zip("wxyz", X.T, strict=True))), X)


def test_ids_text_and_times_are_left_out_of_a_matrix_with_a_note():
    extras = {
        "CustomerId": np.arange(20),
        "name": TEXT,
        "day": np.arange(20).astype("datetime64[D]"),
        "created_at": 1.7e9 + np.arange(20),
    }
    plan, seen = observe(echo("float[N, 4]"), extras | TABLE)
    assert noted(plan, "leaving out: 'CustomerId', 'name', 'day', 'created_at'")
    assert_close(seen.features["output"], X)


@pytest.mark.parametrize("surplus", [{"id": np.arange(20)}, {"batch_id": np.arange(20) // 10}])
def test_no_more_columns_are_left_out_than_the_width_calls_for(surplus):
    counts = np.random.default_rng(0).choice(10**6, 20, replace=False)
    assert_close(fed(echo("float[N, 5]"), surplus | TABLE | {"rowCount": counts}), np.c_[X, counts])


def test_a_surplus_column_of_windows_is_pointed_to_its_option():
    with pytest.raises(InputError, match=r"'window' would be left over.*'window_column'"):
        prepare(echo("float[N, 4]"), TABLE | {"window": np.arange(20) // 5})


def test_other_surplus_columns_are_named_and_can_be_settled():
    table = TABLE | {"price_index": X[:, 0]}
    with pytest.raises(InputError, match=r"4 columns, but the data has 5.*'price_index' would be"):
        prepare(echo("float[N, 4]"), table)
    assert_close(fed(echo("float[N, 4]"), table, inputs={"x": list("ABCD")}), X[:, ::-1])
    with pytest.raises(InputError, match="6 columns, but the data has only 5"):
        prepare(echo("float[N, 6]"), table)


@pytest.mark.parametrize("form", ["columns", "flat", "no channel", "last channel"])
def test_pixels_are_arranged_as_the_models_image(form):
    images = noise(9, 1, 8, 8)
    data = {
        "columns": {f"pixel{i}": column for i, column in enumerate(images.reshape(9, -1).T)},
        "flat": images.reshape(9, -1),
        "no channel": images[:, 0],
        "last channel": images.reshape(9, 8, 8, 1),
    }[form]
    plan, seen = observe(tiny_cnn(), data)
    for arranged in plan.arrange(as_batch(data)), plan.arrange(plan.arrange(as_batch(data))):
        assert list(arranged.fields) == ["x"]
        assert np.array_equal(arranged.fields["x"], images)
    assert_close(seen.features["output"], run_plain(tiny_cnn(), "logits", x=images), 1e-4)


def test_an_image_that_is_fed_flat_stays_an_image_in_the_batch():
    images = noise(9, 8, 8)
    plan, seen = observe(echo("float[N, 64]"), images)
    assert plan.arrange(as_batch(images)).fields["x"].shape == (9, 8, 8)
    assert_close(seen.features["output"], images.reshape(9, 64))


def test_a_wrong_layout_says_what_is_expected_and_how_to_mend_it():
    expected = r"float32 \[N, 3, 8, 8\].*have shape \[8, 8, 3\].*transpose\(0, 3, 1, 2\)"
    with pytest.raises(InputError, match=expected):
        prepare(tiny_cnn(channels=3), noise(9, 8, 8, 3))
    plan, _ = prepare(tiny_cnn(channels=3), noise(9, 3, 8, 8))
    with pytest.raises(InputError, match=r"\[3, 8, 8\].*\[8, 8, 3\]"):
        plan.arrange(as_batch(noise(9, 8, 8, 3)))


@pytest.mark.parametrize(
    ("dtype", "values"),
    [("float", [True, False]), ("int64", [1.0, 2.0]), ("uint8", [0, 255]), ("double", [1, 2])],
)
def test_safe_casts_are_made(dtype, values):
    assert fed(echo(f"{dtype}[N, 1]"), np.array(values))[:, 0].tolist() == values


@pytest.mark.parametrize(
    ("dtype", "values", "message"),
    [
        ("int64", np.array([1, 2.5]), "holds 2.5"),
        ("int64", np.array([1, np.nan]), "holds a missing value"),
        ("uint8", np.array([1, 256]), "holds 256"),
        ("uint8", np.array([1, -1]), "holds -1"),
        ("bool", np.array([1, 2]), "holds 2"),
        ("float16", np.array([1, 1e5]), "holds 100000"),
        ("float", np.array([None, "high"]), "holds text, such as 'high'"),
        ("float", np.arange(2).astype("datetime64[D]"), "holds dates"),
    ],
)
def test_lossy_casts_are_refused(dtype, values, message):
    with pytest.raises(InputError, match=f"takes {dtype}.*'cost' {message}"):
        prepare(echo(f"{dtype}[N, 1]"), {"cost": values})


def test_raw_pixels_into_a_float_model_are_noted():
    pixels = np.random.default_rng(0).integers(0, 256, (9, 8, 8), np.uint8)
    assert noted(prepare(tiny_cnn(), pixels)[0], "raw pixel values")
    assert not noted(prepare(tiny_cnn(), pixels / 255)[0], "raw pixel values")


def stateful():
    return build(
        """(float[batch, T] x, float[batch, T] mask, float[2, ?, 3] state, int64 rate,
            float[batch, past] cache_0) => (float[batch, ?] y) {
            masked = Mul(x, mask) scale = Cast<to = 1>(rate) scaled = Mul(masked, scale)
            memory = ReduceSum<keepdims = 0>(state, zero)
            y = Concat<axis = 1>(cache_0, scaled, memory)
        }""",
        zero=[0],
    )


def test_state_masks_and_scalars_come_from_the_options():
    constants = {"mask": "ones", "state": [1, 2, 3], "rate": 10, "cache_*": "zeros"}
    expected = np.hstack([10 * X, np.tile([2, 4, 6], (20, 1))])
    assert_close(fed(stateful(), X, constants=constants), expected)


def test_several_arrays_are_matched_by_name():
    data = {"MASK": X > 0, "x": X}
    seen = fed(stateful(), data, constants={"state": 0, "rate": 1, "cache_0": "zeros"})
    assert_close(seen[:, :4], np.maximum(X, 0))


@pytest.mark.parametrize(
    ("constants", "message"),
    [
        ({}, r"'state' \(float32 \[2, \?, 3\]\).*option 'constants'"),
        ({"rat": 1}, "Did you mean 'rate'"),
        ({"[msc]*": 0, "rate": 1.5}, "takes int64.*holds 1.5"),
        ({"[mrc]*": 0, "state": [1, 2]}, r"has shape \[2\]"),
        ({"[mrc]*": 0, "state": [[1], [1, 2]]}, "unequal length"),
        ({"*": 0}, "no input left"),
    ],
)
def test_wrong_constants_are_explained(constants, message):
    with pytest.raises(InputError, match=message):
        prepare(stateful(), X, constants=constants)


def test_a_missing_locale_is_replaced():
    model = build(
        """(string[N] text) => (float[N, 2] y) {
            lower = StringNormalizer<case_change_action = "LOWER", locale = "xx_YY.UTF-8">(text)
            y = ai.onnx.ml.OneHotEncoder<cats_strings = ["été", ""]>(lower)
        }"""
    )
    plan, seen = observe(model, np.array(["ÉTÉ", None, "hiver"], object), task="embedding")
    assert seen.features["output"].tolist() == [[1, 0], [0, 1], [0, 0]]
    assert noted(plan, "locale")


def test_data_that_the_model_rejects_is_an_input_error():
    model = build("(int64[N] x) => (float[N, 3] y) { y = Gather(table, x) }", table=(5, 3))
    _, runner = prepare(model, np.arange(5))
    with pytest.raises(InputError, match=r"failed on the data.*out of data bounds") as caught:
        runner.observe(as_batch(np.array([1, 99])))
    assert ".cc" not in str(caught.value)


def test_two_images_made_from_flat_columns_each_get_their_own():
    model = build(
        """(float[N, 1, 8, 8] left, float[N, 1, 8, 8] right) => (float[N, 64] y) {
            gap = Sub(left, right) y = Flatten(gap)
        }"""
    )
    x = noise(9, 128)
    table = {f"p{index}": column for index, column in enumerate(x.T)}
    inputs = {"left": list(table)[:64], "right": list(table)[64:]}
    _, seen = observe(model, table, inputs=inputs, task="embedding")
    assert_close(seen.features["output"], x[:, :64] - x[:, 64:])
