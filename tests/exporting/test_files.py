"""What an export writes, what it says of it, and what it refuses."""

import numpy as np
import onnx
import pandas as pd
import pytest
from skl2onnx import to_onnx
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeClassifier

from ovl_audit import InputError
from ovl_audit.cli.app import main
from ovl_audit.exporting import export
from tests.exporting.serving import assert_same_scores, fit, serve
from tests.model.graphs import noise, tiny_classifier

ROWS = noise(20, 4, seed=2)


@pytest.fixture(scope="module")
def fitted():
    return fit(tiny_classifier(), noise(200, 4))


def test_the_command_and_the_file_say_what_it_holds(fitted, tmp_path, capsys):
    out = tmp_path / "guarded.onnx"
    fitted.save(tmp_path / "baseline")
    assert main(["export", "--baseline", str(tmp_path / "baseline"), "--out", str(out)]) == 0
    assert "holds features of reference rows" in capsys.readouterr().out
    metadata = {entry.key: entry.value for entry in onnx.load(out).metadata_props}
    assert "holds features of reference rows" in metadata["ovl_audit.export.notice"]
    assert metadata["ovl_audit.export.model_sha256"] == fitted.model.sha256
    assert_same_scores(serve(out, x=ROWS), fitted.score_rows(ROWS))


def test_a_private_baseline_is_exported_only_on_request(tmp_path, capsys):
    saved = fit(tiny_classifier(), noise(200, 4), include_data=False).save(tmp_path / "baseline")
    out = tmp_path / "guarded.onnx"
    command = ["export", "--baseline", str(saved), "--out", str(out)]
    assert main(command) == 2
    assert "include_data=False" in capsys.readouterr().err
    assert not out.exists()
    assert main([*command, "--include-data"]) == 0
    assert out.exists()


def test_only_an_earlier_export_is_replaced(tmp_path):
    model = tmp_path / "model.onnx"
    onnx.save(tiny_classifier(), model)
    notes = tmp_path / "notes.txt"
    notes.write_text("mine")
    before = model.read_bytes(), notes.read_bytes()
    baseline = fit(model, noise(200, 4))
    for taken in (model, notes, tmp_path):
        with pytest.raises(InputError, match="not an earlier export"):
            baseline.export_onnx(taken)
    assert (model.read_bytes(), notes.read_bytes()) == before
    baseline.export_onnx(tmp_path / "guarded.onnx")
    later = fit(model, 3 * noise(200, 4))
    served = serve(later.export_onnx(tmp_path / "guarded.onnx"), x=ROWS)
    assert_same_scores(served, later.score_rows(ROWS))


@pytest.mark.parametrize("is_huge", [False, True])
def test_external_weights_move_into_the_file_or_beside_it(is_huge, tmp_path, monkeypatch):
    if is_huge:
        monkeypatch.setattr(export, "_MAX_INLINE_BYTES", 0)
    model = tmp_path / "model.onnx"
    onnx.save(tiny_classifier(hidden=32), model, save_as_external_data=True, location="weights")
    baseline = fit(model, noise(200, 4))
    expected = baseline.score_rows(ROWS)
    for _ in range(2):
        out = baseline.export_onnx(tmp_path / "served" / "guarded.onnx")
    (tmp_path / "weights").unlink()
    assert len(list(out.parent.iterdir())) == 1 + is_huge
    assert_same_scores(serve(out, x=ROWS), expected)


def test_an_export_is_not_exported_again(fitted, tmp_path):
    out = fitted.export_onnx(tmp_path / "guarded.onnx")
    with pytest.raises(InputError, match="has a row score already"):
        fit(out, noise(50, 4), output="probs").export_onnx(out)


@pytest.mark.parametrize(("model", "cause"), [(None, "without a model"), (np.tanh, "Python model")])
def test_a_baseline_with_no_graph_is_refused(model, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        fit(model, noise(50, 4)).export_onnx(tmp_path / "guarded.onnx")


def test_a_model_of_strings_is_refused(tmp_path):
    table = pd.DataFrame({"town": ["Bath", "York", "Ely"] * 20})
    pipeline = make_pipeline(OneHotEncoder(), DecisionTreeClassifier())
    model = to_onnx(pipeline.fit(table, [0, 1, 1] * 20), table[:1])
    with pytest.raises(InputError, match="takes text in 'town'"):
        fit(model, table).export_onnx(tmp_path / "guarded.onnx")


def test_a_bucket_takes_the_file(fitted, bucket):
    address = f"{bucket.url}/guarded.onnx"
    for _ in range(2):
        assert fitted.export_onnx(address).is_file()
