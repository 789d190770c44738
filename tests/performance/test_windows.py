from functools import cache

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from tests.performance.streams import Classifier, classes, seasons


@cache
def windowed():
    return oa.Baseline.fit(Classifier(), seasons(), label="y", window_column="week")


def test_a_season_like_the_references_differs_but_is_not_drift():
    result = windowed().audit(classes(400, 50, b=1.3))
    assert (result.verdict, result.drift.detected, result.drift.differs) == ("clean", False, True)
    assert result.drift.p_value < 0.001
    assert result.drift.usual_overlap < 0.7


@pytest.mark.parametrize("unit", [100, 0.01, 1.8])
def test_another_unit_is_drift(unit):
    rows = classes(400, 50)
    assert windowed().audit(rows.assign(b=rows["b"] * unit + 32 * (unit == 1.8))).verdict == "drift"


def test_the_current_data_may_have_the_window_column():
    rows = classes(400, 50)
    assert windowed().audit(rows.assign(week=99)).drift == windowed().audit(rows).drift


def test_a_timestamp_gives_the_same_windows_and_survives_saving(tmp_path):
    reference = seasons()
    at = pd.Timestamp("2026-01-05") + pd.to_timedelta(reference.pop("week") * 7, "D")
    reference["at"] = at.dt.strftime("%Y-%m-%d")
    baseline = oa.Baseline.fit(Classifier(), reference, label="y", timestamp="at", window="week")
    loaded, rows = oa.Baseline.load(baseline.save(tmp_path), model=Classifier()), classes(400, 50)
    ours, theirs = loaded.audit(rows), windowed().audit(rows)
    assert (ours.performance, ours.drift) == (theirs.performance, theirs.drift)


def test_windows_whose_accuracy_swings_widen_the_interval_and_the_usual_range():
    flips = [0, 0.02, 0.15, 0.12, 0, 0.1]
    reference = pd.concat([classes(600, w, flip=f).assign(week=w) for w, f in enumerate(flips)])
    shuffled = reference.drop(columns="week").sample(frac=1, random_state=0)
    rows = classes(2000, 50, flip=0.12)

    def audit(reference, current, **options):
        return oa.audit(Classifier(), reference, current, label="y", **options).performance

    plain = audit(shuffled, rows[["a", "b"]])
    for found in (
        audit(reference, rows[["a", "b"]], window_column="week"),
        audit(reference.drop(columns="week"), rows[["a", "b"]]),
    ):
        assert found.high - found.low > 2 * (plain.high - plain.low)
    assert audit(reference, rows, window_column="week").status != "worse"


def test_time_in_the_reference_is_noticed_and_the_option_named():
    reference = pd.concat([classes(400, w, b=w / 2) for w in range(4)])
    orders = (
        reference,
        reference.sample(frac=1, random_state=0),
        classes(1600, 0).sort_values("y"),
    )
    results = [
        oa.audit(Classifier(), rows, classes(300, 9)[["a", "b"]], label="y") for rows in orders
    ]
    assert ["window_column" in " ".join(r.warnings) for r in results] == [True, False, False]
    ordered, shuffled = (r.performance.high - r.performance.low for r in results[:2])
    assert ordered > shuffled


def test_a_window_column_that_the_model_needs_is_still_fed():
    from sklearn.linear_model import LogisticRegression

    reference = seasons()
    model = LogisticRegression().fit(reference[["a", "b", "week"]], reference["y"])
    result = oa.audit(model, reference, reference[:400], label="y", window_column="week")
    assert result.performance.actual > 0.8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window_column": "half"}, "at least 3 reference windows .* gives 2"),
        ({"window_column": "b"}, "gives 0"),
        ({"window_column": "wek"}, "no column 'wek'"),
        ({"timestamp": "week"}, "both timestamp and window"),
        ({"timestamp": "b", "window": "day"}, "not a date, a Unix time or"),
        ({"window_column": "week", "timestamp": "week", "window": "day"}, "not both"),
    ],
)
def test_bad_windows_are_named(options, message):
    reference = seasons(4, 50).assign(half=np.arange(200) // 100)
    with pytest.raises(oa.InputError, match=message):
        oa.Baseline.fit(None, reference, **options)


def test_small_windows_that_differ_by_chance_excuse_no_fall():
    reference = classes(3000, 0).assign(day=np.arange(3000) // 30)
    result = oa.audit(
        Classifier(), reference, classes(2000, 1, flip=0.12), label="y", window_column="day"
    )
    assert (result.verdict, result.performance.status) == ("drift", "worse")
