import datetime as dt
import gzip
import json
import unicodedata

import openpyxl
import pytest
from pydantic import ValidationError

from ovl_audit.data.limits import BATCH_ROWS
from ovl_audit.data.options import ReadOptions
from ovl_audit.errors import InputError
from tests.data.reading import cells, lists, notes, opened, read, saved

CLEAN = "city,age,income\nZürich,31,1234.5\nSão Paulo,45,\nNice,28,-0.25\n"
EXPECTED = {
    "city": ["Zürich", "São Paulo", "Nice"],
    "age": [31, 45, 28],
    "income": [1234.5, None, -0.25],
}
ROWS = [list(EXPECTED), *map(list, zip(*EXPECTED.values(), strict=True))]
RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]


def column(tmp_path, values, delimiter=",", **options):
    text = f"a{delimiter}b\n" + "".join(f'"{value}"{delimiter}x\n' for value in values)
    return read(saved(tmp_path, text), **options).fields["a"]


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "data.xlsx")
    return tmp_path / "data.xlsx"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        unicodedata.normalize("NFD", CLEAN),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n  \n", ",\n", "\n,,\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " , ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace("1234.5", "1.234,5").replace("0.25", "0,25"),
        CLEAN.replace("1234.5", ' "1,234.5"'),
        CLEAN.replace("1234.5", "$1\xa0234.50").replace("-0.25", "($0.25)"),
        CLEAN.replace("-0.25", "\u22122.5e-1"),
        *(CLEAN.replace("45,", f"45,{word}") for word in ("NA", "null", "?", "-", "#DIV/0!")),
        CLEAN.replace("income\n", "income\n----,---,---\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Staff report\n\n" + CLEAN,
        "Staff report,,\n,,\n" + CLEAN,
        "# Exported: today, by hand\nSource,payroll\n" + CLEAN,
        CLEAN + "Total,104,1234.25\n",
        ",city,age,income\n0,Zürich,31,1234.5\n1,São Paulo,45,\n2,Nice,28,-0.25",
    ],
)
def test_a_file_as_people_save_it_equals_the_clean_one(tmp_path, content):
    assert lists(read(saved(tmp_path, content))) == EXPECTED


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN.encode("cp1252"), "read as cp1252. That gives: 'Zürich São Paulo'"),
        ("Report\n" + CLEAN, "took line 2 as the header"),
        (CLEAN + "Total,104,1234.25\n", "skipped line 5"),
        (CLEAN.replace("Nice", ",,\nNice"), "skipped 1 empty line"),
        (CLEAN.replace("Nice", "NULL"), "missing in these columns: 'city'. Spelt: 'NULL'"),
        ("0.5,0.1\n0.2,0.3\n", "no header"),
        ("a,b\nkg,cm\n1,2\n3,4\n", "as written: 'a' (line 2), 'b'. For example: 'kg', 'cm'"),
    ],
)
def test_every_choice_is_noted(tmp_path, content, note):
    assert note in notes(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Москва", "cp1251"),
        ("Łódź", "cp1250"),
        ("東京", "cp932"),
        ("北京", "gbk"),
        ("да", "cp1251"),
        ("ж", "cp1251"),
        ("České", "cp1250"),
    ],
)
def test_an_unclear_code_page_is_asked_for(tmp_path, word, encoding):
    path = saved(tmp_path, f"a,b\nx,1\n{word},2\n", encoding=encoding)
    with pytest.raises(InputError, match=r"line 3.*option encoding"):
        read(path)
    assert read(path, encoding=encoding).fields["a"][1] == word


def test_utf8_needs_no_option_of_its_own(tmp_path):
    assert lists(read(saved(tmp_path, CLEAN), encoding="cp1251")) == EXPECTED


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,1,2\n5,6,7\n", {"0": [5], "1": [6], "2": [7]}),
        ("5.0e-01 1.0e-01\n2.0e-01 3.0e-01\n", {"0": [0.5, 0.2], "1": [0.1, 0.3]}),
        ("# a,b\n1,2\n", {"a": [1], "b": [2]}),
        ("a\n1,5\n2,5\n", {"a": [1.5, 2.5]}),
        ('a\n1\n""\n3\n', {"a": [1, None, 3]}),
        ("a\nNew York\nSan Jose\n", {"a": ["New York", "San Jose"]}),
        ('a,b\n"x;\ny",1\n5" nail,2\n', {"a": ["x;\ny", '5" nail'], "b": [1, 2]}),
        ("a,b\nTotal,1\nPart,2\nTotal,3\n", {"a": ["Total", "Part", "Total"], "b": [1, 2, 3]}),
        ("a,,c\n1,2,3\n4,5,6\n", {"a": [1, 4], "c": [3, 6]}),
        ("a;b\n1.234;0,5\n", {"a": [1234], "b": [0.5]}),
        ('a,b\n"1,2",0.5\n', {"a": ["1,2"], "b": [0.5]}),
        ('e,n\n"[0.5, -1e-3]",1\n[ 2.  3.],2\n', {"e": [[0.5, -0.001], [2, 3]], "n": [1, 2]}),
        ("a,b\nété,1\nà,2\n".encode("cp1252"), {"a": ["été", "à"], "b": [1, 2]}),
        ("a,b\n1.234,\n", {"a": [1.234], "b": [None]}),
    ],
)
def test_layouts(tmp_path, text, expected):
    assert lists(read(saved(tmp_path, text))) == expected


@pytest.mark.parametrize(
    ("text", "message", "options", "first"),
    [
        ("a;b\n7;x\n1.234;y\n", r"line 3 has '1\.234'.*decimal", {"decimal": ","}, [7, 1234]),
        ('a,b\n"1,234",x\n', "line 2 has '1,234'.*decimal", {"decimal": "."}, [1234]),
        (
            "a,b\n01/02/2024,x\n",
            "line 2.*day_first",
            {"day_first": True},
            [dt.datetime(2024, 2, 1)],
        ),
        (
            "a;b\n1.234;0,5\n980;0,5\nnix;0,5\n",
            r"line 2 has '1\.234'.*decimal",
            {"decimal": ",", "missing_values": "nix"},
            [1234, 980, None],
        ),
        ("a;b\n1.5;x\n2,5;x\n", "text_columns", {"text_columns": "A"}, ["1.5", "2,5"]),
        ("2019,2020\n5,6\n", "line 1.*header_line", {"header_line": 1}, [5]),
        ("7,3\n5,6\n", "line 1.*header_line", {"header_line": 0}, [7, 5]),
        (
            "a\nx, y\nz\nw\n",
            "line 2 has 2 cell.*delimiter",
            {"delimiter": "tab"},
            ["x, y", "z", "w"],
        ),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(tmp_path, text, message, options, first):
    path = saved(tmp_path, text)
    with pytest.raises(InputError, match=message):
        read(path)
    assert next(iter(lists(read(path, **options)).values())) == first


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["007", "12"], ["007", "12"]),
        (["9007199254740993", "1"], [9007199254740993, 1]),
        (["9007199254740993", ""], ["9007199254740993", None]),
        (["9" * 19, "1"], ["9" * 19, "1"]),
        (["1e17", "inf", "-Infinity"], [1e17, float("inf"), float("-inf")]),
        (["+1", "-2"], [1, -2]),
        (["\uff11\uff12\uff0e\uff15", "3"], [12.5, 3]),
        (["12%", "50%"], [0.12, 0.5]),
        (["$1", "€1"], ["$1", "€1"]),
        (["NA", "EU", "APAC"], ["NA", "EU", "APAC"]),
        (["NA", "male"], [None, "male"]),
        (["NA", "NA"], [None, None]),
        (["None", "Stone"], ["None", "Stone"]),
        (["0", "1", "2", "3+", "3+"], ["0", "1", "2", "3+", "3+"]),
        (["0.50", "0.6", "nix"], ["0.50", "0.6", "nix"]),
        (["TRUE", "false", ""], [1, 0, None]),
        (["1.2.10", "1.2.11"], ["1.2.10", "1.2.11"]),
    ],
)
def test_column_types(tmp_path, values, expected):
    assert cells(column(tmp_path, values)) == expected


def test_declared_missing_values_replace_the_usual_ones(tmp_path):
    assert cells(column(tmp_path, ["NA", "Europe"], missing_values=())) == ["NA", "Europe"]
    assert cells(column(tmp_path, ["-999", "1"], missing_values="-999")) == [None, 1]


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31 14:30",
        "2024-01-31T14:30:00.000Z",
        "2024-01-31T20:00:00+05:30",
        "2024-01-31 09:30:00 -0500",
        "2024/1/31 14:30",
        "31.01.2024 14:30",
        "1/31/24 2:30 PM",
        "31-Jan-24 14:30",
        "January 31st, 2024 2:30pm",
        "Wed, 31 Jan 2024 14:30:00 GMT",
    ],
)
def test_spellings_of_a_time(tmp_path, text):
    assert cells(column(tmp_path, [text, ""])) == [dt.datetime(2024, 1, 31, 14, 30), None]


def test_the_last_row_can_decide_the_type_of_the_first(tmp_path):
    text = "n,id,day,late\n" + "1,12,01/02/2024,\n" * BATCH_ROWS + "1.5,007,13/02/2024,word\n"
    first, last = opened(saved(tmp_path, text)).batches()
    assert [v.dtype for v in first.fields.values()] == [v.dtype for v in last.fields.values()]
    assert [v[0] for v in lists(first).values()] == [1, "12", dt.datetime(2024, 2, 1), None]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,4\n5", "line 4 has 1 cell"),
        ("a,b\n1,2,3\n4,5,6\n7,8,9\n", "line . has"),
        ("a,b,c\nr1,x,y,z\nr2,u,v,w\n", "line 2 has 4 cell"),
        ('a,b\n1,"x\n2,y\n', "line 2 has a quote"),
        ("a,b\n13/01/2024,x\n01/13/2024,y\n", "line 3.*month first"),
        ("a,a\n1,2\n", "more than one column"),
        ("a,b\n", "no rows"),
        ("\n \n", "empty"),
        (bytes(range(32)) * 9, "binary"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_broken_files_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        read(saved(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "\n\n".join(map(json.dumps, RECORDS)),
        json.dumps(RECORDS, indent=1),
        "\n".join(json.dumps({k: str(v) for k, v in r.items() if v}) for r in RECORDS),
    ],
)
def test_json(tmp_path, text):
    assert lists(read(saved(tmp_path, text, "data.jsonl", "utf-8-sig"))) == EXPECTED


def test_json_keeps_nested_values_and_late_keys(tmp_path):
    text = '{"u": {"age": 1}}\n' * BATCH_ROWS + '{"e": [0.5, 2], "t": "x"}'
    fields = read(saved(tmp_path, text, "data.jsonl")).fields
    assert (fields["u.age"][0], fields["e"][-1].tolist(), fields["t"][0]) == (1, [0.5, 2], None)


def test_json_by_column_is_not_taken_for_one_row(tmp_path):
    with pytest.raises(InputError, match="whole columns"):
        read(saved(tmp_path, json.dumps(EXPECTED), "data.json"))


def test_broken_json_names_its_line(tmp_path):
    with pytest.raises(InputError, match="line 2 is not valid JSON"):
        read(saved(tmp_path, '{"a": 1}\n{"a": ', "data.jsonl"))


def test_a_workbook_with_notes_a_title_and_a_margin(tmp_path):
    table = [["Staff"], [], *([None, *row] for row in ROWS)]
    assert lists(read(workbook(tmp_path, notes=[["Read me"]], staff=table))) == EXPECTED


@pytest.mark.parametrize(("cell", "value"), [("1.585", 1585), (1.585, 1.585)])
def test_only_text_in_a_workbook_follows_its_decimal_commas(tmp_path, cell, value):
    path = workbook(tmp_path, data=[["count", "price"], [cell, "2.056,85"]])
    assert lists(read(path)) == {"count": [value], "price": [2056.85]}


def test_one_of_two_tables_must_be_chosen(tmp_path):
    path = workbook(tmp_path, old=ROWS[:2], new=ROWS)
    with pytest.raises(InputError, match="option sheet"):
        read(path)
    assert lists(read(path, sheet="New")) == EXPECTED


def test_formulas_without_results_are_noted(tmp_path):
    assert "formulas" in notes(workbook(tmp_path, data=[["a", "b"], [1, "=A2"]]))


@pytest.mark.parametrize(
    "options", [{"encoding": "klingon"}, {"delimiter": ";;"}, {"typo": 1}, {"image_mean": 0.5}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValidationError):
        ReadOptions(**options)
