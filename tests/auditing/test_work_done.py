"""Fitting runs each row through the model once, and shortcuts give what the long way does."""

from dataclasses import replace

import numpy as np
import onnx
import onnxruntime as ort
import pytest

import ovl_audit as oa
from ovl_audit.model import runner as runner_module
from ovl_audit.model.onnx import model as model_module
from ovl_audit.model.onnx.session import Session
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.source import open_model
from ovl_audit.model.taps import BatchLayout, Tap
from ovl_audit.rows import Rows
from tests.model.graphs import (
    as_batch,
    assert_close,
    build,
    noise,
    prepare,
    run_plain,
    tiny_classifier,
)

#: Two rows show the outputs, thirteen probe the layers, and one is tried alone.
PROBED = 16


@pytest.fixture
def rows_run(monkeypatch):
    """The number of rows in each run of onnxruntime."""
    counts = []
    run = ort.InferenceSession.run

    def counting(session, names, feeds, *rest):
        counts.append(len(feeds["x"]))
        return run(session, names, feeds, *rest)

    monkeypatch.setattr(ort.InferenceSession, "run", counting)
    return counts


@pytest.mark.parametrize("rows", [40, 300])
def test_a_fit_runs_each_row_once_and_keeps_its_own_features(rows, rows_run, monkeypatch):
    monkeypatch.setattr(model_module, "_SMALL_MODEL_BYTES", 0)
    model, x = tiny_classifier(), noise(rows, 4)
    sample = oa.Baseline.fit(model, x)._reference.sample
    assert sum(rows_run) == rows + PROBED + 8
    assert_close(sample.features["relu2"], run_plain(model, "relu2", x=x)[sample.positions])


def test_a_fit_runs_no_more_rows_than_the_sample_has_room_for(rows_run, monkeypatch):
    monkeypatch.setattr("ovl_audit.sampling._FEATURE_BYTES", 0)
    baseline = oa.Baseline.fit(tiny_classifier(), noise(2_000, 4))
    assert baseline.reference.rows_sampled == 64
    assert sum(rows_run) <= 3 * 64 + PROBED


def test_trial_rows_stand_in_only_for_the_same_values_and_plan():
    model = open_model(tiny_classifier())
    rows = Rows({"x": noise(20, 4)}, positions=np.arange(20))
    earlier = model.plan(rows)
    model.plan(rows)
    assert model.take_trial(earlier) is None
    plan = model.plan(rows)
    trial, runner = model.take_trial(plan), model.runner(plan)
    other = replace(rows, fields={"x": noise(20, 4, seed=2)})
    expected = runner.observe(other).probabilities
    assert_close(runner.observe(other, trial=trial).probabilities, expected)


def test_a_batch_with_wide_features_is_cut(monkeypatch):
    x = noise(5_000, 4)
    plan, runner = prepare(tiny_classifier(), x)
    row_bytes = 4 * sum(tap.size for tap in (*plan.hidden, *plan.head.taps))
    monkeypatch.setattr(runner_module, "_TAPPED_BYTES", 2_500 * row_bytes)
    assert list(runner.map(lambda rows, _: len(rows), [as_batch(x)])) == [2_500, 2_500]


@pytest.mark.parametrize("alike", [False, True])
def test_large_weights_are_read_from_the_models_own_bytes(alike, monkeypatch):
    a, b = noise(2, 512, 512)
    first = noise(200, seed=2)
    if alike:
        # A small weight starts as a large one does, so the search finds the wrong place.
        first[:100] = a[0, :100]
    model = build(
        """(float[N, 512] x) => (float[N, 512] y, float[200] copy) {
            copy = Identity(first) h = MatMul(x, a) y = MatMul(h, b)
        }""",
        first=first,
        a=a,
        b=b,
    )
    sizes = []
    load = ort.InferenceSession.__init__

    def measuring(session, content, *rest, **options):
        sizes.append(len(content))
        load(session, content, *rest, **options)

    monkeypatch.setattr(ort.InferenceSession, "__init__", measuring)
    x = noise(3, 512)
    session = Session(open_model(model).file, ModelOptions(threads=1))
    ((found, _),) = session.run([({"x": x}, 3)], ["y"])
    assert_close(found["y"], x @ a @ b, 1e-2)
    assert sizes[0] < (2.1 if alike else 0.1) * a.nbytes


def test_large_weights_may_lie_both_inside_the_model_and_beside_it(tmp_path):
    a, b = noise(512, 512), noise(512, 1024)
    model = build(
        "(float[N, 512] x) => (float[N, 1024] y) { h = MatMul(x, a) y = MatMul(h, b) }", a=a, b=b
    )
    path = tmp_path / "net.onnx"
    onnx.save(model, path, save_as_external_data=True, location="b.bin", size_threshold=b.nbytes)
    x = noise(3, 512)
    ((found, _),) = Session(open_model(path).file, ModelOptions()).run([({"x": x}, 3)], ["y"])
    assert_close(found["y"], x @ a @ b, 1e-2)


def test_an_exported_gelu_is_read_at_its_end_so_that_it_stays_one_operator():
    model = build(
        """(float[N, 4] x) => (float[N, 3] y) {
            z = MatMul(x, w1) scaled = Div(z, root) erf = Erf(scaled) gate = Add(erf, one)
            doubled = Mul(z, gate) gelu = Mul(doubled, half)
            h = MatMul(gelu, w2) relu = Relu(h) y = MatMul(relu, w3)
        }""",
        w1=(4, 8),
        w2=(8, 8),
        w3=(8, 3),
        root=np.array(2**0.5, np.float32),
        one=np.array(1, np.float32),
        half=np.array(0.5, np.float32),
    )
    plan, _ = prepare(model, noise(20, 4))
    assert [tap.tensor for tap in plan.hidden] == ["gelu", "relu"]


@pytest.mark.parametrize("size", [3072, 4097, 6143, 8190, 9000])
def test_wide_rows_are_averaged_over_neighbouring_columns(size):
    tap, values = Tap("wide", BatchLayout(0), size), noise(3, size)
    padded = np.pad(values, [(0, 0), (0, -size % tap.group)])
    assert_close(tap.narrow(values), padded.reshape(3, tap.width, tap.group).mean(axis=2))
