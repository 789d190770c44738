"""What an output is taken to mean."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import expit, softmax

import ovl_audit as oa
from ovl_audit.errors import InputError
from ovl_audit.model.options import ModelOptions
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
    tiny_classifier,
)

X = noise(40, 4)
BINARY, DIGITS, MEASURES = np.arange(40) % 2, np.arange(40) % 10, np.linspace(0, 1, 40)


@pytest.mark.parametrize(
    ("width", "ending", "labels", "task", "is_guess"),
    [
        (3, "Softmax", None, "classifier", False),
        (512, "LogSoftmax", None, "classifier", False),
        (10, "Identity", DIGITS, "classifier", False),
        (10, "Identity", None, "classifier", True),
        (1000, "Identity", None, "classifier", True),
        (128, "Identity", None, "embedding", True),
        (300, "Identity", DIGITS, "embedding", True),
        (16, "Identity", DIGITS, "embedding", True),
        (8, "Tanh", None, "embedding", True),
        (8, "LpNormalization", None, "embedding", True),
        (3, "Identity", MEASURES, "regressor", False),
        (1, "Identity", None, "regressor", True),
        (1, "Identity", DIGITS, "regressor", False),
        (1, "Identity", BINARY, "classifier", True),
        (1, "Identity", BINARY.astype(float), "classifier", True),
        (1, "Sigmoid", None, "classifier", True),
        (1, "Sigmoid", BINARY, "classifier", False),
        (1, "Sigmoid", MEASURES, "regressor", False),
    ],
)
def test_the_task_is_inferred_and_a_guess_is_noted(width, ending, labels, task, is_guess):
    plan, seen = observe(linear(width, ending=ending), X, labels)
    assert (plan.head.task, noted(plan, "option 'task'")) == (task, is_guess)
    assert (seen.probabilities is not None) == plan.is_classifier
    assert (seen.predicted is not None) == (plan.is_classifier or width == 1)


def test_the_option_settles_the_task():
    plan, seen = observe(linear(128), X, task="classifier")
    assert not noted(plan, "option 'task'")
    assert seen.predicted.tolist() == run_plain(linear(128), "y", x=X).argmax(1).tolist()
    _, runner = prepare(linear(3), X, task="embedding")
    with pytest.raises(InputError, match="neither a class nor a single number"):
        runner.predict(as_batch(X))


@pytest.mark.parametrize("ending", ["Identity", "Sigmoid"])
def test_one_logit_or_probability_gives_two_classes(ending):
    logit = run_plain(linear(1), "z", x=X)
    _, seen = observe(linear(1, ending=ending), X, classes=["ham", "spam"])
    assert seen.predicted.tolist() == np.where(logit[:, 0] > 0, "spam", "ham").tolist()
    assert_close(seen.probabilities, np.hstack([expit(-logit), expit(logit)]))
    assert_close(seen.features["output"], logit)


def test_a_probability_with_no_sigmoid_is_cut_at_a_half():
    plan, seen = observe(linear(1, ending="HardSigmoid"), X, task="classifier")
    assert noted(plan, "a probability, cut at 0.5")
    assert seen.predicted.tolist() == (run_plain(linear(1), "z", x=X)[:, 0] > 0).tolist()


def test_a_regressor_predicts_float64():
    _, seen = observe(linear(1), X, MEASURES)
    assert seen.predicted.dtype == np.float64
    assert_close(seen.predicted, run_plain(linear(1), "y", x=X)[:, 0])


def test_a_softmax_spelled_as_exp_and_div_gives_its_logits():
    model = build(
        """(float[N, 4] x) => (float[N, 3] y) {
            z = MatMul(x, w) e = Exp(z) total = ReduceSum(e, one) y = Div(e, total)
        }""",
        w=(4, 3),
        one=[1],
    )
    assert_close(observe(model, X)[1].features["output"], run_plain(model, "z", x=X))


def zipped(attribute, labels, key):
    return build(
        f"""(float[N, 2] x) => ({key}[N] label, seq(map({key}, float)) shares) {{
            label, scores = ai.onnx.ml.LinearClassifier<
                {attribute} = {labels}, post_transform = "SOFTMAX",
                coefficients = [1.0, 0.0, 0.0, 1.0, 0.0, 0.0], intercepts = [0.0, 0.0, 0.0]
            >(x)
            shares = ai.onnx.ml.ZipMap<{attribute.replace("ints", "int64s")} = {labels}>(scores)
        }}"""
    )


@pytest.mark.parametrize(
    ("model", "options", "classes"),
    [
        (
            zipped("classlabels_strings", '["dog", "cat", "eel"]', "string"),
            {},
            ("dog", "cat", "eel"),
        ),
        (zipped("classlabels_ints", "[5, 7, 9]", "int64"), {}, (5, 7, 9)),
        (zipped("classlabels_ints", "[5, 7, 9]", "int64"), {"classes": list("abc")}, tuple("abc")),
    ],
)
def test_a_zipmap_gives_the_models_own_labels(model, options, classes):
    x = X[:, :2]
    plan, seen = observe(model, x, **options)
    expected = softmax(np.hstack([x, np.zeros((40, 1))]), axis=1)
    assert plan.classes == classes
    assert seen.predicted.tolist() == [classes[index] for index in expected.argmax(1)]
    assert seen.predicted.dtype == (np.int64 if classes[0] == 5 else object)
    assert_close(seen.probabilities, expected)


def test_the_scores_behind_a_lone_label_are_found():
    model = build(
        """(float[N, 4] x) => (string[N] y) {
            z = MatMul(x, w) best = ArgMax<axis = 1, keepdims = 0>(z) y = Gather(names, best)
        }""",
        w=(4, 3),
        names=np.array(["c", "a", "b"], object),
    )
    plan, seen = observe(model, X)
    assert plan.classes == ("c", "a", "b")
    assert seen.predicted.tolist() == run_plain(model, "y", x=X).tolist()
    assert_close(seen.features["output"], run_plain(model, "z", x=X))


def test_a_label_without_scores_is_one_hot():
    model = build("(float[N] x) => (int64[N] y) { r = Floor(x) y = Cast<to = 7>(r) }")
    plan, runner = prepare(model, np.float32([2.5, 7.1, 2.0]))
    seen = runner.observe(as_batch(np.float32([7.5, 2.2, 4.0])))
    assert (plan.classes, seen.predicted.tolist()) == ((2, 7), [7, 2, 4])
    assert seen.features["output"].tolist() == [[0, 1], [1, 0], [0, 0]]


def test_the_models_label_outranks_its_scores():
    model = build(
        """(float[N, 4] x) => (bool[N, 1] label, float[N, 1] p) {
            z = MatMul(x, w) p = Sigmoid(z) label = Greater(p, cut)
        }""",
        w=(4, 1),
        cut=np.float32(0.7),
    )
    _, seen = observe(model, X)
    assert seen.predicted.tolist() == (seen.probabilities[:, 1] > 0.7).tolist()


def test_scores_that_contradict_the_label_give_no_probabilities():
    model = build(
        """(float[N, 4] x) => (int64[N] label, float[N, 3] distances) {
            distances = MatMul(x, w) label = ArgMin<axis = 1, keepdims = 0>(distances)
        }""",
        w=(4, 3),
    )
    _, seen = observe(model, X)
    assert seen.predicted.tolist() == seen.features["output"].argmin(1).tolist()
    assert seen.probabilities is None


def test_the_output_can_be_chosen():
    model = build(
        """(float[N, 4] x) => (float[N, 6] hidden, float[N, 3] logits) {
            z = MatMul(x, v) hidden = Tanh(z) logits = MatMul(hidden, w)
        }""",
        v=(4, 6),
        w=(6, 3),
    )
    plan, _ = observe(model, X)
    assert noted(plan, "'logits' was audited and not 'hidden'")
    plan, seen = observe(model, X, output="hidden")
    assert not plan.is_classifier
    assert_close(seen.features["output"], run_plain(model, "hidden", x=X))
    with pytest.raises(InputError, match="Did you mean 'logits'"):
        prepare(model, X, output="logit")


def test_a_sequence_output_is_joined():
    model = build(
        """(float[N, 4] x) => (seq(float) y) {
            a = MatMul(x, v) b = MatMul(x, w) y = SequenceConstruct(a, b)
        }""",
        v=(4, 2),
        w=(4, 3),
    )
    assert_close(observe(model, X)[1].features["output"], np.hstack(run_plain(model, "y", x=X)))


def test_scores_for_each_step_are_no_classifier():
    model = build("(float[N, T, 4] x) => (float[N, T, 3] y) { y = MatMul(x, w) }", w=(4, 3))
    assert observe(model, noise(9, 5, 4))[1].predicted is None
    with pytest.raises(InputError, match="a sequence or a map"):
        prepare(model, noise(9, 5, 4), task="classifier")


def test_classes_must_fit_the_model():
    with pytest.raises(InputError, match="has 2 names, but the model has 3 classes"):
        prepare(tiny_classifier(), X, classes=["a", "b"])
    with pytest.raises(ValidationError, match="only once"):
        ModelOptions(classes=("a", "a"))


def test_labels_that_the_model_cannot_give_get_one_warning():
    reference = X, np.array(["cat", "dog"] * 20, object)
    result = oa.audit(tiny_classifier(), reference, reference)
    (warning,) = [text for text in result.warnings if "not among the model's classes" in text]
    assert "('0', '1', '2')" in warning
    assert "'cat', 'dog'" in warning
    private = oa.audit(tiny_classifier(), reference, X, include_data=False)
    assert "'cat'" not in " ".join(private.warnings)
