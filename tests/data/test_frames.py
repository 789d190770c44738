import numpy as np
import pandas as pd
import pytest

from ovl_audit.data.frames import read_frame
from ovl_audit.data.options import ReadOptions
from ovl_audit.errors import InputError
from tests.data.reading import lists, read, saved

DAYS = pd.to_datetime(["2024-01-31", "2024-02-01"])
SECONDS = np.array([1706659200, 1706745600])


@pytest.mark.parametrize(
    "times",
    [
        DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo"),
        ["31.01.2024", "01.02.2024"],
        ["1/31/24", "2/1/24"],
        [20240131, 20240201],
        SECONDS,
        SECONDS * 1000.0,
        SECONDS * 10**9,
    ],
)
def test_any_spelling_of_time_becomes_the_index(tmp_path, times):
    table = pd.DataFrame({"Time": times, "n": [1, 2]})
    table.to_csv(tmp_path / "a.csv", index=False)
    for data in (table, table.set_index("Time"), tmp_path / "a.csv"):
        frame = read_frame(data, timestamp="time")
        assert list(frame.index) == list(DAYS)
        assert lists(read(frame.loc["2024-02"])) == {"n": [2]}


def test_an_unclear_order_of_day_and_month_needs_the_option():
    data = {"t": ["01/02/2024"], "n": [1]}
    with pytest.raises(InputError, match=r"row 0 has '01/02/2024'.*day_first"):
        read_frame(data, timestamp="t")
    assert read_frame(data, ReadOptions(day_first=False), timestamp="t").index[0].month == 1


def test_a_window_keeps_tensors_and_labels():
    frame = read_frame({"t": DAYS, "x": np.eye(2), "y": ["a", "b"]}, timestamp="t")
    batch = read(frame[1:], "y")
    assert (lists(batch), batch.labels.tolist()) == ({"x": [[0, 1]]}, ["b"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,n\n2024-01-31,1\n,2\n", "row 1 has no time"),
        ("t,n\n5,1\n", "row 0 has '5' in column 't', which is not a date"),
        ("t,n\nsoon,1\n", "row 0 has 'soon' in column 't', which is not a date"),
        ("u,n\n5,1\n", "no column 't'"),
    ],
)
def test_what_is_no_time_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_frame(saved(tmp_path, text), timestamp="t")
