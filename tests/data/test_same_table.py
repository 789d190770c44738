"""Any table has the same columns, types and values as a frame, a CSV file and a Parquet file."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression

import ovl_audit as oa
from tests.columns.test_formats import as_compared, forms

ROWS = 48
MOMENTS = st.integers(0, 10**8).map(lambda s: pd.Timestamp("2023-01-13") + pd.Timedelta(seconds=s))
WORDS = st.sampled_from(["late", "a,b", 'say "hi"', "Zoë", "देरी", "ส่งเร็ว", "東京", "🙂"])
#: For each kind of column, what its cells are, and what else may stand in a few of them.
KINDS = [
    (st.integers(-(10**9), 10**9), [None]),
    (st.floats(-1e12, 1e12).map(lambda x: x + 0.5), [None]),
    (st.booleans(), [None]),
    (MOMENTS, [None]),
    (st.integers(0, 999).map(lambda n: str(n / 4)), [None, "UNK", "n/a", "?"]),
    (st.integers(0, 999).map(str), [None, "UNK", "NULL"]),
    (st.integers(0, 99).map("0{}".format), [None, "NULL"]),
    (MOMENTS.map(lambda t: int(f"{t:%Y%m%d%H}")), [None]),
    *(
        (MOMENTS.map(form.format), [None, "n/a"])
        for form in ("{:%Y-%m}", "{:%d %b %Y}", "{:%Y-%m-%d %H:%M} Asia/Tokyo", "{:%Y-%m-%dT%XZ}")
    ),
    (WORDS, [None, "NULL"]),
    (st.lists(WORDS, min_size=4, max_size=7).map(" ".join), [None]),
]


@st.composite
def tables(draw):
    columns = {"row": np.arange(ROWS) % 7}
    names = st.sampled_from(["a", "hour", "store_id", "Größe", "มูลค่า", "total price"])
    for name in draw(st.lists(names, min_size=1, max_size=4, unique=True)):
        cells, gaps = draw(st.sampled_from(KINDS))
        distinct = draw(st.lists(cells, min_size=1, max_size=ROWS))
        values = (distinct * ROWS)[:ROWS]
        for row in draw(st.lists(st.integers(0, ROWS - 1), max_size=6)):
            values[row] = draw(st.sampled_from(gaps))
        columns[name] = values
    return pd.DataFrame(columns)


@given(tables())
@settings(
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
def test_a_frame_a_csv_file_and_a_parquet_file_agree(tmp_path, table):
    frame, *files = (list(as_compared(data).items()) for data in forms(table, tmp_path / "table"))
    assert [name for name, _ in frame] == list(table)
    assert files == [frame, frame]


@pytest.fixture
def priced():
    table = pd.DataFrame({"size": np.arange(60) % 17 + 0.5})
    table["price"] = 3 * table["size"] + np.sin(np.arange(60))
    return LinearRegression().fit(table[["size"]], table["price"]), table.astype(str)


def test_a_word_that_stops_a_python_model_is_named_with_its_column(tmp_path, priced):
    model, table = priced
    table.loc[7, "size"] = "UNK"
    for data in forms(table, tmp_path / "table"):
        with pytest.raises(oa.InputError, match=r"^Column 'size' has 'UNK' among.*missing_values"):
            oa.Baseline.fit(model, data, label="price")


def test_reference_targets_that_are_no_numbers_are_named(tmp_path, priced):
    model, table = priced
    broken = table.assign(price=table["price"].mask(table.index == 7, "ask"))
    for data in forms(broken, tmp_path / "table"):
        warnings = oa.audit(model, data, table, label="price").warnings
        [warning] = [text for text in warnings if "labels that are not numbers" in text]
        assert warning.startswith("The reference data")
        assert "'ask'" in warning
