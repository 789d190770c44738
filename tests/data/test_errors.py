"""Data without rows is told from other bad input by the type of its error."""

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from tests.data.reading import read, saved

READERS = [read, oa.read_frame]


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", ""),
        ("a.csv", " \n\n"),
        ("a.csv", "a,b\n"),
        ("a.jsonl", "\n"),
        ("a.parquet", ""),
    ],
)
def test_a_file_without_rows_is_empty_alone_and_in_a_folder(tmp_path, reader, name, content):
    for data in (saved(tmp_path, content, name), tmp_path):
        with pytest.raises(oa.EmptyDataError, match=tmp_path.name):
            reader(data)


@pytest.mark.parametrize("reader", READERS)
def test_other_data_without_rows_is_empty(tmp_path, reader):
    saved(tmp_path, "", "_SUCCESS")
    for data in (pd.DataFrame({"a": []}), np.empty((0, 3)), iter([]), tmp_path):
        with pytest.raises(oa.EmptyDataError):
            reader(data)


@pytest.mark.parametrize("reader", READERS)
def test_one_empty_part_does_not_make_the_data_empty(tmp_path, reader):
    parts = [saved(tmp_path, "a,b\n1,2\n", "1.csv"), saved(tmp_path, "\n", "2.csv")]
    for data in (tmp_path, parts):
        with pytest.raises(oa.InputError, match=r"2\.csv: it is empty") as caught:
            reader(data)
        assert not isinstance(caught.value, oa.EmptyDataError)


def test_a_folder_of_unknown_files_is_not_empty(tmp_path):
    saved(tmp_path, "text", "a.pdf")
    with pytest.raises(oa.InputError) as caught:
        read(tmp_path)
    assert not isinstance(caught.value, oa.EmptyDataError)


def test_parts_that_differ_keep_the_users_words():
    parts = [{"rank in the reference": [1]}, {"rank in the reference": ["low"]}]
    with pytest.raises(oa.InputError, match="'rank in the reference' has numbers in the first"):
        read(parts)


def test_an_object_without_rows_is_empty(bucket):
    address = oa.as_location(f"{bucket.url}/a.csv")
    with oa.replacing(address) as staged:
        staged.write_text("")
    with pytest.raises(oa.EmptyDataError, match=r"a\.csv"):
        read(address)
