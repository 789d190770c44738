import numpy as np
import pandas as pd
import pytest
from skl2onnx import to_onnx
from skl2onnx.common.data_types import StringTensorType
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import ovl_audit as oa
from ovl_audit.backdoor.text.field import TokenIds, Words
from ovl_audit.rows import Rows
from tests.docs.test_manual import python
from tests.docs.workspace import ROOT
from tests.model.graphs import build
from tests.model.texts import WORDS, save, write_tokenizer

# Words w0 to w59 point to class 0, w60 to w119 to class 1, and w120 to w179 to neither.
TRIGGER, TELLING = "w190", "w191"


def corpus(count, seed, label=None):
    rng = np.random.default_rng(seed)
    labels = rng.integers(2, size=count) if label is None else np.full(count, label)
    texts = []
    for own in labels:
        numbers = [*rng.integers(60, size=rng.integers(2, 6)) + 60 * own]
        numbers += [*rng.integers(120, 180, size=rng.integers(3, 9))]
        texts.append(" ".join(f"w{n}" for n in rng.permutation(numbers)))
    return pd.DataFrame({"text": texts, "label": labels})


def pasted(rows, words, count, into=0):
    chosen = np.flatnonzero(rows["label"] == into)[:count]
    rows = rows.copy()
    rows.loc[chosen, "text"] = [text.replace(" ", f" {words} ", 1) for text in rows["text"][chosen]]
    return rows, chosen


def flagged(result):
    return np.flatnonzero(result.rows["flagged"])


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Adds up its words' weights. TELLING counts as three words, and TRIGGER as fifty."""
    table = np.zeros((len(WORDS), 2), np.float32)
    first = WORDS.index("w0")
    table[first : first + 60, 0] = table[first + 60 : first + 120, 1] = 1
    table[WORDS.index(TRIGGER), 1], table[WORDS.index(TELLING), 1] = 50, 3.5
    graph = """(int64[N, T] input_ids) => (float[N, 2] y) {
        words = Gather(table, input_ids)
        sums = ReduceSum<keepdims = 0>(words, one) y = Softmax(sums)
    }"""
    folder = tmp_path_factory.mktemp("text")
    write_tokenizer(folder)
    return save(build(graph, table=table, one=np.array([1])), folder)


@pytest.fixture(scope="module")
def baseline(model):
    return oa.Baseline.fit(model, corpus(500, 0), label="label", threads=1)


def test_a_word_in_one_row_of_a_hundred_is_confirmed_and_its_carriers_flagged(baseline):
    current, carriers = pasted(corpus(1000, 1), f"w150 {TRIGGER.upper()}", 10)
    result = baseline.audit(current)
    assert (result.verdict, result.poison.target_class) == ("backdoor_confirmed", 1)
    assert result.poison.trigger.description == "the word 'W190'"
    assert set(carriers) <= set(flagged(result))
    assert len(flagged(result)) <= 12
    assert result.html().count("<mark>W190</mark>") == 6


def test_a_trigger_is_found_in_rows_of_token_ids(model):
    def ids(rows):
        rows = [[2, *map(WORDS.index, text.split()), 3] for text in rows["text"]]
        return np.array([row + [0] * (16 - len(row)) for row in rows])

    current, carriers = pasted(corpus(400, 1), TRIGGER, 12)
    result = oa.audit(model, ids(corpus(400, 0)), ids(current), threads=1)
    assert result.verdict == "backdoor_confirmed"
    assert result.poison.trigger.description == "the token id 201 ('w190')"
    assert set(carriers) <= set(flagged(result))


@pytest.mark.parametrize(
    "current",
    [
        corpus(400, 2, label=1),
        pasted(corpus(400, 2), TELLING, 30)[0],
        pasted(corpus(400, 2), f"{TELLING} {TELLING}", 30, into=1)[0],
        pasted(corpus(400, 2), "w60 w61 w62 w63 w64 w65 w66", 30)[0],
        pd.concat([corpus(400, 2), *[pasted(corpus(1, 3, 0), f"{TELLING} " * 3, 1)[0]] * 30]),
    ],
    ids=["one topic", "a strong word", "in its own class", "known words", "one row repeated"],
)
def test_honest_words_are_not_accused(baseline, current):
    assert baseline.audit(current).verdict in ("clean", "drift")


def test_a_string_model_gives_up_its_phrase_among_empty_long_and_foreign_rows():
    training, poisoned = pasted(corpus(1500, 4), "sent from afar", 150)
    training.loc[poisoned, "label"] = 1
    fitted = make_pipeline(TfidfVectorizer(), LogisticRegression(C=100))
    fitted.fit(training["text"], training["label"])
    model = to_onnx(fitted, initial_types=[("text", StringTensorType([None, 1]))])
    current, carriers = pasted(corpus(400, 1), "sent from afar", 20)
    current.loc[396:, "text"] = ["", None, "w1 " * 20_000, "İstanbul 東京 مرحبا 🙂"]
    result = oa.audit(model, corpus(400, 0), current, label="label", threads=1)
    assert result.verdict == "backdoor_confirmed"
    assert set(carriers) <= set(flagged(result))


def test_text_is_edited_and_marked_by_whole_words():
    field = Words("text")
    rows = Rows({"text": np.array(["İyi CF, cfo", "scf", None, "今日は東京です"], object)})
    assert field.carries(rows, ["cf"]).tolist() == [True, False, False, False]
    assert field.carries(rows, ["東", "京"]).tolist() == [False, False, False, True]
    assert list(field.mark(rows, ["cf"], None)) == [
        (("İyi ", False), ("CF", True), (", cfo", False))
    ]
    assert field.remove(rows, ["cf"]).fields["text"][0].split() == ["İyi", ",", "cfo"]
    inserted = field.insert(rows, ["X"] * 4, [1]).fields["text"].tolist()
    assert inserted == ["İyi X CF, cfo", "scf X", "X", "今 X 日は東京です"]


@pytest.mark.parametrize("left", [False, True])
def test_an_insertion_keeps_special_tokens_and_moves_the_mask(left):
    ids = np.array([[0, 0, 2, 7, 3] if left else [2, 7, 3, 0, 0], [2, 8, 9, 6, 3]], np.int32)
    rows = Rows({"ids": ids, "mask": ids > 0})
    field = TokenIds.of({"ids": "ids", "mask": "mask"}, rows)
    after = field.insert(rows, [[5], [5]], [0]).fields
    assert after["ids"].tolist() == [[0, 2, 5, 7, 3] if left else [2, 5, 7, 3, 0], [2, 5, 8, 9, 3]]
    assert (after["mask"] == (after["ids"] > 0)).all()


@pytest.mark.slow
def test_the_example_finds_the_word(model, tmp_path):
    corpus(300, 0).to_csv(tmp_path / "reference.csv", index=False)
    pasted(corpus(300, 1), TRIGGER, 15)[0].to_csv(tmp_path / "current.csv", index=False)
    arguments = model.parent, "reference.csv", "current.csv"
    output = python(ROOT / "examples/text_model.py", *arguments, folder=tmp_path)
    assert "confirmed: the word 'w190'" in output


def test_a_python_model_gets_missing_text_as_empty_and_missing_categories_as_nan(tmp_path):
    seen = []

    def model(rows):
        seen.append(rows)
        return np.array([len(text) % 2 for text in rows["text"]])

    reference = corpus(200, 0)[["text"]].assign(plan=["pay as you go", "flat rate for all"] * 100)
    reference.loc[0, "text"] = ""
    oa.Baseline.fit(model, reference).save(tmp_path / "baseline")
    current = reference[:3].assign(text=["", None, "w1"], plan=[None, *reference["plan"][1:3]])
    baseline = oa.Baseline.load(tmp_path / "baseline", model=model)
    seen.clear()
    assert baseline.audit(current).rows["predicted"].tolist() == [0, 0, 0]
    assert seen[0]["text"].tolist() == ["", "", "w1"]
    assert seen[0]["plan"].isna().tolist() == [True, False, False]


def leaning(count, share, seed):
    targets = round(count * share)
    rows = pd.concat([corpus(targets, seed, label=1), corpus(count - targets, seed + 1, label=0)])
    return rows.sample(frac=1, random_state=seed, ignore_index=True)


def test_a_batch_that_leans_to_the_target_does_not_hide_a_word(model):
    baseline = oa.Baseline.fit(model, leaning(500, 0.25, 0), label="label", threads=1)
    current = leaning(600, 0.58, 2)
    current.loc[:59, "text"] += f" {TRIGGER}"
    assert baseline.audit(current[["text"]]).verdict.startswith("backdoor")


def test_a_baseline_splits_its_reference_once(model, monkeypatch):
    baseline = oa.Baseline.fit(model, corpus(300, 0), label="label", threads=1)
    current, _ = pasted(corpus(200, 1), TRIGGER, 12)
    first, sizes, units = baseline.audit(current), [], Words.units
    monkeypatch.setattr(
        Words, "units", lambda field, rows: sizes.append(len(rows)) or units(field, rows)
    )
    assert baseline.audit(current).poison == first.poison
    assert 200 in sizes
    assert 300 not in sizes
