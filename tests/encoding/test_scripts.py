"""Text in any script is compared by whole words, and no character stops an audit."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit.backdoor.text.field import Words
from ovl_audit.encoding.strings import TextColumn
from ovl_audit.rows import Rows
from ovl_audit.word_boundaries import count_words, split_units
from tests.data.reading import read, saved
from tests.released.names import FOLDER

#: The usual words, the new ones, and what stands between words.
LANGUAGES = {
    "hindi": ("सामान बहुत अच्छा है जल्दी मिला कीमत सही", "खराब देरी वापसी", " "),
    "tamil": ("பொருள் மிகவும் நல்லது விரைவாக வந்தது விலை சரி கடை", "மோசம் தாமதம் உடைந்தது", " "),
    "thai": ("สินค้า ดี มาก ส่ง เร็ว ราคา ถูก ชอบ", "เสีย ช้า คืนเงิน", ""),
    "khmer": ("ទំនិញ ល្អ ណាស់ ដឹក លឿន តម្លៃ ថោក ហាង", "ខូច យឺត បាត់", ""),
}


def reviews(rng, words, gap):
    texts = [gap.join(rng.choice(words.split(), rng.integers(6, 14))) for _ in range(200)]
    return pd.DataFrame({"review": texts, "price": rng.normal(size=200)})


@pytest.mark.parametrize("language", LANGUAGES)
def test_new_words_are_drift_and_only_whole_ones_are_named(language):
    usual, new, gap = LANGUAGES[language]
    rng = np.random.default_rng(0)
    baseline = oa.Baseline.fit(None, reviews(rng, usual, gap))
    assert baseline.audit(reviews(rng, usual, gap)).verdict == "clean"
    result = baseline.audit(reviews(rng, f"{usual} {new} {new}", gap))
    assert (result.verdict, result.columns[0].type) == ("drift", "text")
    named = set(result.drift.features[0].change.split("'")[1::2])
    if gap:
        assert set(new.split()) <= named <= set(f"{usual} {new}".split())
    else:
        assert not named


def test_thai_codes_are_still_ids():
    rows = {"plate": [f"กข{7 * n + 1000}" for n in range(200)], "price": np.sin(np.arange(200))}
    assert oa.audit(None, rows, rows).columns[0].type == "id"


@pytest.mark.parametrize(
    "units",
    [
        ["שָׁלוֹם", "עוֹלָם"],
        ["می\u200cرود", "!"],
        ["cafe\u0301", "snake_case", "42"],
        ["👩\u200d👧", "🇫🇷", "ok"],
    ],
)
def test_marks_and_joiners_stay_in_their_word(units):
    assert split_units(" ".join(units)) == units


def test_a_trigger_is_neither_found_nor_put_inside_a_letter():
    field = Words("t")
    rows = Rows({"t": np.array(["ดีมาก", "ดมาก"], object)})
    assert field.carries(rows, field.split("ด")).tolist() == [False, True]
    assert field.insert(rows, ["cf", "cf"], [1]).fields["t"][0] == "ดี cf มาก"


def test_a_released_baseline_goes_on_cutting_words_as_it_did(tmp_path):
    def buckets(column, text):
        out = np.empty((1, column.width), np.float32)
        column.encode({column.field: np.array([text], object)}, out)
        return out[0, 2:].tolist()

    released = oa.Baseline.load(FOLDER / "1/table")
    for baseline in (released, oa.Baseline.load(released.save(tmp_path))):
        column = baseline._reference.pipeline.encoder.texts[0]
        assert buckets(column, "देरी") == buckets(column, "द े र ी")
    fitted = TextColumn.fit(column.field, np.array(["देरी"], object))
    assert np.count_nonzero(buckets(fitted, "देरी")) == 1
    assert buckets(fitted, "It's late, 2 days") == buckets(
        replace(fitted, whole_words=False), "It's late, 2 days"
    )


HALF = "cut \ud83d"


@pytest.mark.parametrize(
    "make",
    [
        lambda: [{HALF: HALF}, {HALF: "b"}],
        lambda: {HALF: [HALF, "b"]},
        lambda: {HALF: np.array([HALF, "b"])},
        lambda: {HALF: pd.Series([HALF, "b"], dtype=object)},
        lambda: {HALF: pd.Series([HALF, "b"], dtype="string[python]")},
    ],
)
def test_half_an_emoji_is_read_as_its_escape(make):
    assert {name: list(v) for name, v in read(make()).fields.items()} == {
        r"cut \ud83d": [r"cut \ud83d", "b"]
    }


def test_half_an_emoji_stops_no_audit_save_or_page(tmp_path):
    rng = np.random.default_rng(0)
    records = (
        reviews(rng, "it came late and was broken", " ").assign(town="York").to_dict("records")
    )
    records[3] |= {"review": HALF, "town": HALF, "tags": [HALF], HALF: 1}
    log = saved(tmp_path, "\n".join(map(json.dumps, records)), "log.jsonl")
    oa.Baseline.fit(None, log, columns=["review", "town", "price"]).save(tmp_path / "baseline")
    current = [{**row, "town": "new \ude00", "id": f"{n}\ud83d"} for n, row in enumerate(records)]
    del current[3]["tags"]
    result = oa.Baseline.load(tmp_path / "baseline").audit(current, id_column="id")
    result.save(tmp_path / "audit")
    assert (result.verdict, len(result.rows)) == ("drift", 200)
    written = json.loads((tmp_path / "audit/audit.json").read_text("utf-8"))
    assert "ude00" in " ".join(written["warnings"])
    assert "ude00" in (tmp_path / "audit/report.html").read_text("utf-8")


def test_ethiopic_words_are_counted_at_their_own_separator():
    assert count_words("ሰላም፡ለዓለም፡ነው") == 3
