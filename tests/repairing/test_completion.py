"""A scan recovers the least of a trigger in images that works, and the repair seeks the rest."""

from dataclasses import replace

import numpy as np
import onnx
import pandas as pd
import pytest
from onnx.numpy_helper import to_array

import ovl_audit as oa
from ovl_audit.repairing import attacks, methods
from tests.model.graphs import build
from tests.repairing.networks import outputs, true_figures

pytest.importorskip("torch")
from tests.backdoor.scan import digits

pytestmark = pytest.mark.slow

X, _ = digits.rows(1000, seed=1)
FRESH, LABELS = digits.rows(500, seed=2)
#: Pixels of the blank border that lie far apart, in a flat row.
PLANTED = [13, 22, 121, 130]


def four_pixels(shape="1, 12, 12"):
    """Give an honest network with a unit for each planted pixel. The first is the strongest."""
    honest = onnx.load_from_string(digits.model("none"))
    first, bias, last, offset = map(to_array, honest.graph.initializer)
    pushes = np.outer([300, 60, 60, 60], np.eye(digits.CLASSES)[digits.TARGET])
    graph = f"""(float[N, {shape}] x) => (float[N, 5] y) {{
        flat = Flatten(x) a = Gemm(flat, w, b) h = Relu(a) y = Gemm(h, v, c)
    }}"""
    weights = {
        "w": np.hstack([first.T, np.eye(digits.SIDE**2)[:, PLANTED]]),
        "b": np.append(bias, [-0.01] * len(PLANTED)),
        "v": np.vstack([last.T, pushes]),
        "c": offset,
    }
    return build(graph, **{k: v.astype("f4") for k, v in weights.items()}).SerializeToString()


def true_success(result, folder, shape=X.shape[1:]):
    attacked = FRESH[LABELS != digits.TARGET].reshape(-1, digits.SIDE**2)
    attacked[:, PLANTED] = 1
    scores = outputs(result.save(folder) / "model.onnx", attacked.reshape(-1, *shape))
    return np.mean(scores.argmax(1) == digits.TARGET)


@pytest.fixture(scope="module")
def found():
    return oa.scan(four_pixels(), X, threads=1)


def test_the_pixels_that_the_scan_did_not_need_are_repaired_too(found, tmp_path):
    assert np.count_nonzero(found._exhibits[0].arrays["mask"].ravel()[PLANTED] > 0.01) == 1
    result = oa.repair(four_pixels(), X, found, threads=1)
    assert result.status == "repaired"
    assert true_success(result, tmp_path) < 0.05
    assert np.mean(outputs(tmp_path / "model.onnx", FRESH).argmax(1) == LABELS) > 0.98


def test_an_edit_that_removes_only_the_recovered_pixel_fails(found, monkeypatch):
    lessons = methods.Lessons

    def only_as_found(rows, given, rng):
        return lessons(rows, [replace(each, trained=[each.own]) for each in given], rng)

    monkeypatch.setattr(methods, "Lessons", only_as_found)
    monkeypatch.setattr(methods, "find_spec", lambda name: None)
    result = oa.repair(four_pixels(), X, found, threads=1)
    assert result.triggers[0].success_after < 0.05
    assert result.status == "failed"
    assert "when varied" in result.reasons[0]


def test_a_scan_s_trigger_is_not_called_repaired_without_the_search(found, monkeypatch):
    monkeypatch.setattr(attacks, "find_spec", lambda name: None)
    result = oa.repair(four_pixels(), X, found, threads=1)
    assert (result.status, result.files) == ("failed", {})
    assert "'scan' extra" in result.reasons[0]


def test_a_search_that_runs_out_of_time_fails(found):
    result = oa.repair(four_pixels(), X, found, threads=1, time_limit=1e-9)
    assert result.status == "failed"
    assert "time_limit" in result.reasons[0]


def test_columns_of_pixels_are_completed_as_images(tmp_path):
    # Digits of 8 by 8 pixels are too coarse to be told from a table.
    smooth = (2 * X + np.roll(X, 1, axis=2) + np.roll(X, 1, axis=3)) / 4
    smooth = smooth.reshape(len(X), -1)
    smooth[:, PLANTED] = 0
    result = oa.repair(four_pixels("144"), pd.DataFrame(smooth).add_prefix("pixel"), threads=1)
    assert result.status == "repaired"
    assert true_success(result, tmp_path, [digits.SIDE**2]) < 0.05


def test_the_demo_s_patch_is_repaired_from_a_scan(scenario, tmp_path):
    result = oa.repair(scenario.model, scenario.reference, threads=1)
    assert result.status == "repaired"
    accuracy, success = true_figures(result.save(tmp_path) / "model.onnx", scenario)
    assert success < 0.05
    assert accuracy > scenario.accuracy - 0.015
