import shutil

import numpy as np
import onnx
import pandas as pd
import pytest

import ovl_audit as oa


def test_a_loaded_baseline_audits_the_same(scenario, baseline, poisoned, tmp_path):
    baseline.save(tmp_path / "first")
    shutil.move(tmp_path / "first", tmp_path / "moved")
    result = oa.Baseline.load(tmp_path / "moved").audit(scenario.batches["poisoned"])
    assert result.to_dict() == poisoned.to_dict()
    pd.testing.assert_frame_equal(result.rows, poisoned.rows)


def test_a_loaded_baseline_can_be_saved_over_itself(scenario, baseline, tmp_path):
    oa.Baseline.load(baseline.save(tmp_path)).save(tmp_path)
    assert oa.Baseline.load(tmp_path).model == baseline.model


def test_a_mixed_table_survives_saving(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "$array": np.where(rng.random(600) < 0.1, np.nan, rng.normal(size=600)),
            "kind": rng.choice(["a", "b", None], 600),
            "on": rng.random(600) < 0.5,
        }
    )
    baseline = oa.Baseline.fit(None, table[:300])
    loaded = oa.Baseline.load(baseline.save(tmp_path))
    assert loaded.audit(table[300:]).to_dict() == baseline.audit(table[300:]).to_dict()


def test_another_model_is_refused(scenario, baseline, tmp_path):
    baseline.save(tmp_path, include_model=False)
    with pytest.raises(oa.InputError, match="saved without its model"):
        oa.Baseline.load(tmp_path)
    assert oa.Baseline.load(tmp_path, model=scenario.model).model == baseline.model
    other = onnx.load(scenario.model)
    bias = other.graph.initializer[-1]
    bias.raw_data = bytes(len(bias.raw_data))
    with pytest.raises(oa.InputError, match="is not the one"):
        oa.Baseline.load(tmp_path, model=other)


def test_a_folder_that_is_no_baseline_is_named(tmp_path):
    with pytest.raises(oa.InputError, match="not a saved baseline"):
        oa.Baseline.load(tmp_path)


def test_a_reference_too_heavy_to_hold_fits_the_same_however_it_is_batched(monkeypatch):
    reference, current = np.random.default_rng(0).normal(size=(2, 300, 8))
    monkeypatch.setattr("ovl_audit.auditing.fitting._PILOT_BYTES", reference[:100].nbytes)
    whole, *others = (
        oa.Baseline.fit(None, iter(np.array_split(reference, parts))) for parts in (1, 3, 7)
    )
    assert whole.reference.rows_sampled == 300
    for other in others:
        pd.testing.assert_frame_equal(other.score_rows(current), whole.score_rows(current))


def test_labels_that_nothing_uses_are_not_stored(tmp_path):
    table = pd.DataFrame({"x": np.arange(120.0) % 7, "y": [f"secret {i}" for i in range(120)]})
    oa.Baseline.fit(None, table, label="y").save(tmp_path)
    assert "secret" not in (tmp_path / "baseline.json").read_text()
