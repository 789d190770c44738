"""Schedules that cut timestamped files into calendar periods."""

import pandas as pd
import pytest

from ovl_audit import run_schedule as tick
from ovl_audit.monitoring.folder_store import FolderStore
from ovl_audit.scheduling import files
from ovl_audit.scheduling.baselines import JobBaseline
from ovl_audit.scheduling.config import read_config
from ovl_audit.scheduling.hashes import hash_rows
from ovl_audit.scheduling.log import TickLog
from ovl_audit.scheduling.periods import Periods
from tests.scheduling.jobs import audit_json, entries, folder_config, row_counts, table, verdicts

MONTHLY = {"timestamp": "when", "window": "month"}


def dated(day, rows=200, *, seed=1, shift=0.0):
    return table(rows, seed=seed, shift=shift).assign(when=pd.Timestamp(day))


def test_closed_periods_are_audited_and_late_rows_reopen_them(tmp_path, capsys):
    dated("2023-12-01", seed=0).to_parquet(tmp_path / "reference.parquet")
    config = folder_config(tmp_path, {**MONTHLY, "delay_minutes": 60})
    now = pd.Timestamp.now("UTC").tz_localize(None)
    months = [dated("2024-01-31 23:59:59"), dated("2024-02-01", shift=2), dated(now)]
    pd.concat(months).to_csv(tmp_path / "incoming/all.csv", index=False)
    assert tick(config) == 0
    assert f"{now:%Y-%m} is still open" in capsys.readouterr().out
    assert verdicts(tmp_path) == {"2024-01": "clean", "2024-02": "drift"}

    # Half of February expires, and more of January arrives.
    pd.concat([months[0], months[1][:100]]).to_csv(tmp_path / "incoming/all.csv", index=False)
    dated("2024-01-05", shift=3).to_csv(tmp_path / "incoming/late.csv", index=False)
    assert tick(config) == 0
    assert row_counts(tmp_path) == [400, 200]
    assert verdicts(tmp_path) == {"2024-01": "drift", "2024-02": "drift"}


@pytest.mark.parametrize(
    ("job", "names"),
    [
        ({"window": "hour"}, ["2024-12-29T23", "2024-12-30T00"]),
        ({"window": "day"}, ["2024-12-29", "2024-12-30"]),
        ({"window": "week"}, ["2024-W52", "2025-W01"]),
        ({"window": "quarter"}, ["2024-Q4"]),
        ({"window": "day", "start": "2024-12-30"}, ["2024-12-30"]),
        ({"window": "day", "min_rows": 3}, ["2024-12-29"]),
    ],
)
def test_windows_follow_the_calendar_in_utc(tmp_path, job, names):
    config = folder_config(tmp_path, {"timestamp": "when", **job})
    parts = [dated("2024-12-30 01:59+02:00", 3), dated("2024-12-30 02:00+02:00", 2)]
    pd.concat(parts).to_parquet(tmp_path / "incoming/all.parquet")
    store = FolderStore.of_schedule(tmp_path / "out", "job")
    [job], log = read_config(config).audit, TickLog()
    periods = Periods(job.window, JobBaseline(job, store, tmp_path, log), log)
    assert [window.name for window in periods.find({}).windows] == names


def test_the_reference_settles_the_order_of_day_and_month(tmp_path):
    table(seed=0).assign(when="28/01/2024").to_parquet(tmp_path / "reference.parquet")
    config = folder_config(tmp_path, MONTHLY)
    table(seed=1).assign(when="03/02/2024").to_csv(tmp_path / "incoming/a.csv", index=False)
    assert tick(config) == 0
    assert verdicts(tmp_path) == {"2024-02": "clean"}


def test_a_period_is_known_by_its_rows_and_not_by_their_number_or_file(tmp_path):
    config, incoming = folder_config(tmp_path, MONTHLY), tmp_path / "incoming"
    january, february = dated("2024-01-05"), dated("2024-02-05", seed=2)
    january.to_parquet(incoming / "a.parquet")
    february.to_parquet(incoming / "b.parquet")
    assert tick(config) == 0
    first = [entry.id for entry in entries(tmp_path)]
    (incoming / "a.parquet").unlink()
    pd.concat([february, january])[::-1].to_parquet(incoming / "b.parquet")
    assert tick(config) == 0
    assert [entry.id for entry in entries(tmp_path)] == first

    # January is rewritten with as many rows. February loses a hundred, and gains one.
    changed = [dated("2024-01-05", shift=2), february[:100], dated("2024-02-06", 1, seed=3)]
    pd.concat(changed).to_parquet(incoming / "b.parquet")
    assert tick(config) == 0
    assert verdicts(tmp_path) == {"2024-01": "drift", "2024-02": "clean"}
    assert row_counts(tmp_path) == [200, 101]


def test_later_rows_that_change_a_columns_type_leave_the_hashes_of_the_others():
    times = pd.to_datetime(["2024-01-01", "2024-01-02"])
    before = pd.DataFrame({"n": [1, 2], "town": ["York", None]}, times)
    for numbers in ([1.0, 2.0], ["1", "2"]):
        after = pd.DataFrame({"new": None, "town": ["York", None], "n": numbers}, times)
        assert list(hash_rows(after)) == list(hash_rows(before))
    assert not set(hash_rows(before.assign(n=[2, 1]))) & set(hash_rows(before))


def test_a_tick_reads_only_the_new_files(tmp_path, monkeypatch):
    config, read = folder_config(tmp_path, MONTHLY), []
    dated("2024-01-05").to_parquet(tmp_path / "incoming/1.parquet")
    assert tick(config) == 0
    dated("2024-02-05").to_parquet(tmp_path / "incoming/2.parquet")
    for name in ("read_table", "content_hash"):
        real = getattr(files, name)
        monkeypatch.setattr(
            files, name, lambda path, *a, real=real, **k: read.append(path) or real(path, *a, **k)
        )
    assert tick(config) == 0
    assert [path.name for path in read if path.parent.name == "incoming"] == ["2.parquet"] * 2
    assert len(entries(tmp_path)) == 2


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_period_waits_for_a_file_that_is_being_written(tmp_path, monkeypatch, suffix):
    config, growing = folder_config(tmp_path, MONTHLY), tmp_path / f"incoming/b.{suffix}"
    dated("2024-01-05").to_csv(tmp_path / "incoming/a.csv", index=False)
    getattr(dated("2024-01-06", seed=2), f"to_{suffix}")(growing, index=False)
    whole = growing.read_bytes()
    growing.write_bytes(whole[:2000])
    with monkeypatch.context() as patch:
        patch.setattr(files.time, "sleep", lambda _: growing.write_bytes(whole[:3000]))
        assert tick(config) == 0
    assert verdicts(tmp_path) == {}
    growing.write_bytes(whole)
    assert tick(config) == 0
    assert [run.tags["ovl.window_rows"] for run in entries(tmp_path)] == ["400"]


def test_empty_files_and_a_missing_time_spoil_nothing_else(tmp_path, capsys):
    config, rows = folder_config(tmp_path, MONTHLY), dated("2024-01-05")
    rows.loc[7, "when"] = None
    rows.to_csv(tmp_path / "incoming/a.csv", index=False)
    rows[:0].to_csv(tmp_path / "incoming/header.csv", index=False)
    rows[:0].to_parquet(tmp_path / "incoming/schema.parquet")
    (tmp_path / "incoming/nothing.parquet").touch()
    assert tick(config) == 0
    [run], warning = entries(tmp_path), "a.csv has no time in column 'when' for 1 of its 200 rows"
    assert run.tags["ovl.window_rows"] == "199"
    assert warning in capsys.readouterr().err
    assert warning in audit_json(tmp_path, "2024-01")["warnings"][0]


@pytest.mark.parametrize("required", [False, True])
def test_periods_without_data_are_reported_once(inbox, tmp_path, capsys, required):
    months = [pd.Timestamp.now("UTC").tz_localize(None).to_period("M") - n for n in (5, 3, 2, 1)]
    job = {**MONTHLY, "require_data": required}
    config = folder_config(tmp_path, job, webhook={"url_env": "ALERT_ADDRESS"})
    pd.concat([dated(m.start_time) for m in months[:2]]).to_parquet(tmp_path / "incoming/a.parquet")
    assert tick(config) == required
    complaints = capsys.readouterr().err
    assert f"no data for {months[0] + 1}\n" in complaints
    assert f"no data for each month from {months[2]} to {months[3]}\n" in complaints
    assert tick(config) == required
    assert capsys.readouterr().err.count("no data") == required
    dated(months[3].start_time).to_parquet(tmp_path / "incoming/b.parquet")
    assert tick(config) == 0
    posted = [(post["reason"], post["window"]) for post in inbox.posts]
    assert posted == [("no_data", str(months[0] + 1)), ("no_data", str(months[2]))] * required


@pytest.mark.parametrize(
    ("months", "options", "is_backtested"),
    [(4, {}, True), (2, {}, False), (2, {"window_column": "batch"}, True)],
)
def test_the_reference_is_backtested_if_it_has_enough_windows(
    tmp_path, months, options, is_backtested
):
    reference = pd.concat([dated(f"2023-0{n}-01", seed=10 + n) for n in range(1, months + 1)])
    batches = {"batch": [1, 2, 3, 4] * 100} if options else {}
    reference.assign(**batches).to_parquet(tmp_path / "reference.parquet", index=False)
    config = folder_config(tmp_path, {**MONTHLY, "options": options})
    # The second window is audited against the stored baseline.
    for month in (1, 2):
        dated(f"2024-0{month}-05").to_parquet(tmp_path / f"incoming/{month}.parquet")
        assert tick(config) == 0
        found = audit_json(tmp_path, f"2024-0{month}")
        assert (found["drift"]["usual_overlap"] is not None) == is_backtested
        assert ("from one month to the next" in str(found["warnings"])) != is_backtested


def export(first_hour, hours):
    """Ten rows an hour, counted from the midnight that began the day before yesterday."""
    midnight = pd.Timestamp.now("UTC").tz_localize(None).normalize() - pd.Timedelta(days=2)
    times = midnight + pd.to_timedelta(range(0, 72 * 60, 6), unit="m")
    rows = table(720, seed=1).assign(when=times)
    return rows[10 * first_hour : 10 * (first_hour + hours)]


def daily(folder, days_open, **job):
    """Write a config under which so many days before today are still open."""
    cut = {"timestamp": "when", "window": "day", "delay_minutes": 1440 * days_open}
    return folder_config(folder, cut | job)


def test_an_overwritten_export_loses_no_row_and_doubles_none(tmp_path):
    for first_hour, days_open in ((0, 2), (10, 1), (26, 0)):
        config = daily(tmp_path, days_open)
        export(first_hour, 22).to_csv(tmp_path / "incoming/export.csv", index=False)
        assert tick(config) == 0
    assert row_counts(tmp_path) == [240, 240]


def test_rows_without_ids_whose_times_are_corrected_count_once(tmp_path, capsys):
    config = daily(tmp_path, 0)
    file = tmp_path / "incoming/export.csv"
    rows = export(0, 48).copy()
    rows.to_csv(file, index=False)
    assert tick(config) == 0
    rows.loc[:29, "when"] += pd.Timedelta(days=1)
    rows.to_csv(file, index=False)
    assert tick(config) == 0
    assert row_counts(tmp_path) == [210, 270]
    rows.assign(when=rows["when"] - pd.Timedelta(days=2)).to_csv(file, index=False)
    assert tick(config) == 0
    assert "the same rows at other times" in capsys.readouterr().err


def test_a_late_row_joins_the_rows_whose_file_has_gone(tmp_path):
    config = daily(tmp_path, 0)
    export(0, 23).to_parquet(tmp_path / "incoming/a.parquet")
    assert tick(config) == 0
    (tmp_path / "incoming/a.parquet").unlink()
    export(23, 1).to_parquet(tmp_path / "incoming/late.parquet")
    assert (tick(config), row_counts(tmp_path)) == (0, [240])


def test_a_private_job_reports_the_rows_that_it_could_not_keep(tmp_path, capsys):
    private = {"options": {"include_data": False}}
    for first_hour, hours, days_open in ((0, 6, 2), (6, 17, 0), (23, 1, 0)):
        config = daily(tmp_path, days_open, **private)
        export(first_hour, hours).to_csv(tmp_path / "incoming/export.csv", index=False)
        assert tick(config) == 0
    complaints = capsys.readouterr().err
    assert "Up to 60 rows that were seen for this window are gone" in complaints
    assert "The audit of its 170 rows stands" in complaints
    assert row_counts(tmp_path) == [170]
    assert not list((tmp_path / "out").rglob("rows-*"))


def test_a_private_period_that_is_rewritten_with_fewer_rows_is_audited_again(tmp_path):
    config = folder_config(tmp_path, {**MONTHLY, "options": {"include_data": False}})
    for rows, shift in ((200, 0), (199, 3)):
        dated("2024-01-05", rows, shift=shift).to_parquet(tmp_path / "incoming/a.parquet")
        assert tick(config) == 0
    assert verdicts(tmp_path) == {"2024-01": "drift"}


def test_a_file_that_is_delivered_twice_counts_once(tmp_path):
    config = folder_config(tmp_path, MONTHLY)
    for name in ("a.parquet", "a (1).parquet"):
        dated("2024-01-05").to_parquet(tmp_path / "incoming" / name)
        assert (tick(config), row_counts(tmp_path)) == (0, [200])


@pytest.mark.parametrize("placeholder", ["0001-01-01 00:00:00", "1970-01-01 00:00:00"])
def test_a_placeholder_for_an_unknown_time_begins_no_window(tmp_path, capsys, placeholder):
    config = folder_config(tmp_path, {"timestamp": "when", "window": "hour"})
    rows = table(seed=1).assign(when=[placeholder, *["2024-01-05 10:00:00"] * 199])
    rows.to_csv(tmp_path / "incoming/a.csv", index=False)
    assert (tick(config), list(verdicts(tmp_path))) == (0, ["2024-01-05T10"])
    assert "no time in column 'when' for 1 of its 200 rows" in capsys.readouterr().err


def test_a_period_whose_rows_all_went_without_a_copy_is_a_gap(tmp_path, capsys):
    job = {"options": {"include_data": False}}
    export(0, 6).to_csv(tmp_path / "incoming.csv", index=False)
    assert tick(daily(tmp_path, 2, current="incoming*.csv", **job)) == 0
    (tmp_path / "incoming.csv").unlink()
    assert tick(daily(tmp_path, 1, current="incoming*.csv", require_data=True, **job)) == 1
    assert "its rows have gone, with no copy" in capsys.readouterr().err


def test_require_data_fails_while_no_period_has_had_enough_rows(tmp_path, capsys):
    config = folder_config(tmp_path, {**MONTHLY, "min_rows": 300, "require_data": True})
    dated("2024-01-05").to_csv(tmp_path / "incoming/a.csv", index=False)
    assert [tick(config), tick(config)] == [1, 1]
    assert "under 300 rows for each month from 2024-01" in capsys.readouterr().err
