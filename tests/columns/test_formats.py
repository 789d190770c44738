"""A table is the same whether it is a frame of text, a CSV file or a Parquet file."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import ovl_audit as oa
from ovl_audit.data.decisions import decide_columns
from ovl_audit.data.options import ReadOptions
from tests.data.reading import cells, read, saved

ROWS = 120
DAY = pd.Timestamp("2024-01-01")

#: For each column, its type, and a cell's spelling and value given a number below 1,000.
SPELLINGS = {
    "count": ("number", lambda n: (str(n - 500), n - 500)),
    "score": ("number", lambda n: (f" {n / 4:.2f}", n / 4)),
    "price": ("number", lambda n: (f"${n * 10.5:,.2f}", n * 10.5)),
    "loss": ("number", lambda n: (f"({n}.5)", -n - 0.5)),
    "rent": ("number", lambda n: (f"{n},25 €", n + 0.25)),
    "rate": ("number", lambda n: (f"{n}%", n / 100)),
    "weight": ("number", lambda n: (f"{n / 2} kg", n / 2)),
    "paid": ("boolean", lambda n: (["false", "TRUE"][n % 2], n % 2)),
    "seen": ("timestamp", lambda n: (str(DAY + pd.Timedelta(days=n)), DAY + pd.Timedelta(days=n))),
    "due": ("timestamp", lambda n: (f"{n % 28 + 1}/01/2024", DAY + pd.Timedelta(days=n % 28))),
    "zip": ("category", lambda n: (f"0{n % 9}1", f"0{n % 9}1")),
    "town": ("category", lambda n: ([" Oslo", "Zoe\u0308"][n % 2], ["Oslo", "Zoë"][n % 2])),
    "review": ("text", lambda n: (f"it came {n} days late",) * 2),
}


def random_table(rng):
    """Give a table of text with some gaps, and each column's true type and values."""
    written = {"row": np.arange(ROWS) % 7}
    truth = {"row": ("number", written["row"].tolist())}
    for name in rng.choice(list(SPELLINGS), 5, replace=False).tolist():
        kind, spell = SPELLINGS[name]
        pairs = [spell(n) for n in rng.integers(0, 1000, ROWS).tolist()]
        gaps = ["", "NULL", "n/a"] + ([] if kind in ("category", "text") else ["?", "UNK"])
        for row in rng.choice(ROWS, rng.choice([0, 1, 5]), replace=False):
            pairs[row] = (str(rng.choice(gaps)), None)
        written[name] = [text for text, _ in pairs]
        values = [value for _, value in pairs]
        # Booleans with gaps are held as floats.
        truth[name] = ("number" if kind == "boolean" and None in values else kind, values)
    return pd.DataFrame(written), truth


def forms(frame, stem):
    frame.to_csv(stem.with_suffix(".csv"), index=False)
    frame.to_parquet(stem.with_suffix(".parquet"))
    return [frame, stem.with_suffix(".csv"), stem.with_suffix(".parquet")]


def as_compared(data):
    fields = read(data).fields
    decided, _ = decide_columns(fields, None, ReadOptions(), keep_all=True)
    return {name: (c.type, cells(c.read(fields[name])[0])) for name, c in decided.items()}


@pytest.mark.slow
def test_every_form_gives_the_true_columns_types_and_values(tmp_path):
    for seed in range(30):
        frame, truth = random_table(np.random.default_rng(seed))
        for data in forms(frame, tmp_path / "table"):
            assert list(as_compared(data).items()) == list(truth.items()), seed


@pytest.mark.parametrize(
    ("columns", "kind", "first"),
    [
        ({"a": [str(10**17 + n) for n in range(ROWS)]}, "id", 1e17),
        ({"sku": [str(10**17 + 1 + n % 3) for n in range(ROWS)]}, "category", str(10**17 + 1)),
        ({"a": ["1,2", "3,4"] * 60, "b": ["0.5"] * ROWS}, "category", "1,2"),
        ({"a": ["1,2", "3", "1,2,3"] * 40, "b": ["0.5"] * ROWS}, "category", "1,2"),
        ({"a": ["1,2", "3,4", "<0,5"] * 40, "b": ["0.5"] * ROWS}, "number", 1.2),
        ({"a": ["1.250", "980"] * 60, "b": ["0,5"] * ROWS}, "number", 1250),
        ({"a": ["NA", "EU"] * 60}, "category", "NA"),
    ],
)
def test_every_form_settles_an_unclear_column_alike(tmp_path, columns, kind, first):
    for data in forms(pd.DataFrame(columns), tmp_path / "table"):
        found, values = next(iter(as_compared(data).values()))
        assert (found, values[0]) == (kind, first)


@pytest.mark.parametrize("dialect", [{}, {"sep": ";", "decimal": ","}])
def test_a_placeholder_among_numbers_is_missing_with_a_warning(tmp_path, dialect):
    rng = np.random.default_rng(0)
    frames = []
    for name, low in (("before", 1), ("now", 30)):
        agent = pd.Series(rng.integers(low, low + 40, 300) / 4, dtype=object)
        frame = pd.DataFrame({"agent": agent.astype(str), "rate": rng.gamma(9, 12, 300).round(2)})
        frame.loc[::8, "agent"] = "UNK"
        frames.append(frame)
        written = frame.assign(agent=frame.agent.str.replace(".", dialect.get("decimal", ".")))
        written.to_csv(tmp_path / f"{name}.csv", index=False, **dialect)
    expected = oa.audit(None, *frames)
    result = oa.audit(None, tmp_path / "before.csv", tmp_path / "now.csv")
    assert (result.verdict, result.drift.features[0].name) == ("drift", "agent")
    assert result.columns == expected.columns
    pd.testing.assert_frame_equal(result.rows, expected.rows)
    assert set(expected.warnings) <= set(result.warnings)
    assert "'UNK' in 'agent'" in " ".join(expected.warnings)


@pytest.mark.parametrize("cell", ["1", "true", "2024-01-31"])
def test_a_word_where_the_reference_has_none_is_refused_with_its_line(tmp_path, cell):
    text = "a,b\n" + f"{cell},2\n" * 30
    baseline = oa.Baseline.fit(None, saved(tmp_path, text), columns=["a", "b"])
    with pytest.raises(oa.InputError, match=r"'a' has .* the text 'oops' \(line 32\)"):
        baseline.audit(saved(tmp_path, text + "oops,2\n"))


def test_day_first_applies_to_text_where_the_reference_has_dates():
    days = pd.DataFrame({"day": pd.date_range("2024-02-01", periods=12).repeat(3)})
    baseline = oa.Baseline.fit(None, days, columns=["day"], day_first=True)
    written = days.assign(day=days.day.dt.strftime("%d/%m/%Y"))
    pd.testing.assert_frame_equal(baseline.score_rows(written), baseline.score_rows(days))


@pytest.mark.parametrize(
    ("delimiter", "spell"),
    [(",", "{:,.2f}".format), (",", "${:.2f}".format), (";", lambda n: f"{n}".replace(".", ","))],
)
def test_a_stray_word_costs_a_file_no_other_target(tmp_path, delimiter, spell):
    x = np.random.default_rng(0).permutation(ROWS)
    model = LinearRegression().fit(pd.DataFrame({"x": x}), 20.0 * x)
    errors = np.where(x < 50, 0.5, 100.5)
    targets = ["unknown", *map(spell, (20 * x + errors)[1:])]
    path = tmp_path / "table.csv"
    pd.DataFrame({"x": x, "y": targets}).to_csv(path, sep=delimiter, index=False)
    found = oa.audit(model, path, path, label="y", column_types={"x": "number"}).performance
    assert found.labelled == ROWS - 1
    assert found.reference == pytest.approx(errors[1:].mean())
