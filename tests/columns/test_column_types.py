import json

import numpy as np
import onnx
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ovl_audit as oa
from ovl_audit.auditing.reading import open_reference
from ovl_audit.model.source import open_model
from ovl_audit.rows import Rows
from tests.encoding.fitting import fit, text

ROWS = 300
WORDS = ["the", "parcel", "came", "on", "time", "and", "works", "well"]


def amounts(rng, moved):
    return rng.lognormal(7 + 3 * moved, 1, ROWS)


def sentences(rng, moved):
    return [" ".join(rng.choice(WORDS, 7)) + " refund" * moved for _ in range(ROWS)]


#: Each column's type, and its values on a side (0 or 1) that has or has not moved.
COLUMNS = {
    "total": ("number", lambda r, side, moved: [" ", *(f"{v:.2f}" for v in amounts(r, moved)[1:])]),
    "price": ("number", lambda r, side, moved: [f"${v:,.2f}" for v in amounts(r, moved)]),
    "rent": (
        "number",
        lambda r, side, moved: [f"{v:.2f} €".replace(".", ",") for v in amounts(r, moved)],
    ),
    "year_built": ("number", lambda r, side, moved: r.integers(1900, 1960, ROWS) + 60 * moved),
    "paid": (
        "boolean",
        lambda r, side, moved: np.where(r.random(ROWS) < 0.1 + 0.8 * moved, "true", "false"),
    ),
    "store_id": ("category", lambda r, side, moved: r.integers(0, 1 if moved else 100, ROWS)),
    "town": (
        "category",
        lambda r, side, moved: r.choice(["Lima"] if moved else [" Oslo", "Oslo", "N/A"], ROWS),
    ),
    "review": ("text", lambda r, side, moved: sentences(r, moved)),
    "InvoiceNo": ("id", lambda r, side, moved: 5000 + 100 * side + np.arange(ROWS) // 3),
    "loaded": ("timestamp", lambda r, side, moved: np.full(ROWS, 20240131 + 98 * side)),
    "day": (
        "timestamp",
        lambda r, side, moved: [f"2024-0{side + 1}-{d}" for d in r.integers(10, 28, ROWS)],
    ),
}


def tables(names, moved=None, seed=0):
    rng = np.random.default_rng(seed)
    return [
        pd.DataFrame(
            {"a": rng.normal(size=ROWS)}
            | {name: COLUMNS[name][1](rng, side, bool(side) and name == moved) for name in names}
        )
        for side in (0, 1)
    ]


def forms(frame, stem):
    frame.to_csv(stem.with_suffix(".csv"), index=False)
    frame.to_parquet(stem.with_suffix(".parquet"))
    return [stem.with_suffix(".csv"), stem.with_suffix(".parquet"), frame, pl.from_pandas(frame)]


def types(result):
    return {column.name: column.type for column in result.columns}


@pytest.mark.slow
@settings(max_examples=3, deadline=None, derandomize=True, database=None)
@given(st.permutations(list(COLUMNS)), st.integers(6, len(COLUMNS)), st.integers(0, 99))
def test_every_format_gives_the_same_decisions_and_verdict(tmp_path_factory, order, count, seed):
    names, folder = order[-count:], tmp_path_factory.mktemp("forms")
    before, now = tables(names, moved=names[0], seed=seed)
    references, currents = forms(before, folder / "before"), forms(now, folder / "now")
    # Each form is compared with another, and so each is once on either side.
    results = [oa.audit(None, references[i], currents[i - 1], alpha=0.01) for i in range(4)]
    is_feature = COLUMNS[names[0]][0] not in ("id", "timestamp")
    for result in results:
        assert types(result) == {"a": "number"} | {name: COLUMNS[name][0] for name in names}
        assert [c.reason for c in result.columns] == [c.reason for c in results[0].columns]
        assert result.verdict == ("drift" if is_feature else "clean")
        assert result.drift.p_value == pytest.approx(results[0].drift.p_value)


@pytest.mark.parametrize("name", list(COLUMNS)[:8])
def test_a_feature_that_moved_is_named_and_bookkeeping_gets_one_warning(name):
    result = oa.audit(None, *tables([name, "InvoiceNo", "loaded"], moved=name))
    assert (result.verdict, result.drift.features[0].name) == ("drift", name)
    [warning] = [w for w in result.warnings if "Left out" in w]
    assert "'InvoiceNo' (id), 'loaded' (timestamp)" in warning


def test_free_text_alone_is_compared_and_its_words_are_named_unless_private():
    before, now = (t[["review"]] for t in tables(["review"], moved="review"))
    baseline = oa.Baseline.fit(None, before)
    assert "'refund' in 100% of rows, up from 0%" in baseline.audit(now).drift.features[0].change
    assert "refund" not in json.dumps(baseline.audit(now, include_data=False).to_dict())


def test_dates_within_sentences_are_no_drift():
    before, now = tables(["review", "day"])
    sides = ({"note": before.review + " " + table.day} for table in (before, now))
    result = oa.audit(None, *sides)
    assert (result.verdict, types(result)) == ("clean", {"note": "text"})


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("paid", lambda c: c == "true"),
        ("rent", lambda c: c.str[:-2].str.replace(",", ".").astype(float)),
    ],
)
def test_text_on_one_side_equals_values_on_the_other(name, typed):
    written, _ = tables([name])
    parsed = written.assign(**{name: typed(written[name])})
    for reference in (written, parsed):
        baseline = oa.Baseline.fit(None, reference)
        pd.testing.assert_frame_equal(baseline.score_rows(written), baseline.score_rows(parsed))


def test_a_stray_word_is_named_and_the_column_stays_a_number():
    before, now = tables(["total"])
    before.loc[5, "total"], now.loc[7, "total"] = "tbc", "12.5O"
    result = oa.audit(None, before, now)
    assert types(result)["total"] == "number"
    assert all(f"{word!r} in 'total'" in " ".join(result.warnings) for word in ("tbc", "12.5O"))


@pytest.mark.parametrize("marker", ["unknown", -999])
def test_missing_values_apply_to_frames(marker):
    before, now = tables([])
    now = pd.DataFrame({"a": [marker] * 4 + now.a.tolist()[4:]})
    result = oa.audit(None, before, now, missing_values=[marker])
    assert "'a' (4 of 300, against 0 of 300)" in " ".join(result.warnings)


def test_declared_types_win_and_are_saved(tmp_path):
    before, now = tables(["InvoiceNo", "year_built", "store_id", "total"], moved="total")
    before["rooms"] = now["rooms"] = ["4+"] + ["1", "2", "3"] * 99 + ["1", "2"]
    before.to_csv(tmp_path / "before.csv", index=False)
    declared = {
        "total": "ignore",
        "year_built": "category",
        "store_id": "number",
        "rooms": "category",
    }
    oa.Baseline.fit(None, tmp_path / "before.csv", column_types=declared).save(tmp_path / "saved")
    result = oa.Baseline.load(tmp_path / "saved").audit(now)
    assert (result.verdict, types(result)) == (
        "clean",
        {"a": "number", "InvoiceNo": "id"} | declared,
    )
    assert oa.audit(
        None, before, now, column_types={"invoice no": "number", "total": "id"}
    ).drift.detected
    with pytest.raises(oa.InputError, match="column_types names 'totl'"):
        oa.audit(None, before, now, column_types={"totl": "id"})


def test_a_declared_type_is_read_or_refused_and_never_all_missing():
    before, now = {"ok": ["yes", "No"] * 100}, {"ok": ["yes"] * 200}
    [moved] = oa.audit(None, before, now, column_types={"ok": "boolean"}).drift.features
    assert moved.change.startswith("true in 100% of rows, up from")
    with pytest.raises(oa.InputError, match="none of its values is one"):
        oa.audit(None, before, now, column_types={"ok": "number"})


def test_a_column_that_rises_through_both_sides_is_compared_with_a_warning():
    before, now = tables([])
    wave = np.arange(ROWS) // 100
    result = oa.audit(None, before.assign(wave=wave), now.assign(wave=wave + 3))
    assert result.verdict == "drift"
    assert "as counters and clocks do: 'wave'" in " ".join(result.warnings)


@pytest.mark.parametrize(("old", "new"), [(41, 42), ("EUR", "USD")])
def test_a_constant_that_changed_is_drift_with_a_warning(old, new):
    before, now = tables([])
    result = oa.audit(None, before.assign(lot=old, same=old), now.assign(lot=new, same=old))
    assert result.verdict == "drift"
    assert "load stamps do: 'lot'. If" in " ".join(result.warnings)


@pytest.mark.parametrize(
    "spell",
    [
        lambda v: f"{v / 100:.2f} kg",
        lambda v: f"{v / 100:.2f}km/h".replace(".", ","),
        lambda v: str(v) if v % 10 else "refused",
    ],
)
def test_numbers_with_a_unit_or_among_a_few_words_are_numbers(spell, tmp_path):
    rng = np.random.default_rng(0)
    before, same, moved = (
        pd.DataFrame({"size": map(spell, rng.integers(low, low + 30_000, ROWS))})
        for low in (10_000, 10_000, 40_000)
    )
    before.to_csv(tmp_path / "before.csv", index=False)
    oa.Baseline.fit(None, tmp_path / "before.csv", alpha=0.01).save(tmp_path / "saved")
    results = list(map(oa.Baseline.load(tmp_path / "saved").audit, (same, moved)))
    assert [result.verdict for result in results] == ["clean", "drift"]
    assert results[1].drift.features[0].change.startswith("mean rose")


def test_another_unit_is_named_and_never_read_as_the_same():
    before, now = ({"w": [f"{i * i % 97} {unit}" for i in range(ROWS)]} for unit in ("g", "kg"))
    result = oa.audit(None, before, now)
    assert result.verdict == "drift"
    assert "'0 kg' in 'w'" in " ".join(result.warnings)


def test_booleans_equal_the_yes_and_no_of_the_reference():
    before = pd.DataFrame({"ok": ["Yes", "No", "No"] * 100})
    baseline = oa.Baseline.fit(None, before)
    pd.testing.assert_frame_equal(baseline.score_rows(before), baseline.score_rows(before == "Yes"))


def test_rare_categories_that_all_become_one_new_value_are_drift():
    rng = np.random.default_rng(0)
    before, same = (
        table.assign(postcode=[f"Z{i}" for i in rng.integers(0, 5000, ROWS)])
        for table in tables([])
    )
    baseline = oa.Baseline.fit(None, before, alpha=0.01)
    assert baseline.audit(same).verdict == "clean"
    result = baseline.audit(same.assign(postcode="none given"))
    assert (result.verdict, result.drift.features[0].name) == ("drift", "postcode")


def test_an_id_is_still_one_when_every_row_was_logged_twice():
    rng = np.random.default_rng(0)
    table = {"token": text(rng.bytes(8).hex() for _ in range(ROWS)), "a": rng.normal(size=ROWS)}
    assert fit({name: np.tile(values, 2) for name, values in table.items()}).columns == ("a",)


def test_a_held_out_vocabulary_tells_new_values_from_rare_ones():
    rng = np.random.default_rng(0)
    reference, fresh, other = (
        Rows({"postcode": text(f"Z{i}" for i in rng.integers(low, low + 2000, 5000))})
        for low in (0, 0, 2000)
    )
    encoder = fit(reference.fields).refit(reference.take(slice(2500)))
    sides = reference.take(slice(2500, None)), fresh, other
    held_out, clean, moved = (np.mean(encoder.encode(side)[:, -2] > 0) for side in sides)
    assert (held_out, moved) == (pytest.approx(clean, abs=0.04), 1)
    assert clean < 0.35
    assert not encoder.novelties(reference).new_rows


def test_a_model_is_fed_text_as_it_was_written():
    before, now = tables(["paid", "InvoiceNo"])
    seen = set()

    def model(frame):
        seen.update(frame.paid)
        return frame.a.to_numpy()

    result = oa.audit(model, before, now.assign(paid=now.paid == "true"))
    assert seen == {"true", "false"}
    assert all(column.compared for column in result.columns)


def test_a_file_keeps_as_written_what_a_string_input_takes(tmp_path):
    model = onnx.parser.parse_model(
        '<ir_version: 8, opset_import: ["": 17]> g (string[N] size) => (string[N] y) '
        "{ y = Identity(size) }"
    )
    (tmp_path / "t.csv").write_text("size,a\n1.50,1.50\n2.00,2.00\n")
    [rows] = open_reference(tmp_path / "t.csv", oa.Settings(), open_model(model)).batches()
    assert (rows.fields["size"].tolist(), rows.fields["a"].tolist()) == (["1.50", "2.00"], [1.5, 2])
