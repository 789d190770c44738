"""Which tensors are chosen, and what is made of them."""

import numpy as np
import pytest
from onnx import numpy_helper

from ovl_audit.errors import InputError
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.plan import Plan
from ovl_audit.model.source import open_model
from ovl_audit.model.taps import MAX_WIDTH, BatchLayout, Tap, pooled_size
from ovl_audit.storage.archive import read_archive, write_archive
from tests.model.graphs import (
    as_batch,
    assert_close,
    build,
    linear,
    noise,
    noted,
    observe,
    prepare,
    run_plain,
    space_names,
    tiny_classifier,
    tiny_cnn,
)


def pooled(tensor, axes):
    return np.hstack([tensor.mean(axes), tensor.max(axes)])


def test_an_mlp_gives_its_activations_and_logits():
    model, x = tiny_classifier(), noise(20, 4)
    plan, seen = observe(model, x)
    assert [(s.name, s.kind) for s in plan.spaces] == [
        ("relu1", "hidden"),
        ("relu2", "hidden"),
        ("output", "output"),
    ]
    assert_close(seen.features["relu2"], run_plain(model, "relu2", x=x))
    assert_close(seen.features["output"], run_plain(model, "logits", x=x))
    assert_close(seen.probabilities, run_plain(model, "probs", x=x))
    assert seen.predicted.tolist() == run_plain(model, "probs", x=x).argmax(1).tolist()
    assert (plan.classes, plan.notes) == ((0, 1, 2), ())


@pytest.mark.parametrize("layer", ["Relu(z{i})", "Tanh(z{i})", "Sigmoid(z{i})", "Mul(z{i}, g{i})"])
def test_a_deep_network_gives_the_first_the_penultimate_and_a_spread(layer):
    block = "z{i} = MatMul(a{h}, w) g{i} = Sigmoid(z{i}) a{i} = " + layer
    body = " ".join(block.format(i=i, h=i - 1) for i in range(1, 14))
    model = build(f"(float[N, 4] a0) => (float[N, 4] y) {{ {body} y = MatMul(a13, w) }}", w=(4, 4))
    plan, _ = observe(model, noise(9, 4))
    assert space_names(plan) == ["a1", "a4", "a7", "a10", "a13", "output"]


def test_feature_maps_are_pooled_in_the_graph_by_mean_and_maximum():
    model, x = tiny_cnn(), noise(9, 1, 8, 8)
    plan, seen = observe(model, x)
    assert space_names(plan) == ["relu1", "flat", "output"]
    assert plan.hidden[0].in_graph
    assert_close(seen.features["relu1"], pooled(run_plain(model, "relu1", x=x), (2, 3)))


def test_a_wide_flattened_map_is_pooled_on_a_grid():
    model, x = tiny_cnn(side=32), noise(9, 1, 32, 32)
    _, seen = observe(model, x)
    cells = run_plain(model, "relu2", x=x).reshape(9, 6, 8, 4, 8, 4)
    expected = [cells.mean((3, 5)).reshape(9, -1), cells.max((3, 5)).reshape(9, -1)]
    assert_close(seen.features["relu2"], np.hstack(expected))


@pytest.mark.parametrize("shape", [(10, 7), (3, 9), (8, 8), (5, 1)])
@pytest.mark.parametrize("rows", [1, 3])
def test_a_grid_that_does_not_divide_the_map_has_its_longer_cells_first(shape, rows):
    maps = noise(rows, *shape, 2) - 5
    tap = Tap("map", BatchLayout(0), pooled_size((1, *shape, 2), 3, 4), channel_axis=3, grid=4)
    strips = np.array_split(maps, min(shape[0], 4), axis=1)
    cells = [cell for strip in strips for cell in np.array_split(strip, min(shape[1], 4), axis=2)]
    expected = [pool(cell, axis=(1, 2)) for pool in (np.mean, np.max) for cell in cells]
    assert_close(tap.read({"map": maps}, rows), np.hstack(expected))


def test_channels_are_followed_through_a_transpose():
    model = build(
        """(float[N, 8, 8, 3] x) => (float[N, 8, 8, 2] y) {
            first = Transpose<perm = [0, 3, 1, 2]>(x)
            conv = Conv<pads = [1, 1, 1, 1]>(first, k)
            last = Transpose<perm = [0, 2, 3, 1]>(conv)
            relu = Relu(last)
            y = MatMul(relu, w)
        }""",
        k=(5, 3, 3, 3),
        w=(5, 2),
    )
    x = noise(9, 8, 8, 3)
    _, seen = observe(model, x)
    assert_close(seen.features["relu"], pooled(run_plain(model, "relu", x=x), (1, 2)))


def test_a_sequence_with_rows_on_an_inner_axis_is_pooled_over_time():
    model = build(
        """(float[N, T, 3] x) => (float[N, 2] y) {
            steps = Transpose<perm = [1, 0, 2]>(x)
            states, final = GRU<hidden_size = 5>(steps, w, r)
            last = Squeeze(final, zero)
            y = MatMul(last, head)
        }""",
        w=(1, 15, 3),
        r=(1, 15, 5),
        head=(5, 2),
        zero=[0],
    )
    x = noise(11, 7, 3)  # Seven steps, as many as a probe has rows.
    plan, seen = observe(model, x)
    assert space_names(plan) == ["states", "last", "output"]
    assert_close(seen.features["states"], pooled(run_plain(model, "states", x=x), (0, 1)))


def test_wide_spaces_are_narrowed_but_predictions_use_every_score():
    model, x = linear(5000, ending="Softmax"), noise(9, 4)
    plan, seen = observe(model, x)
    logits = run_plain(model, "z", x=x)
    assert MAX_WIDTH / 2 < plan.spaces[-1].width <= MAX_WIDTH
    assert_close(seen.features["output"][:, 0], logits[:, :3].mean(1))
    assert seen.predicted.tolist() == logits.argmax(1).tolist()


def test_layers_can_be_named_and_come_in_order_of_depth():
    model = tiny_classifier()
    model.graph.node[0].name = "first_layer"
    plan, _ = observe(model, noise(9, 4), layers=["fc2", "first_layer", "fc2"])
    assert space_names(plan) == ["fc1", "fc2", "output"]


def test_an_empty_list_of_layers_means_none():
    plan, _ = observe(tiny_classifier(), noise(9, 4), layers=[])
    assert (space_names(plan), plan.notes) == (["output"], ())


@pytest.mark.parametrize("name", ["relu_2", "RELU"])
def test_an_unknown_layer_suggests_near_ones(name):
    with pytest.raises(InputError, match=r"Did you mean.*'relu2'"):
        prepare(tiny_classifier(), noise(9, 4), layers=[name])


def test_a_lone_layer_has_no_hidden_tensor_and_that_is_said():
    model = build(
        "(float[N, 4] x) => (float[N, 3] y) { z = MatMul(x, w) y = Add(z, b) }", w=(4, 3), b=(3,)
    )
    plan, _ = observe(model, noise(9, 4))
    assert space_names(plan) == ["output"]
    assert noted(plan, "only its input and output were audited")


def test_hidden_names_never_collide_with_input_or_output():
    model = build(
        """(float[N, 4] x) => (float[N, 4] y) {
            a = MatMul(x, w) input = Relu(a) b = MatMul(input, w) output = Relu(b)
            y = MatMul(output, w)
        }""",
        w=(4, 4),
    )
    plan, _ = observe(model, noise(9, 4))
    assert space_names(plan) == ["hidden:input", "hidden:output", "output"]


def test_control_flow_hides_its_tensors_and_that_is_said():
    model = build(
        """(float[N, 4] x, bool wide) => (float[N, 3] y) {
            y = If(wide) <
                then_branch = a () => (float[N, 3] t) { r = Relu(x) t = MatMul(r, w) },
                else_branch = b () => (float[N, 3] e) { e = MatMul(x, w) }
            >
        }""",
        w=(4, 3),
    )
    x = noise(9, 4)
    plan, seen = observe(model, x, constants={"wide": True})
    assert space_names(plan) == ["output"]
    assert noted(plan, "inside 'If'")
    assert_close(seen.features["output"], run_plain(model, "y", x=x, wide=np.array(True)))


def test_weights_listed_as_inputs_are_not_fed_and_nodes_may_be_unsorted():
    model = build(
        """(float[N, 4] x, float[4, 4] w, float[12] flat) => (float[N, 3] y) {
            y = MatMul(relu, head) head = Reshape(flat, shape) relu = Relu(z) z = MatMul(x, w)
        }""",
        w=(4, 4),
        flat=(12,),
        shape=[4, 3],
    )
    plan, _ = observe(model, noise(9, 4))
    assert space_names(plan) == ["relu", "output"]


def test_float16_maps_do_not_overflow():
    model = build(
        """(float16[N, 1, 16, 16] x) => (float16[N, 2] y) {
            conv = Conv(x, k) relu = Relu(conv) again = Conv(relu, k)
            pool = GlobalMaxPool(again) flat = Flatten(pool) y = MatMul(flat, w)
        }""",
        k=np.ones((1, 1, 1, 1), np.float16),
        w=np.float16([[1e-3, -1e-3]]),
    )
    x = 30_000 + 1000 * noise(9, 1, 16, 16)
    _, seen = observe(model, x)
    assert_close(seen.features["relu"], pooled(x, (2, 3)), 2e-3)


def test_bfloat16_is_fed_and_fetched():
    model = build(
        """(bfloat16[N, 4] x) => (bfloat16[N, 3] y) {
            wide = Cast<to = 1>(x) z = MatMul(wide, w) y = Cast<to = 16>(z)
        }""",
        w=(4, 3),
    )
    x = noise(9, 4)
    _, seen = observe(model, x, layers=["wide"])
    assert_close(seen.features["wide"], x, 2**-8)
    assert_close(
        seen.features["output"], x @ numpy_helper.to_array(model.graph.initializer[0]), 0.02
    )


def test_values_that_are_not_finite_are_zeroed_and_counted():
    x = noise(9, 4)
    plan, runner = prepare(linear(3, ending="Softmax"), x)
    clean = runner.observe(as_batch(x))
    assert not clean.broken.any()
    x[2, 0], x[5, 1], x[7] = np.nan, np.inf, 1e30
    seen = runner.observe(plan.arrange(as_batch(x)))
    assert np.isfinite(np.square(seen.features["output"]).sum(1)).all()
    assert_close(seen.probabilities.sum(1), 1)
    assert_close(seen.features["output"][[0, 1, 3]], clean.features["output"][[0, 1, 3]])
    assert np.flatnonzero(seen.broken).tolist() == [2, 5]


def test_a_stored_plan_gives_the_same_features_whatever_the_options_say_later(tmp_path):
    model = build(
        """(float[N, 1, 8, 8] x, float[N, 3] bias) => (float[N, 3] y) {
            conv = Conv(x, k) relu = Relu(conv) again = Conv(relu, j) flat = Flatten(again)
            y = Gemm(flat, w, bias)
        }""",
        k=(2, 1, 3, 3),
        j=(2, 2, 3, 3),
        w=(32, 3),
    )
    x = noise(9, 8, 8)
    plan, seen = observe(model, x, constants={"bias": [1, 2, 3]}, classes=["0", "b", "c"])
    write_archive(plan, tmp_path / "plan.json", version=1)
    stored = read_archive(Plan, tmp_path / "plan.json", version=1)
    later = ModelOptions(layers=(), task="regressor", threads=1)
    again = open_model(model).runner(stored, later).observe(stored.arrange(as_batch(x)))
    assert (stored.hidden, stored.head) == (plan.hidden, plan.head)
    assert all(np.array_equal(again.features[name], seen.features[name]) for name in seen.features)


def tower(name, layers):
    steps = [f"{name}0 = Identity(x)"]
    for n in range(1, layers + 1):
        steps += [f"{name}z{n} = MatMul({name}{n - 1}, w)", f"{name}{n} = Relu({name}z{n})"]
    return "\n".join(steps)


@pytest.mark.parametrize(
    "join",
    [
        "m = MatMul(main2, w) s = MatMul(side30, w) y = Add(m, s)",
        "s = MatMul(side30, w) m = MatMul(main2, w) wide = MatMul(x, w) y = Sum(m, s, wide)",
        "both = Add(main2, side30) y = MatMul(both, w)",
    ],
)
def test_a_deep_branch_leaves_layers_for_a_shallow_one(join):
    graph = (
        f"(float[N, 4] x) => (float[N, 4] y) {{ {tower('main', 2)} {tower('side', 30)} {join} }}"
    )
    plan, _ = observe(build(graph, w=np.eye(4, dtype=np.float32)), noise(20, 4))
    names = {tap.tensor for tap in plan.hidden}
    assert {"main1", "main2", "side1"} <= names
    assert len(names) <= 7


def test_branches_beyond_the_limit_get_a_warning():
    towers = " ".join(f"{tower(f't{n}x', 1)} h{n} = MatMul(t{n}x1, w)" for n in range(17))
    heads = ", ".join(f"h{n}" for n in range(17))
    graph = f"(float[N, 4] x) => (float[N, 4] y) {{ {towers} y = Sum({heads}) }}"
    plan, _ = observe(build(graph, w=(4, 4)), noise(20, 4))
    assert len(plan.hidden) == 16
    assert noted(plan, "over 16 parallel branches")
