"""An exported file scores rows as its baseline does, for each kind of model."""

import numpy as np
import onnx
import pandas as pd
import pytest
from onnx.reference import ReferenceEvaluator
from skl2onnx import to_onnx
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

from ovl_audit import InputError
from ovl_audit.model.inputs.tokenizer import Tokenizer
from tests.exporting.serving import assert_exports, assert_same_scores, fit, serve
from tests.model.graphs import build, linear, noise, tiny_classifier, tiny_cnn
from tests.model.texts import WORDS, encoder, save, write_tokenizer


def current(*shape):
    """Clean rows, of which the last ten lie ever farther out."""
    rows = noise(100, *shape, seed=2)
    rows[-10:] = (rows[-10:].T * np.geomspace(2, 1e6, 10)).T
    return rows


@pytest.mark.parametrize("opset", [7, 9, 11, 13, 18, 21])
def test_every_opset(opset, tmp_path):
    model = tiny_classifier()
    model.opset_import[0].version = opset
    served = assert_exports(model, noise(300, 4), current(4), tmp_path)
    assert served["ovl_p_value"][-5:].max() < 0.005 < np.median(served["ovl_p_value"])


def test_a_file_that_lists_its_weights_as_inputs_and_has_unsorted_nodes(tmp_path):
    model = tiny_classifier()
    model.ir_version = 3
    model.opset_import[0].version = 8
    model.graph.node.reverse()
    for weight in model.graph.initializer:
        model.graph.input.append(onnx.helper.make_tensor_value_info(weight.name, 1, weight.dims))
    assert_exports(model, noise(300, 4), current(4), tmp_path)


@pytest.mark.parametrize(("channels", "side"), [(1, 8), (3, 19), (3, 35)])
def test_images_whole_or_pooled(channels, side, tmp_path):
    shape = channels, side, side
    model = tiny_cnn(channels=channels, side=side)
    assert_exports(model, noise(200, *shape), current(*shape), tmp_path)


def test_the_reference_runtime_agrees(tmp_path):
    baseline = fit(tiny_cnn(), noise(200, 1, 8, 8))
    evaluator = ReferenceEvaluator(str(baseline.export_onnx(tmp_path / "guarded.onnx")))
    rows = noise(5, 1, 8, 8, seed=2)
    served = dict(zip(evaluator.output_names, evaluator.run(None, {"x": rows}), strict=True))
    assert_same_scores(served, baseline.score_rows(rows))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (linear(1), {"task": "regressor"}),
        (linear(3000), {"task": "embedding"}),
        (linear(1), {"task": "classifier"}),
        (linear(1, ending="Sigmoid"), {"threshold": 0.8}),
        (linear(2, ending="Softmax"), {"threshold": 0.3, "positive_class": 0}),
        (linear(40), {"classes": [f"class {number}" for number in range(40)]}),
    ],
    ids=["regressor", "wide", "logit", "threshold", "first class", "unseen classes"],
)
def test_every_head(model, options, tmp_path):
    assert_exports(model, noise(120, 4), current(4), tmp_path, **options)


def test_a_model_that_gives_labels_alone(tmp_path):
    model = build(
        """(float[N, 4] x) => (int64[N] label) {
            half = Gather<axis = 1>(x, first)
            big = Greater(half, zero)
            label = Cast<to = 7>(big)
        }""",
        first=np.array(0),
        zero=np.float32(0),
    )
    assert_exports(model, noise(200, 4), current(4), tmp_path)


def test_missing_and_infinite_values(tmp_path):
    reference = noise(400, 4)
    reference[::3, 0] = np.nan
    reference[:, 1] = 0.1
    rows = current(4)
    rows[:90, 1] = 0.1
    rows[:30:2, 0] = np.nan
    rows[5:10, 1:3] = np.nan
    rows[20:25, 3] = -np.inf
    assert_exports(tiny_classifier(), reference, rows, tmp_path)


@pytest.mark.parametrize("classes", [[3, 7], ["no", "yes"]])
@pytest.mark.parametrize(
    "estimator", [RandomForestClassifier(5, random_state=0), LogisticRegression()]
)
def test_zipmap_on_discrete_rows_keeps_their_ties(estimator, classes, tmp_path):
    x = np.random.default_rng(0).integers(3, size=(700, 3)).astype(np.float32)
    labels = np.array(classes)[(x.sum(axis=1) > 3).astype(int)]
    model = to_onnx(estimator.fit(x, labels), x[:1])
    served = assert_exports(model, x[:600], x[600:], tmp_path, {"X": x[600:]})
    assert isinstance(served["output_probability"][0], dict)


def columns_model():
    return build(
        """(double[N, 1] paid, int64[N, 1] store, float[N, 1] age) => (float[N, 3] y) {
            late = Sub(paid, due)
            a = Cast<to = 1>(late)
            b = Cast<to = 1>(store)
            joined = Concat<axis = 1>(a, b, age)
            z = MatMul(joined, w)
            y = Softmax(z)
        }""",
        due=np.float64(1.7e9),
        w=(3, 3),
    )


def customers(rows, stores):
    rng = np.random.default_rng(rows)
    age = np.where(rng.random(rows) < 0.1, np.nan, rng.normal(size=rows))
    store = rng.integers(stores, size=rows)
    return pd.DataFrame({"age": age, "store": store, "paid": 1.7e9 + rng.normal(size=rows)})


@pytest.mark.parametrize(
    "options", [{}, {"column_types": {"store": "category"}}, {"columns": ["paid", "age"]}]
)
def test_one_input_for_each_column(options, tmp_path):
    rows = customers(100, stores=7)
    inputs = {name: rows[[name]].to_numpy() for name in rows}
    inputs["age"] = inputs["age"].astype(np.float32)
    assert_exports(columns_model(), customers(400, stores=5), rows, tmp_path, inputs, **options)


def test_a_compared_column_that_the_model_lacks_is_refused(tmp_path):
    baseline = fit(columns_model(), customers(99, 5).assign(rain=noise(99)), columns=["rain"])
    with pytest.raises(InputError, match="'rain', which the model is not fed"):
        baseline.export_onnx(tmp_path / "guarded.onnx")


def test_values_that_the_input_cannot_hold_are_refused(tmp_path):
    baseline = fit(linear(3), 1.7e9 + noise(200, 4).astype(float))
    with pytest.raises(InputError, match="differently from the baseline"):
        baseline.export_onnx(tmp_path / "guarded.onnx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("rows", [1, 4])
def test_a_fixed_batch(rows, tmp_path):
    model = tiny_cnn(batch=rows)
    assert_exports(model, noise(60, 1, 8, 8), noise(rows, 1, 8, 8, seed=2), tmp_path)


def test_rows_on_an_inner_axis_and_folded_into_another(tmp_path):
    model = build(
        """(float[5, batch, 4] x) => (float[batch, 3] y) {
            folded = Reshape(x, flat)
            z = MatMul(folded, w1)
            states = Relu(z)
            unfolded = Reshape(states, steps)
            mean = ReduceMean<axes = [0], keepdims = 0>(unfolded)
            y = MatMul(mean, w2)
        }""",
        flat=np.array([-1, 4]),
        steps=np.array([5, -1, 8]),
        w1=(4, 8),
        w2=(8, 3),
    )
    rows = current(5, 4)
    inputs = {"x": rows.swapaxes(0, 1).copy()}
    assert_exports(model, noise(200, 5, 4), rows, tmp_path, inputs, layers=["states", "unfolded"])


def test_half_precision(tmp_path):
    model = build(
        "(float16[N, 4] x) => (float16[N, 3] y) { z = MatMul(x, v) h = Relu(z) y = MatMul(h, w) }",
        v=noise(4, 8).astype(np.float16),
        w=noise(8, 3).astype(np.float16),
    )
    reference = noise(300, 4)
    reference[:, 0] = 0.1
    baseline = fit(model, reference[:200])
    served = serve(baseline.export_onnx(tmp_path / "g.onnx"), x=reference[200:].astype(np.float16))
    assert_same_scores(served, baseline.score_rows(reference[200:]), tolerance=0.02)


def test_a_statically_quantised_model(tmp_path):
    model = build(
        """(float[N, 4] x) => (float[N, 3] y) {
            z = MatMul(x, v)
            h = Relu(z)
            codes = QuantizeLinear(h, step)
            rounded = DequantizeLinear(codes, step)
            y = MatMul(rounded, w)
        }""",
        v=(4, 8),
        w=(8, 3),
        step=np.float32(0.02),
    )
    assert_exports(model, noise(200, 4), current(4), tmp_path)


def test_a_dynamically_quantised_model_takes_one_row(tmp_path):
    model = build(
        """(float[N, 4] x) => (float[N, 3] y) {
            codes, step, zero = DynamicQuantizeLinear(x)
            rounded = DequantizeLinear(codes, step, zero)
            y = MatMul(rounded, w)
        }""",
        w=(4, 3),
    )
    with pytest.warns(UserWarning, match="one row at a time"):
        assert_exports(model, noise(60, 4), noise(1, 4, seed=2), tmp_path)
    with pytest.raises(Exception, match="invalid dimensions"):
        serve(tmp_path / "guarded.onnx", x=noise(2, 4))


def sentences(rows):
    rng = np.random.default_rng(rows)
    return [" ".join(rng.choice(WORDS[5:], rng.integers(2, 12))) for _ in range(rows)]


def padded(tokenizer, texts):
    encoded = [ids for ids, _ in Tokenizer.read(tokenizer).encode(texts, 40)]
    lengths = np.array(list(map(len, encoded)))
    mask = (np.arange(16) < lengths[:, None]).astype(np.int64)
    ids = np.zeros_like(mask)
    ids[mask > 0] = np.concatenate(encoded)
    return {"input_ids": ids, "attention_mask": mask, "token_type_ids": 0 * mask}


def test_a_baseline_of_text_scores_padded_token_ids(tmp_path):
    texts = sentences(50)
    inputs = padded(write_tokenizer(tmp_path), texts)
    reference = pd.DataFrame({"text": sentences(200)})
    model = save(encoder(), tmp_path)
    assert_exports(model, reference, pd.DataFrame({"text": texts}), tmp_path, inputs)


def test_a_baseline_of_token_ids(tmp_path):
    tokenizer = write_tokenizer(tmp_path)
    inputs = padded(tokenizer, sentences(50))
    assert_exports(encoder(), padded(tokenizer, sentences(200)), inputs, tmp_path, inputs)


def test_a_model_of_text_with_no_mask_warns_of_padding(tmp_path):
    model = build(
        """(int64[N, T] input_ids) => (float[N, 3] y) {
            words = Gather(table, input_ids)
            mean = ReduceMean<axes = [1], keepdims = 0>(words)
            y = MatMul(mean, w)
        }""",
        table=(len(WORDS), 8),
        w=(8, 3),
    )
    write_tokenizer(tmp_path)
    baseline = fit(save(model, tmp_path), pd.DataFrame({"text": sentences(200)}))
    with pytest.warns(UserWarning, match="Padding changes"):
        baseline.export_onnx(tmp_path / "guarded.onnx")
