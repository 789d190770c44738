import numpy as np
import pandas as pd
import pytest
from evidently import DataDefinition
from evidently.metrics import ValueDrift
from evidently.presets import DataDriftPreset
from sklearn.datasets import load_diabetes

import ovl_audit_evidently  # noqa: F401
from ovl_audit import InputError
from tests.evidently_plugin.runs import run, statuses, values


def weather(seed, *, summer, rows=1500):
    rng = np.random.default_rng(seed)
    celsius = rng.normal(12 + 4 * summer, 6, rows)
    sky = rng.choice(
        ["sun", "cloud", "rain"], rows, p=[0.5, 0.3, 0.2] if summer else [0.3, 0.4, 0.3]
    )
    return pd.DataFrame({"celsius": celsius, "sky": sky, "wind": rng.exponential(size=rows)})


def drifted_columns(snapshot):
    failed = [t for t in snapshot.tests_results if t.status.value == "FAIL"]
    return {t.metric_config.params.get("column") for t in failed} - {None}


def test_the_preset_finds_the_season_and_nothing_in_a_second_sample():
    preset, winter = DataDriftPreset(method="overlap_bound"), weather(0, summer=False)
    assert drifted_columns(run([preset], winter, weather(1, summer=False))) == set()
    snapshot = run([preset], winter, weather(1, summer=True))
    assert drifted_columns(snapshot) == {"celsius", "sky"}
    assert values(snapshot)["DriftedColumnsCount"]["count"] == 2


def test_units_and_offset_do_not_matter():
    frames = weather(0, summer=False, rows=6000), weather(1, summer=True, rows=6000)
    metric = ValueDrift(column="celsius", method="overlap_bound")
    scores = [
        values(run([metric], *(f[["celsius"]] * scale + offset for f in frames)))["ValueDrift"]
        for scale, offset in ((1, 0), (1e-6, 0), (1, 1e9), (1e4, -1e7))
    ]
    true_overlap = 0.739
    assert true_overlap < scores[0] < true_overlap + 0.1
    assert scores == pytest.approx([scores[0]] * 4, abs=0.01)


def test_the_threshold_is_an_overlap():
    frames = weather(0, summer=False), weather(1, summer=True)
    metrics = [
        ValueDrift(column="celsius", method="overlap_bound", threshold=t) for t in (0.5, 0.9)
    ]
    assert statuses(run(metrics, *frames)) == ["SUCCESS", "FAIL"]
    with pytest.raises(InputError, match="threshold is an overlap"):
        run([ValueDrift(column="celsius", method="overlap_bound", threshold=5)], *frames)


def test_all_of_the_presets_calls_agree_on_a_column_with_infinities():
    reference, current = (weather(seed, summer=False)[["wind"]] for seed in (0, 1))
    current.loc[:400, "wind"] = np.inf
    snapshot = run([DataDriftPreset(method="overlap_bound")], reference, current)
    assert values(snapshot)["DriftedColumnsCount"]["count"] == len(drifted_columns(snapshot))


@pytest.mark.parametrize("column", [[3.5] * 60, ["a"] * 60, [True, False] * 30, np.arange(60)])
def test_a_column_does_not_drift_from_itself(column):
    frame = pd.DataFrame({"c": column})
    assert values(run([ValueDrift(column="c", method="overlap_bound")], frame, frame)) == {
        "ValueDrift": 1.0
    }


def test_real_patients_drift_by_outcome_and_not_in_a_shuffled_split():
    patients = load_diabetes(as_frame=True, scaled=False).frame
    definition = DataDefinition(numerical_columns=["bmi", "bp", "s5"], categorical_columns=["sex"])

    def drifted(reference, current):
        preset = DataDriftPreset(method="overlap_bound")
        return drifted_columns(run([preset], reference, current, definition=definition))

    shuffled = patients.sample(frac=1, random_state=0)
    assert drifted(shuffled[:221], shuffled[221:]) == set()
    is_worse = patients.target > patients.target.median()
    assert drifted(patients[~is_worse], patients[is_worse]) == {"bmi", "bp", "s5"}
