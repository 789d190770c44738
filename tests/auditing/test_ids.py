import csv
import json
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import ovl_audit as oa
from ovl_audit.cli.app import main
from tests.auditing.test_stages import in_parts
from tests.mlflow_plugin.stores import COLUMNS, labelled, table
from tests.model.graphs import tiny_classifier

ROWS = 200
RELEASED = ["row", "predicted", "score", "row_score", "p_value", "flagged"]
IDS = [f"secret-{row * 7 % ROWS}" for row in range(ROWS)]
CURRENT = table(seed=1).assign(request=IDS)
CURRENT.loc[:9, "a"] = 9


@pytest.fixture(scope="module")
def plain():
    return oa.Baseline.fit(tiny_classifier(), labelled(400, seed=0), label="target")


@pytest.fixture(scope="module")
def result(plain):
    return plain.audit(CURRENT, id_column="request")


def lines(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_rows_have_their_ids_after_the_released_columns(result, tmp_path):
    assert list(result.rows) == [*RELEASED, "request"]
    assert result.rows["request"].tolist() == result.ids.tolist() == IDS
    # Saved twice, since a save must know the file for its own.
    header, *rows = lines(result.save(result.save(tmp_path)) / "rows.csv")
    assert (header, [row[-1] for row in rows]) == ([*RELEASED, "request"], IDS)
    suspects = result._exhibits.suspects
    assert suspects.extra["request"].tolist() == [IDS[row] for row in suspects.positions]


def test_the_rows_to_label_are_given_by_id_unless_positions_are_asked_for(plain, result):
    without = plain.audit(CURRENT[COLUMNS])
    positions = without.rows_to_label(20)
    assert result.rows_to_label(20, ids=False).tolist() == positions.tolist()
    assert result.rows_to_label(20).tolist() == [IDS[row] for row in positions]
    assert (without.ids, without.id_column, list(without.rows)) == (None, None, RELEASED)
    with pytest.raises(oa.InputError, match="Give the audit the option id_column"):
        without.rows_to_label(ids=True)


@pytest.mark.parametrize(
    "written",
    [
        [f"{row:05}" for row in range(ROWS)],
        [str(10**19 + row) for row in range(ROWS)],
        [f"{row}.10" for row in range(ROWS)],
        [*map(str, range(ROWS - 1)), "a stray word"],
    ],
)
@pytest.mark.parametrize("in_a_list", [False, True])
def test_ids_in_a_text_file_stay_as_written(plain, written, in_a_list, tmp_path):
    path = tmp_path / "current.csv"
    CURRENT.assign(request=written).to_csv(path, index=False)
    current = [path] if in_a_list else path
    assert plain.audit(current, id_column="request").rows["request"].tolist() == written
    assert plain.score_rows(current, id_column="request")["request"].tolist() == written


LONG = [2**60 + row for row in range(ROWS)]
UUIDS = [uuid.UUID(int=2**127 + row) for row in range(ROWS)]
HOURS = pd.date_range("2026-01-05", periods=ROWS, freq="h")


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        (pa.array(LONG), LONG),
        (pa.array([*LONG[:-1], None]), [*LONG[:-1], None]),
        (pa.array([2**63 + n for n in LONG], pa.uint64()), [str(2**63 + n) for n in LONG]),
        (pa.array([Decimal(n * 100) for n in LONG]), [str(n * 100) for n in LONG]),
        (pa.array([value.bytes for value in UUIDS], pa.uuid()), list(map(str, UUIDS))),
        (pa.array(IDS).dictionary_encode(), IDS),
        (pa.array(HOURS), list(map(str, HOURS))),
    ],
)
def test_typed_ids_keep_every_digit_however_the_rows_are_split(plain, stored, expected):
    rows = pa.Table.from_pandas(CURRENT[COLUMNS]).append_column("request", stored)
    result = in_parts(plain.stages(id_column="request"), rows, [0, 1, ROWS - 1, ROWS])
    assert result.rows["request"].tolist() == result.ids.tolist() == expected


def test_ids_may_be_the_index_of_a_frame(plain):
    assert plain.audit(CURRENT.set_index("request"), id_column="Request").ids.tolist() == IDS


def test_a_spreadsheet_runs_no_id_and_no_name(plain, tmp_path):
    name = '=the "id", really'
    current = CURRENT[COLUMNS].assign(**{name: ["=1+1", "@x", "a,\nb", "-7"] * (ROWS // 4)})
    result = plain.audit(current, id_column=name)
    expected = [f"'{name}", "'=1+1", "'@x", "a,\nb", "-7"]
    for path in (
        result.save(tmp_path / "out") / "rows.csv",
        result.save_rows_to_label(tmp_path / "ask.csv", ROWS),
    ):
        assert [line[-1] for line in lines(path)[:5]] == expected


def test_ids_do_not_overwrite_a_column_of_the_same_name(plain):
    rows = plain.audit(CURRENT.rename(columns={"request": "row"}), id_column="row").rows
    assert (rows["row"].tolist(), rows["id"].tolist()) == (list(range(ROWS)), IDS)


def test_without_data_nothing_that_is_saved_has_an_id(plain, tmp_path):
    result = plain.audit(CURRENT, id_column="request", include_data=False)
    result.save(result.save(tmp_path))
    result.save_rows_to_label(tmp_path / "ask.csv")
    assert not [path for path in tmp_path.iterdir() if b"secret" in path.read_bytes()]
    assert (list(result.rows), result.id_column, result.ids.tolist()) == (RELEASED, None, IDS)


def test_single_rows_get_their_ids_if_they_have_any():
    reference = table(seed=0).assign(region=["north", "south"] * (ROWS // 2))
    baseline = oa.Baseline.fit(tiny_classifier(), reference, segments="region", id_column="request")
    bare = baseline.score_rows(CURRENT[COLUMNS].to_numpy())
    scored = baseline.score_rows(CURRENT.assign(region="north"))
    assert list(bare) == ["predicted", "row_score", "p_value"]
    pd.testing.assert_frame_equal(scored, bare.assign(request=IDS))


def test_a_monitor_reads_a_stream_once_and_still_picks_positions(plain, result):
    monitor = oa.Monitor(plain, id_column="request")
    # One buffer is refilled, so ids that were gathered apart from the audit would be wrong.
    buffer = {name: np.array(CURRENT[name][:100]) for name in CURRENT}

    def stream():
        for start in (0, 100):
            for name, values in buffer.items():
                values[:] = CURRENT[name][start : start + 100]
            yield buffer

    found = monitor.audit(stream(), name="w1")
    assert monitor.ids("w1").tolist() == found.rows["request"].tolist() == IDS
    assert found.rows_to_label().tolist() == result.rows_to_label(ids=False).tolist()
    assert found.rows_to_label(ids=True).tolist() == result.rows_to_label().tolist()


def test_a_monitor_joins_labels_on_the_baselines_id_column():
    reference = labelled(400, seed=0)
    options = {"label": "target", "id_column": "request", "include_data": False}
    monitor = oa.Monitor(oa.Baseline.fit(tiny_classifier(), reference, **options))
    rows = labelled(seed=1).assign(request=[Decimal(n * 100) for n in LONG])
    rows = pa.Table.from_pandas(rows)
    monitor.audit(rows.drop_columns("target"), name="w1")
    found = monitor.add_labels("w1", rows.select(["request", "target"])[::-1]).performance
    assert (found.labelled, found.metrics["accuracy"].actual) == (ROWS, 1)


def test_a_baseline_that_feeds_its_model_the_ids_goes_on_doing_so():
    def model(rows):
        return rows["a"] + 0 * rows["number"]

    numbers = np.random.default_rng(0).permutation(ROWS)
    monitor = oa.Monitor(oa.Baseline.fit(model, table(seed=0).assign(number=numbers)))
    found = monitor.audit(table(seed=1).assign(number=numbers), name="w", id_column="number")
    assert found.ids.tolist() == numbers.tolist()


def test_the_command_takes_both_options(tmp_path):
    (tmp_path / "model.onnx").write_bytes(tiny_classifier().SerializeToString())
    table(seed=0).assign(region="north", shop=1).to_csv(tmp_path / "reference.csv", index=False)
    CURRENT.assign(region="north", shop=2).to_csv(tmp_path / "current.csv", index=False)
    files = ("model.onnx", "reference.csv", "current.csv", "out", "rows-to-label.csv")
    flags = [f"--{name.partition('.')[0]}={tmp_path / name}" for name in files]
    assert main(["run", *flags, "--segments=region,shop", "--id-column=request"]) == 0
    header, *asked = lines(tmp_path / "rows-to-label.csv")
    assert (header, len(asked)) == (["row", "request"], 100)
    assert all(IDS[int(row)] == request for row, request in asked)
    findings = json.loads((tmp_path / "out/audit.json").read_bytes())
    assert findings["provenance"]["settings"]["segments"] == ["region", "shop"]
    assert not [warning for warning in findings["warnings"] if "leaving out" in warning]
