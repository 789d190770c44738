"""The readers' warnings: merged, and free of the data's values when those are private."""

import numpy as np
import openpyxl
import pytest

import ovl_audit
from ovl_audit.messages import sentences
from tests.data.reading import finished, saved

# The code of a warning, a file that gives it, and what the file's cells hold.
FILES = [
    ("encoding_guessed", "town,v\nBesançon,7654\n".encode("cp1252"), ["Besan", "7654"]),
    ("header_guessed", "Payroll of Smith\ntown,v\nYork,7654\n", ["Smith", "York", "7654"]),
    ("header_guessed", "0.7654,0.1\n0.2,0.3\n", ["7654"]),
    ("dashes_line", "town,v\n---,---\nYork,7654\n", ["York", "---"]),
    ("empty_lines", "town,v\nYork,1\n\nBath,2\n", ["York", "Bath"]),
    ("totals_line", "town,v\nYork,7654\nGesamt,7654\n", ["Gesamt", "7654"]),
    ("unnamed_columns", ",v\nYork,1\nBath,2\n", ["York", "Bath"]),
    ("commas_as_text", 'a,b\n"76,54",0.5\n', ["76,54"]),
    ("marker_as_missing", "town,v\nYork,1\nNULL,2\n", ["York", "NULL"]),
    ("marker_as_code", "zone,v\nNA,1\nEU,2\nAPAC,3\n", ["NA", "EU", "APAC"]),
    ("kept_as_text", "v,w\n7654,1\n2,1\nGout,1\n", ["Gout", "7654"]),
    ("similar_labels", "v,y\n1,Gout\n2,GOUT\n", ["Gout", "GOUT"]),
]


def private_text(source, folder, code):
    assert code in {note.code for note in source.notes}
    return " ".join(sentences(source.notes, include_data=False)).replace(str(folder), "")


@pytest.mark.parametrize(("code", "content", "values"), FILES)
def test_no_cell_of_a_text_file_is_quoted_in_private(tmp_path, code, content, values):
    text = private_text(finished(saved(tmp_path, content), "y"), tmp_path, code)
    assert [value for value in values if value in text] == []


@pytest.mark.parametrize(
    ("code", "data"),
    [
        ("key_left_out", {"x": np.eye(2), "classes": ["Gout", "Flu", "Cold"]}),
        ("unusable_column", {"v": [1, 2], "tags": np.array([["Gout"], []], object)}),
        ("possible_labels", {"pixels": np.eye(2), "illness": ["Gout", "Flu"]}),
        ("two_labels", {"v": [1, 2], "y": ["Gout", "Flu"], "target": ["Gout", "Flu"]}),
        ("late_columns", [{"v": [1]}, {"v": [2], "illness": ["Gout"]}]),
    ],
)
def test_no_cell_in_memory_is_quoted_in_private(tmp_path, code, data):
    assert "Gout" not in private_text(finished(data, "target"), tmp_path, code)


def test_no_cell_of_a_workbook_is_quoted_in_private(tmp_path):
    book = openpyxl.Workbook()
    for row in (["a", "b"], ["Gout", "=7654"], ["Flu", 1]):
        book.active.append(row)
    book.create_sheet("about").append(["Smith"])
    book.save(tmp_path / "data.xlsx")
    source = finished(tmp_path / "data.xlsx")
    for code in ("uncalculated_formulas", "sheets_left_out"):
        text = private_text(source, tmp_path, code)
        assert [value for value in ("Gout", "7654", "Smith") if value in text] == []


def test_the_names_of_files_that_were_left_out_are_private(tmp_path):
    saved(tmp_path, "a,b\n1,2\n")
    saved(tmp_path, "text", "Smith.pdf")
    assert "Smith" not in private_text(finished(tmp_path), tmp_path, "files_left_out")


def test_a_frame_has_sentences_that_honour_include_data(tmp_path):
    path = saved(tmp_path, "town,v\nBesançon,1\n", encoding="cp1252")
    [public] = ovl_audit.read_frame(path).attrs["notes"]
    [private] = ovl_audit.read_frame(path, include_data=False).attrs["notes"]
    assert "Besançon" in public
    assert "cp1252" in private
    assert "Besan" not in private


def test_like_warnings_about_many_columns_are_one(tmp_path):
    lines = [[f"c{i}" for i in range(30)], ["York"] * 30, ["NULL"] * 30]
    [note] = finished(saved(tmp_path, "\n".join(map(",".join, lines)))).notes
    assert (len(note.subjects), note.values) == (30, ("'NULL'",))
