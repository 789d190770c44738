"""A row's result depends neither on its batch nor on the taps."""

from dataclasses import replace

import numpy as np
import pytest

from ovl_audit.errors import InputError
from ovl_audit.model.source import open_model
from ovl_audit.model.taps import BatchLayout, Tap
from tests.model.graphs import (
    as_batch,
    assert_close,
    build,
    noise,
    noted,
    observe,
    prepare,
    run_plain,
    space_names,
    tiny_classifier,
    tiny_cnn,
)

CENTRED = """(float[{n}, 4] x) => ({output}) {{
    mean = ReduceMean<axes = [0]>(x) centred = Sub(x, mean) both = Add(centred, x)
    z = MatMul(both, w) y = {ending}(z)
}}"""


def centred(n="N", output="float[?, 3] y", ending="Identity"):
    return build(CENTRED.format(n=n, output=output, ending=ending), w=(4, 3))


@pytest.mark.parametrize("batch", ["N", 1, 2, 4, 32])
@pytest.mark.parametrize("rows", [1, 5, 13])
def test_every_declared_batch_size_gives_the_same_features(batch, rows):
    x = noise(rows, 1, 8, 8)
    _, expected = observe(tiny_cnn(), x)
    _, seen = observe(tiny_cnn(batch=batch), x, batch_size=3)
    assert list(seen.features) == list(expected.features)
    for name, matrix in expected.features.items():
        assert_close(seen.features[name], matrix, 1e-4)
    assert_close(seen.features["output"], run_plain(tiny_cnn(), "logits", x=x), 1e-4)


@pytest.mark.parametrize("batch_size", [1, 4, 7, 1000])
def test_long_batches_are_split_and_predict_agrees_with_observe(batch_size):
    x = noise(29, 4)
    _, runner = prepare(tiny_classifier(), x[:3], batch_size=batch_size)
    expected = run_plain(tiny_classifier(), "probs", x=x).argmax(1).tolist()
    assert runner.predict(as_batch(x)).tolist() == expected
    assert runner.observe(as_batch(x)).predicted.tolist() == expected


def test_an_empty_batch_gives_empty_features():
    _, runner = prepare(tiny_classifier(), noise(9, 4))
    seen = runner.observe(as_batch(noise(0, 4)))
    assert (seen.features["relu1"].shape, seen.probabilities.shape) == ((0, 8), (0, 3))


def test_a_lone_row_survives_a_bare_squeeze():
    model = build("(float[N, 4] x) => (float[N] y) { z = MatMul(x, w) y = Squeeze(z) }", w=(4, 1))
    x = noise(9, 4)
    plan, runner = prepare(model, x)
    assert not plan.feeding.takes_one_row
    assert_close(runner.predict(as_batch(x[:1])), run_plain(model, "y", x=x)[:1])


def test_a_lone_row_is_not_doubled_for_a_model_that_takes_it():
    x = noise(9, 1, 8, 8)
    plan, runner = prepare(tiny_cnn(), x)
    assert [rows for _, rows in plan.feeding.runs(as_batch(x[:1]), 4)] == [1]
    alone, together = (runner.observe(as_batch(rows)).features for rows in (x[:1], x))
    for space, matrix in together.items():
        assert_close(alone[space], matrix[:1])


def test_a_lone_row_is_doubled_for_a_model_that_would_answer_it_differently():
    model = build(
        """(float[N, 4] x) => (float[N, 1] y) {
            rows = Shape<end = 1>(x) alone = Equal(rows, one) shift = Cast<to = 1>(alone)
            z = MatMul(x, w) y = Add(z, shift)
        }""",
        w=(4, 1),
        one=np.array([1]),
    )
    x = noise(9, 4)
    _, runner = prepare(model, x)
    assert_close(runner.predict(as_batch(x[:1])), run_plain(model, "y", x=x)[0])


@pytest.mark.parametrize("order", ["[0, 1, 2]", "[1, 0, 2]"])
def test_rows_folded_into_another_axis_are_unfolded(order):
    model = build(
        f"""(float[N, 5, 3] x) => (float[N, 3] y) {{
            moved = Transpose<perm = {order}>(x) folded = Reshape(moved, shape)
            y = ReduceMax<axes = [1], keepdims = 0>(x)
        }}""",
        shape=[-1, 3],
    )
    x = noise(11, 5, 3)
    plan, seen = observe(model, x, layers=["folded"])
    assert plan.batch_size > 1
    assert_close(seen.features["folded"], np.hstack([x.mean(1), x.max(1)]))


@pytest.mark.parametrize("shape", ["T, batch, 3", "?, ?, 3", "6, ?, 3", "?, 1, 3"])
def test_a_time_first_input_gets_its_rows_on_the_second_axis(shape):
    text = "(float[{}] x) => (float[1, ?, 5] y) {{ states, y = RNN<hidden_size = 5>(x, w, r) }}"
    weights = {"w": (1, 5, 3), "r": (1, 5, 5)}
    x = noise(9, 6, 3)
    plan, seen = observe(build(text.format(shape), **weights), x)
    expected = run_plain(build(text.format("?, ?, 3"), **weights), "y", x=x.transpose(1, 0, 2))
    assert_close(seen.features["output"], expected[0])
    assert noted(plan, "axis 1") == ("batch" not in shape)


def test_an_input_with_no_batch_axis_is_fed_one_row_at_a_time():
    model = build("(float[4] x) => (float[3] y) { y = MatMul(x, w) }", w=(4, 3))
    x = noise(5, 4)
    _, seen = observe(model, x)
    assert_close(seen.features["output"], [run_plain(model, "y", x=row) for row in x])


def test_a_batch_size_hidden_in_a_reshape_is_discovered():
    model = build(
        "(float[N, 2, 2] x) => (float[N, 3] y) { flat = Reshape(x, shape) y = MatMul(flat, w) }",
        shape=[1, 4],
        w=(4, 3),
    )
    plan, _ = observe(model, noise(5, 2, 2))
    assert noted(plan, "fails on several rows at once")


@pytest.mark.parametrize(
    "model",
    [centred(), centred(output="int64[N, 1] y", ending="ArgMax<axis = 1>")],
    ids=["scores", "labels"],
)
def test_a_model_that_mixes_rows_is_run_row_by_row(model):
    x = noise(9, 4)
    plan, seen = observe(model, x, batch_size=8)
    assert noted(plan, "one row at a time")
    assert_close(seen.features["output"], [run_plain(model, "z", x=row[None])[0] for row in x])


@pytest.mark.parametrize("largest", range(9))
def test_scaling_by_the_batchs_maximum_is_found_wherever_that_row_is(largest):
    model = build("(float[N, 4] x) => (float[N, 4] y) { top = ReduceMax(x) y = Div(x, top) }")
    x = noise(9, 4)
    x[largest] = 50
    assert noted(prepare(model, x)[0], "one row at a time")


def test_mixed_rows_in_a_fixed_batch_are_refused():
    with pytest.raises(InputError, match="fixed at 4, so its rows cannot be separated"):
        prepare(centred(4), noise(9, 4))


def test_dynamic_int8_is_run_row_by_row_even_if_the_sample_hides_the_need():
    model = build(
        """(float[N, 4] x) => (float[N, 3] y) {
            codes, scale, zero = DynamicQuantizeLinear(x)
            sums = MatMulInteger(codes, w, zero) wide = Cast<to = 1>(sums) y = Mul(wide, scale)
        }""",
        w=np.arange(-6, 6, dtype=np.int8).reshape(4, 3),
    )
    x = np.tanh(noise(9, 4))
    x[:, :2] = -1, 1
    plan, runner = prepare(model, x)
    beside_an_outlier = runner.observe(as_batch(np.vstack([x[:1], 1000 * x[1:]])))
    assert noted(plan, "dynamically quantised")
    assert_close(beside_an_outlier.features["output"][:1], run_plain(model, "y", x=x[:1]))


def test_a_random_model_is_refused():
    model = build(
        "(float[N, 4] x) => (float[N, 4] y) { r = RandomNormalLike<seed = 1.0>(x) y = Add(x, r) }"
    )
    with pytest.raises(InputError, match="different answers for the same row"):
        prepare(model, noise(9, 4))


def test_an_output_whose_length_varies_is_pooled():
    model = build(
        """(float[1, 6, 2] x) => (float[?, 2] y) {
            boxes = Squeeze(x, zero) best = ReduceMin<axes = [1], keepdims = 0>(boxes)
            keep = Greater(best, least) y = Compress<axis = 0>(boxes, keep)
        }""",
        zero=[0],
        least=np.float32(0),
    )
    x = noise(9, 6, 2)
    x[4] = -1
    _, seen = observe(model, x)
    kept = [row[row.min(1) > 0] for row in x]
    expected = [[*k.mean(0), *k.max(0)] if len(k) else [0] * 4 for k in kept]
    assert_close(seen.features["output"], expected)


def requantised():
    """onnxruntime merges the two roundings into one, unless the tensor between them is read."""
    return build(
        """(float[N, 4] x) => (float[N, 3] y) {
            q1 = QuantizeLinear(x, coarse, zero) between = DequantizeLinear(q1, coarse, zero)
            q2 = QuantizeLinear(between, fine, zero) rounded = DequantizeLinear(q2, fine, zero)
            bent = Sin(rounded) y = MatMul(bent, w)
        }""",
        coarse=np.float32(0.5),
        fine=np.float32(0.03),
        zero=np.uint8(128),
        w=(4, 3),
    )


def test_a_tap_that_changes_the_output_is_dropped():
    x = noise(30, 4)
    plan, seen = observe(requantised(), x, layers=["between", "bent"])
    assert space_names(plan) == ["bent", "output"]
    assert noted(plan, "changes the model's output: 'between'")
    assert_close(seen.features["output"], run_plain(requantised(), "y", x=x))


def test_a_tap_that_changed_nothing_on_another_machine_cannot_change_the_output_here():
    x = noise(30, 4)
    plan, _ = prepare(requantised(), x)
    runner = open_model(requantised()).runner(
        replace(plan, hidden=(Tap("between", BatchLayout(0), 4),))
    )
    seen = runner.observe(as_batch(x))
    assert noted(runner, "second, plain run")
    assert_close(seen.features["output"], run_plain(requantised(), "y", x=x))
    assert_close(seen.features["between"], np.round(2 * x) / 2)


def test_a_qdq_model_is_tapped_after_each_layer_is_dequantised():
    model = build(
        """(float[N, 4] x) => (float[N, 4] y) {
            w = DequantizeLinear(codes, s, signed)
            xq = QuantizeLinear(x, s, z) xd = DequantizeLinear(xq, s, z) a = MatMul(xd, w)
            aq = QuantizeLinear(a, s, z) ad = DequantizeLinear(aq, s, z) b = MatMul(ad, w)
            bq = QuantizeLinear(b, s, z) bd = DequantizeLinear(bq, s, z) c = MatMul(bd, w)
            cq = QuantizeLinear(c, s, z) y = DequantizeLinear(cq, s, z)
        }""",
        codes=(10 * noise(4, 4)).astype(np.int8),
        s=np.float32(0.05),
        z=np.uint8(128),
        signed=np.int8(0),
    )
    x = noise(30, 4)
    plan, seen = observe(model, x)
    assert space_names(plan) == ["ad", "bd", "output"]
    assert np.array_equal(seen.features["output"], run_plain(model, "y", x=x))
