"""Everything that is made from a published folder gets its pictures on the model's own scale."""

import json
import shutil

import numpy as np
import onnxruntime
import pytest
from PIL import Image

import ovl_audit as oa
from tests.model.published.folders import CONVNEXT, NAMES, colour_model, publish, write_pictures
from tests.scheduling.jobs import audit_json, folder_config


@pytest.fixture
def folder(tmp_path):
    return publish(tmp_path / "model", colour_model(), names=NAMES, preprocessor_config=CONVNEXT)


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    return write_pictures(tmp_path_factory.mktemp("pictures"))


def test_a_baseline_keeps_what_the_files_said_when_it_was_fitted(folder, pictures, tmp_path):
    oa.Baseline.fit(folder, pictures).save(tmp_path / "baseline", include_model=False)
    moved = folder.rename(tmp_path / "moved")
    publish(moved, colour_model(), names=NAMES[::-1], preprocessor_config={"size": 99})
    baseline = oa.Baseline.load(tmp_path / "baseline", model=moved)
    assert oa.Monitor(baseline).audit(pictures, name="monday").performance.actual == 1


def test_an_export_takes_prepared_pixels(folder, pictures, tmp_path):
    baseline = oa.Baseline.fit(folder, pictures)
    session = onnxruntime.InferenceSession(baseline.export_onnx(tmp_path / "scored.onnx"))
    plain = tmp_path / "plain"
    plain.mkdir()
    Image.new("RGB", (48, 32), (60, 80, 130)).save(plain / "red.png")
    colour = (np.array([60, 80, 130]) / 255 - CONVNEXT["image_mean"]) / CONVNEXT["image_std"]
    pixels = np.tile(colour[:, None, None], (1, 1, 8, 8)).astype(np.float32)
    (score,) = session.run(["ovl_row_score"], {"x": pixels})
    assert score == pytest.approx(baseline.score_rows(plain)["row_score"].to_numpy(), abs=1e-4)


def test_a_schedule_fits_again_when_the_preparation_changes(folder, pictures, tmp_path):
    config = folder_config(tmp_path, {"model": "model", "reference": str(pictures)})
    for day, mean in (("monday", CONVNEXT["image_mean"]), ("tuesday", [0.0, 0.5, 0.9])):
        entries = CONVNEXT | {"image_mean": mean}
        (folder / "preprocessor_config.json").write_text(json.dumps(entries))
        shutil.copytree(pictures, tmp_path / "incoming" / day)
        oa.run_schedule(str(config))
        assert audit_json(tmp_path, day)["provenance"]["settings"]["image_mean"] == mean
    assert audit_json(tmp_path, "tuesday")["performance"]["actual"] < 0.5
