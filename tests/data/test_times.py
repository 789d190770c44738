"""Every way in reads a time alike, or refuses it for the same cause."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import ovl_audit as oa
from ovl_audit.data.dates import parse_times
from tests.data.reading import read, saved

NOON = "2024-03-05 12:30"


def forms(values, folder):
    frame = pd.DataFrame({"at": values, "x": 0.5})
    frame.to_csv(folder / "t.csv", index=False)
    return frame, frame.astype({"at": str}), folder / "t.csv"


@pytest.mark.parametrize(
    ("written", "right"),
    [
        (2024, "2024-01-01"),
        (202403, "2024-03-01"),
        (20240305, "2024-03-05"),
        (2024030100, "2024-03-01"),
        (2024030512.0, "2024-03-05 12:00"),
        (202403051230, NOON),
        (20240305123007, "2024-03-05 12:30:07"),
        (20240305123007251, "2024-03-05 12:30:07.251"),
        ("20240305T133000+0100", NOON),
        ("20240305_1230", NOON),
        ("2024-03-05T12", "2024-03-05 12:00"),
        *((month, "2024-03-01") for month in ("2024-03", "3/2024", "March 2024", "2024M03")),
        *((quarter, "2024-10-01") for quarter in ("2024-Q4", "Q4 2024", "4Q2024")),
        ("1850-03", "1850-03-01"),
        (29991231, "2999-12-31"),
        (99990101, "9999-01-01"),
        *((day, "2024-03-05") for day in ("2024 03 05", "2024-Mar-05", "Mar 5, 24")),
        *(
            (f"2024-03-05{clock}", "2024-03-05 15:00")
            for clock in (
                "-15",
                " 3PM",
                " 3:00 p.m.",
                " 3:00\u202fPM",
                " 3:00  PM",
                " 17:00 UTC +2",
            )
        ),
        *((1709641800 * 1000**power, NOON) for power in range(4)),
        (1709641800.25, "2024-03-05 12:30:00.25"),
        (45356, "2024-03-05"),
        (45356.5208333, NOON),
        ("2024-03-05 07:30:00.000 America/New_York", NOON),
        ("2024-07-05 08:30 America/New_York", "2024-07-05 12:30"),
        ("2024-03-05 9:30 AM America/Argentina/Buenos_Aires", NOON),
        ("2024-03-05T13:30:00+01:00[Europe/Paris]", NOON),
        ("2024-03-05T12:30Z[UTC]", NOON),
        ("2024-10-27T02:30+01:00[Europe/Paris]", "2024-10-27 01:30"),
        ("2024-03-05 20:30:00 +0800 CST", NOON),
        ("2024-03-05 13:30 CET", NOON),
        ("2024-03-05 18:00 GMT+5:30", NOON),
        ("Tue Mar 05 07:30:00 EST 2024", NOON),
        ("Tue Mar 05 2024 13:30:00 GMT+0100 (Central European Standard Time)", NOON),
        ("05/Mar/2024:13:30:00 +0100", NOON),
    ],
)
def test_a_time_is_read_alike_by_every_way_in(tmp_path, written, right):
    right = pd.Timestamp(right)
    for data in forms([written], tmp_path):
        assert list(oa.read_frame(data, timestamp="at").index) == [right]
    assert oa.time_windows([written], "hour")[0][0] == f"{right:%Y-%m-%dT%H}"


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (["01/02/2024"], "day or the month first"),
        (["13/01/2024", "01/13/2024"], "month first, but also"),
        ([2024030122, 2024030123, 2024030124], "row 2 has '2024030124'.*do not form a date"),
        ([2403011200, 2403011300], "without its century"),
        ([240301120000], "without its century"),
        ([1709641800, 1709641801, 1709641800000], "row 2.*unit of other rows"),
        ([20100], "not a date, a Unix time or a spreadsheet's day"),
        ([0, 45356], "row 0 has '0'"),
        ([24030112], "not a date"),
        (["2024-13"], "not a date"),
        (["Mar-24"], "not a date"),
        (["2024-03-05 06:30 CST"], "several zones"),
        (["2024-03-05 06:30 Mars/Olympus"], "zone is not known"),
        (["2024-10-27 02:30 Europe/Paris"], "clocks change"),
        (["2024-03-31 02:30 Europe/Paris"], "clocks change"),
    ],
)
def test_an_unclear_time_is_refused_by_its_cause(tmp_path, values, cause):
    for data in forms(values, tmp_path):
        with pytest.raises(oa.InputError, match=cause):
            oa.read_frame(data, timestamp="at")
    with pytest.raises(oa.InputError, match=cause):
        oa.time_windows(values, "day")


def test_a_unix_time_that_happens_to_spell_a_date_is_read_like_the_others():
    seconds = 2024030100 + 977 * np.arange(50)
    index = oa.read_frame({"at": seconds, "x": seconds}, timestamp="at").index
    assert list(index) == list(pd.to_datetime(seconds, unit="s"))


def test_a_word_after_a_time_is_no_zone(tmp_path):
    line = "2024-03-05T12:30+01:00 ERROR"
    assert read(saved(tmp_path, f"a,b\n{line},1\n")).fields["a"].tolist() == [line]


def test_day_numbers_named_like_a_moment_are_no_feature():
    days = 45356 + np.random.default_rng(0).random(40)
    rows = {"created_at": days, "salary": days}
    assert [column.type for column in oa.audit(None, rows, rows).columns] == ["timestamp", "number"]


def cut(times, **options):
    return [(name, rows.tolist()) for name, _, rows in oa.time_windows(times, "month", **options)]


def test_one_january_is_one_window():
    assert cut([f"{day:02}/01/2024" for day in range(1, 32)]) == [("2024-01", list(range(31)))]
    assert cut(["02.01.2024", None, "n/a", "03.01.2024"], day_first=True) == [("2024-01", [0, 3])]


def test_windows_take_times_in_any_container():
    times = pd.DatetimeIndex(["2024-02-01 08:00", None, "2024-02-01 10:00"], tz="Asia/Tokyo")
    utc = times.tz_convert(None)
    for held in (times, list(times), utc.to_numpy(), pa.array(times), utc.to_period("h")):
        assert cut(held) == [("2024-01", [0]), ("2024-02", [2])]
    assert cut([]) == []


def test_no_missing_time_lacks_its_unit():
    with warnings.catch_warnings(action="error"):
        times = parse_times(pa.array(["soon", "31/31/2024"]), day_first=True)
    assert np.datetime_data(times.dtype) == ("us", 1)
    assert np.isnat(times).all()


def hours(start, days, pattern):
    times = pd.date_range(start, periods=24 * days, freq="h")
    return pd.DataFrame({"at": times.strftime(pattern), "kwh": np.sin(np.arange(len(times)))})


@pytest.mark.parametrize(("pattern", "order"), [("%d/%m/%Y %H:%M", True), ("%m/%d/%y", False)])
@pytest.mark.parametrize("as_file", [True, False])
def test_a_baseline_remembers_the_order_that_its_reference_proved(
    tmp_path, pattern, order, as_file
):
    reference = hours("2024-01-01", 20, pattern)
    if as_file:
        reference = saved(tmp_path, reference.to_csv(index=False), "january.csv")
    week = saved(tmp_path, hours("2024-02-02", 3, pattern).to_csv(index=False), "week.csv")
    oa.Baseline.fit(None, reference, columns=["at", "kwh"]).save(tmp_path / "baseline")
    baseline = oa.Baseline.load(tmp_path / "baseline")
    assert baseline.settings["day_first"] is order
    plain = hours("2024-02-02", 3, "%Y-%m-%d %H:%M" if order else "%Y-%m-%d")
    pd.testing.assert_frame_equal(baseline.score_rows(week), baseline.score_rows(plain))


def test_one_audit_takes_the_order_from_its_reference_or_else_refuses(tmp_path):
    week = saved(tmp_path, hours("2024-02-01", 7, "%d/%m/%Y").to_csv(index=False), "week/a.csv")
    windows = {"timestamp": "at", "window": "week"}
    for current in (week, week.parent):
        result = oa.audit(None, hours("2024-01-01", 28, "%d/%m/%Y"), current, **windows)
        assert len(result.rows) == 7 * 24
        with pytest.raises(oa.InputError, match="day_first"):
            oa.audit(None, hours("2024-01-01", 28, "%Y-%m-%d"), current, **windows)


def test_no_order_is_guessed_after_a_reference_that_showed_none():
    baseline = oa.Baseline.fit(None, hours("2024-01-01", 9, "%Y-%m-%d"), columns=["at", "kwh"])
    result = baseline.audit(hours("2024-01-02", 2, "%d/%m/%Y"))
    assert "'02/01/2024' in 'at'" in " ".join(result.warnings)


def test_a_reference_is_cut_into_the_same_windows_by_its_digits():
    written, digits = (hours("2024-03-01", 4, form) for form in ("%Y-%m-%d %H:00", "%Y%m%d%H"))
    first, second = (
        oa.Baseline.fit(None, rows, timestamp="at", window="day")._reference.sample.window
        for rows in (written, digits.astype({"at": int}))
    )
    assert np.bincount(first).tolist() == [24] * 4
    assert first.tolist() == second.tolist()


def test_a_day_that_means_no_end_stands_among_others():
    assert cut([20240301, 99991231, 20240302]) == [("2024-03", [0, 2]), ("9999-12", [1])]


@pytest.mark.parametrize("digits", [20240305, 2024030512])
def test_digits_that_a_short_float_has_rounded_are_refused(digits):
    with pytest.raises(oa.InputError, match="lost its last digits"):
        oa.read_frame({"at": np.float32([digits]), "x": [1]}, timestamp="at")


def test_prices_and_names_with_a_year_stay_features():
    rng = np.random.default_rng(0)
    rows = {
        "valued_at": rng.uniform(25_000, 55_000, 60),
        "race": rng.choice(["Marathon 2020", "Decathlon 2021", "Junior 2019"], 60),
        "sent": rng.choice(["Sept 2020", "March 2021"], 60),
    }
    found = [column.type for column in oa.audit(None, rows, rows).columns]
    assert found == ["number", "category", "timestamp"]


def test_a_stream_loses_no_row_when_the_reference_proves_an_order():
    reference = hours("2024-01-01", 20, "%d/%m/%Y")
    stream = (hours(f"2024-02-0{day}", 1, "%d/%m/%Y") for day in (1, 2, 3))
    assert len(oa.audit(None, reference, stream).rows) == 3 * 24
