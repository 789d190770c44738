from dataclasses import asdict, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit.monitoring.sequence import Sequence
from ovl_audit.performance.backtest import Backtest
from ovl_audit.performance.estimate import Estimate, Shift
from ovl_audit.performance.evidence import Evidence
from ovl_audit.performance.labels import LabelFindings
from ovl_audit.performance.measured import Measured
from tests.performance.streams import (
    Classifier,
    classes,
    classifier_baseline,
    numbers,
    only,
    regressor_baseline,
)


@cache
def audited(seed, flip=0.0):
    rows = classes(800, seed, flip=flip)
    return classifier_baseline().audit(rows[["a", "b"]]), rows["y"]


def history(flips):
    made = oa.History()
    for week, flip in enumerate(flips):
        result, labels = audited(week + 1, flip)
        made.add(result, name=f"w{week}")
        made.add_labels(f"w{week}", labels)
    return made


def test_late_labels_give_what_labels_in_the_data_would():
    rows, monitor = classes(800, 1, flip=0.3), oa.Monitor(classifier_baseline())
    assert monitor.audit(rows[["a", "b"]], name="w1").verdict == "clean"
    assert monitor.add_labels("w1", only(rows["y"], range(400))).performance.labelled == 400
    window = monitor.add_labels("w1", only(rows["y"], range(400, 800)).tolist())
    direct = classifier_baseline().audit(rows)
    assert (window.verdict, window.alert) == ("drift", "worse")
    assert window.performance.metrics["f1"] == direct.performance.metrics["f1"]
    assert (window.performance.actual, window.ceiling) == pytest.approx(
        (direct.performance.actual, direct.accuracy.ceiling)
    )


def test_earlier_labels_correct_the_next_estimate():
    result, labels = audited(9, 0.3)
    truth = np.mean(result.rows["predicted"] == labels)
    found = history([0.3, 0.3]).add(result, name="w9").performance
    assert result.performance.estimate > truth + 0.15
    assert (found.source, found.status) == ("earlier_labels", "worse")
    assert found.low < truth < found.high


def test_a_regressor_learns_from_them_too():
    monitor, first, second = (
        oa.Monitor(regressor_baseline()),
        *(numbers(800, s, error=2) for s in (1, 2)),
    )
    monitor.audit(first, name="1")
    found = monitor.audit(second[["a", "b"]], name="2").performance
    assert found.estimate == pytest.approx(
        monitor.add_labels("2", second["y"]).performance.actual, rel=0.15
    )


def test_the_order_of_windows_and_labels_does_not_matter():
    flips, shuffled = [0.0, 0.3, 0.3, 0.0], oa.History()
    for week in (3, 0, 2, 1):
        shuffled.add(audited(week + 1, flips[week])[0], name=f"w{week}")
    for week in (2, 3, 1, 0):
        shuffled.add_labels(f"w{week}", audited(week + 1, flips[week])[1])
    assert shuffled.windows == history(flips).windows


def test_a_fall_rings_once_and_again_when_it_deepens():
    alerts = history([0.0, 0.3, 0.3, 0.6, 0.6]).to_frame()["alert"]
    assert alerts.fillna("").tolist() == ["", "worse", "", "worsened", ""]


def simulated(rng, falls, labels):
    """Judge windows whose true accuracy is 85% less each fall, against a fresh reference."""
    reference = Measured.of_score(rng.binomial(2000, 0.85) / 2000, 2000)
    past = Backtest(reference.value, reference.error, 2000, 0.85, reference.value, reference.value)
    estimate = Estimate.of("accuracy", past, 0.85, rows=labels, shift=Shift())
    blank, sequence = (
        Evidence("accuracy", 1, {"accuracy": past}, {"accuracy": estimate}),
        Sequence(),
    )
    for number, fall in enumerate(falls):
        seen = Measured.of_score(rng.binomial(labels, 0.85 - fall) / labels, labels)
        evidence = replace(blank, labels=LabelFindings(labels, 1.0, {"accuracy": seen}))
        yield sequence.judge(str(number), evidence, None)


@pytest.mark.parametrize("labels", [100, 2000])
def test_a_steady_stream_rings_under_once_in_a_hundred_windows(labels):
    rng = np.random.default_rng(0)
    alerts = [alert for _ in range(60) for *_, alert in simulated(rng, [0] * 50, labels)]
    assert sum(map(bool, alerts)) <= len(alerts) / 100


def test_a_lasting_fall_too_small_for_one_window_is_caught():
    rng = np.random.default_rng(0)
    runs = [[found for found, *_ in simulated(rng, [0.05] * 20, 200)] for _ in range(40)]
    assert np.mean([run[0].status == "worse" for run in runs]) < 0.3
    assert np.mean([run[-1].lasting is not None for run in runs]) >= 0.85
    assert all(run[-1].lasting.high < run[-1].reference for run in runs if run[-1].lasting)


@pytest.fixture
def keyed():
    rows = classes(300, 1, flip=1.0).assign(id=[f"{i:04d}" for i in range(300)])
    monitor = oa.Monitor(classifier_baseline(), id_column="id")
    monitor.audit(rows.drop(columns="y"), name="w1")
    return monitor, rows


def test_a_label_file_is_joined_on_the_id_after_saving_and_loading(keyed, tmp_path):
    monitor, rows = keyed
    rows[["y", "id"]].sample(frac=1, random_state=0).to_csv(tmp_path / "labels.csv", index=False)
    loaded = oa.Monitor.load(monitor.save(tmp_path / "monitor"), model=Classifier())
    assert loaded.windows == monitor.windows
    assert loaded.add_labels("w1", tmp_path / "labels.csv") == monitor.add_labels("w1", rows["y"])


def test_labels_stay_with_their_ids_when_a_window_is_audited_again(keyed):
    monitor, rows = keyed
    monitor.add_labels("w1", rows[["id", "y"]][:200])
    found = monitor.audit(rows.drop(columns="y")[100:][::-1], name="w1").performance
    assert (found.labelled, found.status) == (100, "worse")


@pytest.mark.parametrize(
    ("name", "labels", "message"),
    [
        ("w2", [0], "No window named 'w2' was audited. There are: 'w1'"),
        ("w1", [0, 1], "has 300 rows"),
        ("w1", ["cat"] * 300, "not among the model's classes"),
        ("w1", {"id": ["0001", "0001"], "y": [0, 1]}, "1 repeated ids .'0001'"),
        ("w1", {"id": ["0001", "9999"], "y": [0, 1]}, "1 unknown ids .'9999'"),
        ("w1", {"id": ["0001", None], "y": [0, 1]}, "no id in row 1"),
        ("w1", {"key": ["0001"], "y": [0]}, "2 columns .'key'.* no id column"),
    ],
)
def test_bad_labels_are_named_and_change_nothing(keyed, name, labels, message):
    monitor, before = keyed[0], keyed[0].windows
    with pytest.raises(oa.InputError, match=message):
        monitor.add_labels(name, pd.DataFrame(labels) if isinstance(labels, dict) else labels)
    assert monitor.windows == before


def test_windows_without_their_rows_are_small_and_show_the_same():
    whole, light = history([0.0, 0.3, 0.3]), oa.History()
    for window in whole.windows:
        content = whole.dump(window.name, rows=False)
        assert len(content) < 6000
        light.restore(content)
    assert light.windows == whole.windows
    assert light.learns_from("w2") == ["w0", "w1"]
    with pytest.raises(oa.InputError, match="cannot take labels"):
        light.add_labels("w0", [0] * 800)


def test_a_damaged_monitor_is_refused(keyed, tmp_path):
    [file] = keyed[0].save(tmp_path).glob("windows/*/window.bin")
    file.write_bytes(file.read_bytes()[:-9])
    with pytest.raises(oa.InputError, match="damaged"):
        oa.Monitor.load(tmp_path, model=Classifier())


@pytest.mark.parametrize("kind", [bool, float, str, "boolean", "Int64", "category"])
def test_late_labels_may_have_any_type_that_labels_in_data_may(kind):
    (result, labels), made = audited(1), oa.History()
    made.add(result, name="w")
    assert made.add_labels("w", [None] * len(labels)).performance.labelled == 0
    found = made.add_labels("w", labels.astype(kind)).performance
    assert found.actual == pytest.approx(np.mean(result.rows["predicted"] == labels))


def test_labels_indexed_by_id_are_joined_and_not_taken_in_order(keyed):
    monitor, rows = keyed
    table = rows.set_index("id")[["y"]].sample(frac=1, random_state=0)
    right = monitor.add_labels("w1", rows["y"])
    for labels in (table, table["y"], table["y"].rename_axis(None)):
        assert monitor.add_labels("w1", labels) == right


def test_a_fall_fades_without_labels_and_a_new_one_rings():
    made = history([0.15] * 3)
    assert made.windows[-1].performance.lasting
    for week in range(3, 30):
        made.add(audited(1)[0], name=f"w{week}")
    assert made.windows[-1].performance.lasting is None
    assert made.add_labels("w29", audited(1, 0.15)[1]).alert == "worse"


def test_labels_that_are_no_class_or_are_dropped_bring_a_warning():
    made = history([0.0])
    labels = audited(1)[1].astype(str).mask(np.arange(800) < 7, "other")
    assert "7 labels are not among" in made.add_labels("w0", labels).warnings[0]
    assert "800 more labels" in made.add(audited(2)[0], name="w0").warnings[0]


@pytest.mark.parametrize(("flips", "worse"), [([0, 0, 0.9], True), ([0.9, 0.9, 0], False)])
def test_the_window_after_a_jump_follows_it(flips, worse):
    result, labels = audited(9, flips[-1])
    found = history(flips).add(result, name="w9").performance
    assert found.low < np.mean(result.rows["predicted"] == labels) < found.high
    assert (found.status == "worse") == worse


def with_ids(ids, monitor=None, name="w"):
    rows = classes(len(ids), 1).assign(id=ids)
    monitor = monitor or oa.Monitor(classifier_baseline(), id_column="id")
    monitor.audit(rows.drop(columns="y"), name=name)
    return monitor, rows


def test_whole_numbers_are_the_same_ids_however_they_come(tmp_path):
    monitor, rows = with_ids(range(1001, 1201))
    right = with_ids(range(1001, 1201))[0].add_labels("w", rows["y"].to_numpy())
    shuffled = rows[["id", "y"]].sample(frac=1, random_state=0)
    shuffled.astype({"id": float}).to_csv(tmp_path / "labels.csv", index=False)
    assert monitor.add_labels("w", tmp_path / "labels.csv") == right
    assert (
        monitor.add_labels("w", pd.Series(dict(zip(shuffled.id, shuffled.y, strict=True)))) == right
    )


def test_an_index_that_could_be_ids_or_row_numbers_is_refused():
    monitor, rows = with_ids(range(200))
    with pytest.raises(oa.InputError, match="ids or shuffled row numbers"):
        monitor.add_labels("w", rows["y"].sample(frac=1, random_state=0))


def test_one_table_may_hold_the_labels_of_several_windows():
    monitor, first = with_ids(range(200))
    _, second = with_ids(range(200, 300), monitor, "x")
    assert (
        monitor.add_labels("x", pd.concat([first, second])[["id", "y"]]).performance.labelled == 100
    )
    with pytest.raises(oa.InputError, match="200 unknown ids"):
        monitor.add_labels("x", first[["id", "y"]])


def test_one_long_id_does_not_widen_the_others():
    monitor, rows = with_ids(["x" * 20_000, *map(str, range(199))])
    assert len(monitor.dump("w")) < 200_000
    assert monitor.add_labels("w", rows[["id", "y"]]).performance.labelled == 200


def test_a_column_that_is_not_the_label_is_not_taken_for_it(keyed):
    monitor, rows = keyed
    with pytest.raises(oa.InputError, match="needs the columns 'id' and 'y'"):
        monitor.add_labels("w1", rows[["id"]].assign(reviewed=1))
    named = rows[["id", "y"]].rename(columns={"y": "Label"})
    assert monitor.add_labels("w1", named).performance.labelled == 300


def test_labels_that_had_no_name_in_the_reference_may_come_under_any():
    rows = classes(300, 1)
    x = rows.drop(columns="y")
    monitor = oa.Monitor(oa.Baseline.fit(Classifier(), (x, rows["y"].to_numpy())), id_column="id")
    monitor.audit(x.assign(id=range(300)), name="w")
    table = pd.DataFrame({"id": range(300), "reviewed": 1})
    with pytest.raises(oa.InputError, match="needs the columns 'id' and 'y'"):
        monitor.add_labels("w", table)
    named = monitor.add_labels("w", table.assign(repaid=rows["y"]), label="repaid")
    assert named.performance.actual == named.performance.reference
    with pytest.warns(UserWarning, match="'repaid'.* was taken for the labels"):
        taken = monitor.add_labels("w", table[["id"]].assign(repaid=rows["y"]))
    assert taken.performance.actual == named.performance.actual


def test_a_windows_verdicts_are_among_its_fields():
    found = {"drift": "drift", "scan": "backdoor_suspected"}
    window = replace(oa.Window("w1", 0, None, None, None), verdicts=found)
    expected = {"verdict": "backdoor_suspected", "batch_verdict": "drift", "scan": found["scan"]}
    for shown in (asdict(window), pd.DataFrame([window]).loc[0], window.to_dict()):
        assert {key: shown[key] for key in expected} == expected
