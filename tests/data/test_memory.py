import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from ovl_audit.data.limits import BATCH_BYTES, BATCH_ROWS
from ovl_audit.data.source import open_data
from ovl_audit.errors import InputError
from ovl_audit.rows import Rows
from tests.data.reading import cells, finished, lists, notes, opened, read

X = np.arange(12.0).reshape(4, 3)
Y = np.array([0, 1, 1, 0])


@pytest.mark.parametrize(
    "data",
    [
        (X, Y),
        [X, Y],
        (X.tolist(), Y.tolist()),
        (sparse.csr_matrix(X), pd.Series(Y)),
        (X, pd.DataFrame({"target": Y})),
        {"x": X, "y": Y},
        {"X": X, "y": Y, "class_names": ["a", "b"], "version": 3},
        Rows({"x": X}, Y),
        [(X[:1], Y[:1]), (X[1:], Y[1:])],
        ((X[:1], Y[:1]), (X[1:], Y[1:])),
        [{"x": X[:2], "y": Y[:2]}, {"x": X[2:2], "y": Y[2:2]}, [X[2:], Y[2:]]],
    ],
)
def test_every_container_gives_the_same_rows(data):
    batch = read(data)
    assert lists(batch) == {"x": X.tolist()}
    assert batch.labels.tolist() == Y.tolist()


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame,
        pa.Table.from_pandas,
        lambda frame: pa.Table.from_pandas(frame).to_reader(),
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.to_dict("records"),
        lambda frame: frame.to_records(index=False),
        lambda frame: frame.set_index(pd.Index([7, 9], name="key")),
        lambda frame: pa.Table.from_pandas(frame.set_index(pd.Index(["p", "q"]))),
        lambda frame: iter([frame[:1], frame[1:][["Label ", "b", "a"]]]),
    ],
)
def test_every_table_gives_the_same_columns_without_the_label(convert):
    frame = pd.DataFrame({"a": [1.5, 2.5], "b": ["u", None], "Label ": [1, 0]})
    batch = read(convert(frame), "label")
    assert lists(batch) == {"a": [1.5, 2.5], "b": ["u", None]}
    assert batch.labels.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("column", "kind", "expected"),
    [
        (pd.array([1, 2], "Int32"), "i", [1, 2]),
        (pd.array([1, None], "Int64"), "f", [1, None]),
        (pd.array([1, None], "int64[pyarrow]"), "f", [1, None]),
        (pd.array([0.5, None], "Float32"), "f", [0.5, None]),
        (pd.array([True, False], "boolean"), "b", [True, False]),
        (pd.array([True, None], "boolean"), "f", [1, None]),
        (np.array([True, None]), "f", [1, None]),
        (np.array([200, 255], np.uint8), "u", [200, 255]),
        (np.array([1, 2.5], object), "f", [1, 2.5]),
        (np.array([1.0, "a"], object), "O", ["1", "a"]),
        (np.array([2**70, 1], object), "O", [str(2**70), "1"]),
        (pd.arrays.SparseArray([0.0, 2.0]), "f", [0, 2]),
        (pd.Categorical(["a", None]), "O", ["a", None]),
        (pd.Categorical([3, 5]), "i", [3, 5]),
        (pd.Categorical([3, "a"]), "O", ["3", "a"]),
        (pd.cut([1, 2], [0, 1, 2]), "O", ["(0, 1]", "(1, 2]"]),
        (pd.array(["a", ""], "string[pyarrow]"), "O", ["a", None]),
        ([Decimal("1.15"), None], "f", [1.15, None]),
        (pd.array([Decimal("1.15"), None], pd.ArrowDtype(pa.decimal128(9, 2))), "f", [1.15, None]),
        ([dt.date(2024, 1, 2), None], "M", [dt.datetime(2024, 1, 2), None]),
        (pd.to_datetime(["2024-01-02 01:00+01:00", None]), "M", [dt.datetime(2024, 1, 2), None]),
        (pd.PeriodIndex(["2024-02", None], freq="M"), "M", [dt.datetime(2024, 2, 1), None]),
        (pd.to_timedelta(["90s", None]), "f", [90, None]),
        (pd.Series(["\ud800", None], dtype=object), "O", [r"\ud800", None]),
        ([None, None], "f", [None, None]),
    ],
)
def test_columns_behave_like_their_plain_twins(column, kind, expected):
    values = read(pd.DataFrame({0: column})).fields["0"]
    assert (values.dtype.kind, cells(values)) == (kind, expected)


def test_masked_values_are_missing():
    assert cells(read(np.ma.masked_equal([1, -999], -999)).fields["x"]) == [1, None]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"e": list(X)}),
        pd.DataFrame({"e": X.tolist()}),
        pa.table({"e": X.tolist()}),
        pa.table({"e": pa.FixedShapeTensorArray.from_numpy_ndarray(X)}),
        pa.table({"e": [[9.0], *X.tolist()]}).slice(1),
    ],
)
def test_an_array_in_each_cell_is_one_field(table):
    np.testing.assert_array_equal(read(table).fields["e"], X)


@pytest.mark.parametrize("build", [pd.DataFrame, pa.table])
def test_missing_cells_are_nan_and_ragged_ones_are_named(build):
    table = build({"e": [[1, 2], None], "tags": [[1], [2, 3]]})
    np.testing.assert_array_equal(read(table).fields["e"], [[1, 2], [np.nan, np.nan]])
    [note] = finished(table).notes
    assert (note.code, note.subjects) == ("unusable_column", ("'tags'",))


def test_a_memory_map_comes_as_bounded_views(tmp_path):
    images = np.memmap(tmp_path / "raw", np.uint8, "w+", shape=(700, 3, 128, 128))
    batches = list(opened(images).batches())
    assert sum(map(len, batches)) == 700
    assert all(b.nbytes <= BATCH_BYTES and np.shares_memory(b.fields["x"], images) for b in batches)


def test_a_generator_is_read_only_as_far_as_needed():
    items = iter([X] * 10)
    next(opened(items).batches())
    assert len(list(items)) == 9


def test_an_object_column_has_one_type_in_every_batch():
    column = np.array([*range(BATCH_ROWS), "x"], object)
    assert [b.fields["a"][0] for b in opened(pd.DataFrame({"a": column})).batches()] == ["0", "x"]


def test_a_column_that_starts_empty_takes_its_later_kind():
    parts = [pd.DataFrame({"a": [np.nan]}), pd.DataFrame({"a": ["u"]})]
    assert [b.fields["a"].tolist() for b in opened(iter(parts)).batches()] == [[None], ["u"]]


def test_the_hash_ignores_batching_and_sees_every_row():
    frame = pd.DataFrame(
        {"n": pd.array([1, 2, None, 4], "Int64"), "t": ["ab", "c", None, "d"], "e": list(X), "y": Y}
    )
    whole = finished(frame, "y").sha256
    assert finished((frame[i : i + 1] for i in range(4)), "y").sha256 == whole
    changes = [{"t": ["a", "bc", None, "d"]}, {"y": 1 - Y}, {"e": list(X[::-1])}, {"n": Y}]
    assert whole not in {finished(frame.assign(**change), "y").sha256 for change in changes}
    assert finished(np.array([2**60])).sha256 != finished(np.array([2**60 + 1])).sha256


def test_the_hash_is_right_when_a_generator_reuses_its_buffer():
    def refilled():
        buffer = np.empty((2, 3))
        for start in (0, 2):
            buffer[:] = X[start : start + 2]
            yield buffer

    assert finished(refilled()).sha256 == finished(np.asfortranarray(X)).sha256


@pytest.mark.parametrize(
    "labels",
    [[1.0, 0.0], ["1", "0.0"], [True, False], ["TRUE", "false"], [[1], [0]], [[0, 1], [1, 0]]],
)
def test_spellings_of_labels_agree(labels):
    found = read((X[:2], np.array(labels))).labels
    assert (found.dtype, found.tolist()) == (np.int64, [1, 0])


@pytest.mark.parametrize("labels", [[1, None], ["cat", None], [0.5, 2.0]])
def test_missing_labels_and_targets_are_kept(labels):
    assert cells(read((X[:2], labels)).labels) == labels


def test_digits_stay_text_when_a_later_label_is_a_word():
    labels = ["1"] * BATCH_ROWS + ["other"]
    assert read((np.zeros(len(labels)), labels)).labels.tolist() == labels


def test_labels_that_differ_only_in_case_are_named():
    assert "different classes. For example: 'CAT', 'cat'" in notes(
        (X, ["cat", "CAT", "dog", "dog"])
    )


def test_a_label_is_needed_only_on_request():
    frame = pd.DataFrame({"a": [1]})
    assert read(frame, "sick").labels is None
    with pytest.raises(InputError, match=r"reference data.*'sick'.*columns are 'a'"):
        list(open_data(frame, role="reference", label="sick", require_label=True).batches())


def test_single_pictures_in_a_list_are_pointed_out():
    assert "If it is one picture" in notes([np.zeros((8, 8, 3))] * 3)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "type NoneType"),
        ("", "type str"),
        ("https://example.org/a.csv", "URL"),
        (np.float64(1), "single value"),
        (X[:0], "no rows"),
        ([], "no rows"),
        (pd.DataFrame(), "no rows"),
        (X[:, :0], "no columns"),
        (X * 1j, "complex"),
        ([[1, 2], [3]], "different lengths"),
        (list(X), "rows or batches"),
        ((X, Y[:3]), "4 rows but labels"),
        ({"a": X, "b": X[:2]}, "different numbers of rows"),
        ({"y": Y}, "no input"),
        (pd.DataFrame(X, columns=["a", "b", "a "]), "more than one column is named 'a'"),
        ([(X, Y), X, X], "some of its parts have labels"),
        ([X, X, X[:, :2]], r"parts differ.*\(3,\).*\(2,\)"),
        (np.broadcast_to(np.uint8(0), (1, 1 << 30)), "one row takes"),
    ],
)
def test_bad_data_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        read(data)
