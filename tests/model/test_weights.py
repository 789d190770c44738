"""A model never runs, and is never saved, with other weights than those that its hash covers."""

import os

import numpy as np
import onnx
import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit.model.source import open_model
from tests.model.graphs import build, noise, tiny_classifier

X = noise(200, 4)


@pytest.fixture
def weights(tmp_path):
    """The weights of ``net.onnx``. onnxruntime reads those of an addition from the file itself."""
    model = build(
        "(float[N, 4] x) => (float[N, 4] y) { z = Add(x, b) y = Softmax(z) }",
        b=(4,),
    )
    options = {"location": "w.bin", "size_threshold": 0}
    onnx.save(model, tmp_path / "net.onnx", save_as_external_data=True, **options)
    return tmp_path / "w.bin"


@pytest.fixture
def fitted(weights):
    return oa.Baseline.fit(weights.with_name("net.onnx"), X)


def overwrite(path):
    """Write into the same file, and put its time back as a copy may."""
    before = path.stat()
    negated = -np.fromfile(path, np.float32)
    with path.open("r+b") as file:
        file.write(negated.tobytes())
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def replace(path):
    (-np.fromfile(path, np.float32)).tofile(path.with_name("new"))
    path.with_name("new").replace(path)


def remove(path):
    path.unlink()


def cut_short(path):
    path.write_bytes(b"")


@pytest.mark.parametrize("change", [overwrite, replace, remove])
@pytest.mark.parametrize("options", [{"batch_size": 7}, {"threads": 3}])
def test_an_engine_that_is_loaded_late_refuses_other_weights(fitted, weights, change, options):
    change(weights)
    with pytest.raises(oa.InputError, match=r"w\.bin' have (changed|been removed)"):
        fitted.audit(X, **options)


@pytest.mark.parametrize("change", [overwrite, cut_short])
def test_a_loaded_engine_refuses_weights_that_were_written_to(fitted, weights, change):
    change(weights)
    with pytest.raises(oa.InputError, match="have changed"):
        fitted.score_rows(X)


@pytest.mark.parametrize("change", [replace, remove])
def test_a_loaded_engine_keeps_its_weights_when_the_file_is_another(fitted, weights, change):
    before = fitted.score_rows(X)
    change(weights)
    pd.testing.assert_frame_equal(fitted.score_rows(X), before)


@pytest.mark.parametrize("change", [overwrite, replace, remove])
def test_a_save_refuses_other_weights_and_keeps_the_last(fitted, weights, tmp_path, change):
    saved = oa.Monitor(fitted).save(tmp_path / "saved")
    change(weights)
    with pytest.raises(oa.InputError, match=r"w\.bin"):
        oa.Monitor(fitted).save(saved)
    assert oa.Monitor.load(saved).baseline.model == fitted.model


def test_weights_that_change_before_they_are_hashed_are_refused(weights):
    model = open_model(weights.with_name("net.onnx"))
    replace(weights)
    with pytest.raises(oa.InputError, match="have changed"):
        _ = model.sha256


def test_the_copy_in_pytorch_refuses_other_weights(weights):
    torch = pytest.importorskip("torch")
    from ovl_audit.model.differentiable.reading import read_program

    model = open_model(weights.with_name("net.onnx"))
    assert model.sha256
    replace(weights)
    with pytest.raises(oa.InputError, match="have changed"):
        read_program(model.file, "y", torch.device("cpu"), log=False)


def test_the_same_weights_written_again_are_accepted(fitted, tmp_path):
    loaded = oa.Baseline.load(fitted.save(tmp_path / "saved"))
    for _ in range(2):
        loaded.save(tmp_path / "saved")
    pd.testing.assert_frame_equal(loaded.score_rows(X, batch_size=7), fitted.score_rows(X))


def test_a_model_file_that_is_replaced_is_not_read_again(fitted, weights, tmp_path):
    onnx.save(tiny_classifier(), weights.with_name("net.onnx"))
    loaded = oa.Baseline.load(fitted.save(tmp_path / "saved"))
    pd.testing.assert_frame_equal(fitted.score_rows(X, batch_size=7), loaded.score_rows(X))


def test_weights_that_the_saved_model_would_overwrite_are_refused(tmp_path):
    options = {"location": "model.onnx", "size_threshold": 0}
    onnx.save(tiny_classifier(), tmp_path / "net.onnx", save_as_external_data=True, **options)
    with pytest.raises(oa.InputError, match="another name"):
        open_model(tmp_path / "net.onnx").copy_to(tmp_path / "copy")
