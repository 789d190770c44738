"""Baselines in every released format open, and give what they gave at the time."""

import json

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from tests.released.names import FOLDER, assert_holds, key_paths

FOLDERS = sorted(path.parent for path in FOLDER.glob("[0-9]*/*/baseline.json"))
USUAL_DRIFT = ("detected", "differs", "usual_overlap", "calibration")


def squares(x):
    """The model of the baseline named "function", which could not be saved with it."""
    x = np.asarray(x, float) ** 2
    with np.errstate(invalid="ignore"):
        return x / x.sum(axis=1, keepdims=True)


def load(folder, name):
    return oa.Baseline.load(folder, model=squares if name == "function" else None)


class Released:
    def __init__(self, folder):
        self.folder, self.baseline = folder, load(folder, folder.name)
        [self.current] = folder.glob("current.*")
        self.result = self.baseline.audit(self.current)
        self.now = self.result.to_dict()
        # Two baselines are older than the release, and have its results in a folder of their own.
        results = folder / "b2e5b3f" if (folder / "b2e5b3f").exists() else folder
        self.then = json.loads((results / "audit.json").read_text())
        self.rows = pd.read_csv(results / "scores.csv")


@pytest.fixture(scope="module", params=FOLDERS, ids=lambda f: f"{f.parent.name}-{f.name}")
def released(request):
    return Released(request.param)


def assert_same_scores(now, then, *, reference_rows):
    for name in {"row_score", "score"} & set(then):
        np.testing.assert_allclose(now[name], then[name], atol=1e-4, err_msg=name)
    if "p_value" in then:
        # Rounding on another CPU can move a row past one reference row.
        gaps = np.abs(now["p_value"] - then["p_value"])
        assert gaps.max() < 1.01 / reference_rows
        assert np.mean(gaps > 1e-4) <= 0.05
    if pd.api.types.is_numeric_dtype(then["predicted"]):
        np.testing.assert_allclose(now["predicted"].astype(float), then["predicted"], rtol=1e-4)
    else:
        assert list(now["predicted"]) == list(then["predicted"])


def test_each_earlier_format_has_a_baseline(tmp_path):
    baseline = oa.Baseline.fit(None, np.random.default_rng(0).normal(size=(20, 2)))
    written = json.loads((baseline.save(tmp_path) / "baseline.json").read_text())["format_version"]
    # The format that is written now gets its baselines when it is released.
    assert {int(folder.parent.name) for folder in FOLDERS} | {written} == set(range(1, written + 1))


def test_rows_score_as_they_did(released):
    rows, size = released.result.rows, released.baseline.reference.rows_sampled
    for then in (released.rows, pd.read_csv(released.folder / "scores.csv")):
        assert_same_scores(rows, then, reference_rows=size)
    assert list(rows["flagged"]) == list(released.rows["flagged"])


def test_the_verdict_and_the_ceiling_are_as_they_were(released):
    now, then = released.now, released.then
    assert now["verdict"] == then["verdict"]
    assert now["drift"]["detected"] == then["drift"]["detected"]
    assert now["poison"]["target_class"] == then["poison"]["target_class"]
    new, old = now["accuracy"], then["accuracy"]
    # The estimate, and the q that is guessed from it, have been corrected since.
    same = [name for name in old if name not in ("ceiling", "q", "estimate")]
    assert [new[name] for name in same] == pytest.approx([old[name] for name in same], abs=0.01)
    assert new["reference"] == old["reference"]
    if new["is_bound"] or old["ceiling"] is None:
        assert new["ceiling"] == pytest.approx(old["ceiling"], abs=0.02)
    elif now["performance"]:
        # A guessed q used to claim falls that it could not show.
        highest = now["performance"]["metrics"]["accuracy"]["high"]
        assert (
            highest <= new["ceiling"] <= max(highest, old["ceiling"], new["reference_upper"]) + 0.01
        )
    else:
        assert new["ceiling"] == pytest.approx(old["ceiling"], abs=0.01)


def test_the_performance_and_the_columns_are_as_they_were(released):
    kept = {key: released.then[key] for key in ("performance", "columns") if key in released.then}
    usual = {key: value for key, value in released.then["drift"].items() if key in USUAL_DRIFT}
    assert_holds(released.now, kept | {"drift": usual}, tolerance=0.01)


def test_the_findings_keep_their_keys_and_the_papers_bounds(released):
    now, then = released.now, released.then
    assert key_paths(then) - key_paths(now) == set()
    for figure in ("overlap_bound", "noise_floor"):
        new, old = ({(s["name"], s["norm"]): s[figure] for s in f["spaces"]} for f in (now, then))
        assert new == pytest.approx(old, abs=1e-3)


def test_the_origins_the_settings_and_the_references_warnings_are_kept(released):
    now, then = released.now["provenance"], released.then["provenance"]
    for part in ("model", "reference", "settings"):
        assert (then[part] or {}).items() <= (now[part] or {}).items()
    content = json.loads((released.folder / "baseline.json").read_text())["content"]
    if "learned" in content:
        notes = content["learned"]["notes"]
    else:
        notes = [note["text"] for note in content["reference"]["notes"]]
    if then["settings"]["include_data"]:
        warnings = " ".join(released.now["warnings"])
        assert [note for note in notes if note.rstrip(".") not in warnings] == []


def test_saving_it_again_loses_nothing(released, tmp_path):
    again = load(released.baseline.save(tmp_path), released.folder.name).audit(released.current)
    assert again.to_dict() == released.now
    pd.testing.assert_frame_equal(again.rows, released.result.rows)


def test_the_same_trigger_is_recovered():
    released = Released(FOLDER / "1/classifier")
    now, then = (found["poison"]["trigger"] for found in (released.now, released.then))
    for name in ("kind", "rows_tested", "flip_rate", "control_flip_rate"):
        assert now[name] == pytest.approx(then[name], abs=0.02)
