"""A saved monitor and dumped windows open, show what they showed, and go on learning."""

import json
import shutil

import pandas as pd

import ovl_audit as oa
from tests.released import names
from tests.released.names import FOLDER, assert_holds, key_paths

MONITOR = FOLDER / "monitor"


def shown(history):
    return [window.to_dict() for window in history.windows]


def released(name):
    return json.loads((MONITOR / name).read_text())


def test_the_windows_are_as_they_were():
    monitor = oa.Monitor.load(MONITOR / "saved")
    assert_holds(shown(monitor), released("windows.json"))
    assert [window.alert for window in monitor.windows] == [None, None, "worse", None]
    assert monitor.ids("week-2")[:2].tolist() == ["2-000", "2-001"]
    assert all(window.name in monitor.html() for window in monitor.windows)


def test_it_takes_more_labels_and_windows_and_is_saved_over_itself(tmp_path, searches):
    folder = shutil.copytree(MONITOR / "saved", tmp_path / "saved")
    monitor = oa.Monitor.load(folder)
    monitor.add_labels("week-4", MONITOR / "week-4-labels.csv")
    monitor.audit(MONITOR / "week-5.csv", name="week-5")
    *old, new = released("windows-later.json")
    assert_holds(shown(monitor)[:-1], old)
    # A new audit's ceiling may rest on a better guess of q.
    del new["ceiling"]
    assert_holds(shown(monitor)[-1], new, tolerance=0.03)
    assert searches == []
    assert shown(oa.Monitor.load(monitor.save(folder))) == shown(monitor)
    assert len(list((folder / "windows").iterdir())) == 5


def test_dumped_windows_open_with_and_without_their_rows():
    history = oa.History()
    for name in ("week-4.bin", "week-3-without-rows.bin"):
        history.restore((MONITOR / name).read_bytes())
    labelled = history.add_labels("week-4", MONITOR / "week-4-labels.csv")
    assert labelled.performance.labelled == 120
    # The rest of a window depends on those before it, which this history lacks.
    for now, then in zip(shown(history), released("windows-later.json")[2:4], strict=True):
        own = {key: then[key] for key in ("name", "rows", "verdict", "overlap", "scan")}
        assert_holds(now, own | {"performance": {"actual": then["performance"]["actual"]}})


def test_the_names_of_a_window():
    monitor = oa.Monitor.load(MONITOR / "saved")
    names.assert_kept("window attributes", names.attributes({"window": monitor["week-3"]}))
    names.assert_kept("window keys", key_paths(shown(monitor)))
    frame = monitor.to_frame()
    assert isinstance(frame, pd.DataFrame)
    names.assert_kept("history columns", {name: place for place, name in enumerate(frame)})
    names.assert_kept("monitor attributes", [name for name in vars(monitor) if name[0] != "_"])
