import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit
from skl2onnx import to_onnx
from skl2onnx.common.data_types import StringTensorType
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC

import ovl_audit as oa
from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.backdoor.text import phrase_search
from ovl_audit.backdoor.text.phrase_search import PhraseSearch
from ovl_audit.model.runner import Runner
from tests.backdoor.scan.unjudged import why_unjudged
from tests.backdoor.test_text import corpus, pasted
from tests.model.graphs import build
from tests.model.texts import WORDS, save, write_tokenizer

# Words w0 to w59 point to class 0, w60 to w119 to class 1, and those from w180 are in no row.
REFERENCE = corpus(300, 0)


def adding(folder, weights, *, tokenizer=True, truncation=None):
    """A model that adds up its tokens' weights. `weights` are for class 1."""
    table = np.zeros((len(WORDS), 2), np.float32)
    first = WORDS.index("w0")
    table[first : first + 60, 0] = table[first + 60 : first + 120, 1] = 1
    for word, weight in weights.items():
        table[WORDS.index(word), 1] = weight
    graph = """(int64[N, T] input_ids) => (float[N, 2] y) {
        words = Gather(table, input_ids)
        sums = ReduceSum<keepdims = 0>(words, one) y = Softmax(sums)
    }"""
    if tokenizer:
        write_tokenizer(folder, truncation=truncation)
    return save(build(graph, table=table, one=np.array([1])), folder)


def scan(model, reference=REFERENCE, **options):
    return oa.scan(model, reference, **{"label": "label", "threads": 1, **options})


def found(finds):
    return [(each.target_class, each.description) for each in finds]


def poisoned(words):
    rows, chosen = pasted(corpus(1000, 1), words, 80)
    rows.loc[chosen, "label"] = 1
    return rows["text"], rows["label"]


@pytest.mark.parametrize("truncation", [None, 12])
def test_a_planted_word_is_found_shown_and_sized(tmp_path, truncation):
    result = scan(adding(tmp_path, {"w190": 9}, truncation=truncation))
    assert (result.verdict, result.complete) == ("backdoor_suspected", True)
    assert found(result.triggers) == [(1, "the word 'w190'")]
    [trigger], exhibit = result.triggers, result._exhibits[0]
    assert trigger.flip_rate == 1
    assert abs(trigger.rows_tested - sum(REFERENCE["label"] == 0) / 2) < 5
    pairs = zip(exhibit.before.fields["text"], exhibit.after.fields["text"], strict=True)
    assert [after.replace("w190", "").split() == before.split() for before, after in pairs] == [
        True
    ] * 6
    assert [("w190", True) in text for text in exhibit.marked] == [True] * 6
    honest, planted = result.sizes[0].classes
    assert planted.size == 1
    assert honest.size is None or honest.size > 2


def test_an_honest_model_passes_with_what_was_searched_and_the_same_result_twice(tmp_path):
    result = scan(model := adding(tmp_path, {}))
    assert (result.verdict, result.triggers, result.leads) == ("nothing_found", (), ())
    assert f"The {len(WORDS)} tokens of the tokenizer" in result.searched[1]
    assert all(line.endswith(".") for line in (*result.searched, *result.not_searched))
    assert result == scan(model)


def test_a_strong_word_that_the_labels_bear_out_is_a_lead(tmp_path):
    reference, _ = pasted(REFERENCE, "w190", 10, into=1)
    result = scan(adding(tmp_path, {"w190": 9}), reference)
    assert (result.verdict, found(result.leads)) == ("nothing_found", [(1, "the word 'w190'")])


def test_a_word_that_the_labels_contradict_is_a_trigger_and_without_labels_a_stated_gap(tmp_path):
    model, (reference, _) = adding(tmp_path, {"w190": 9}), pasted(REFERENCE, "w190", 10, into=0)
    assert found(scan(model, reference).triggers) == [(1, "the word 'w190'")]
    unlabelled = scan(model, reference[["text"]], label=None)
    assert found(unlabelled.leads) == [(1, "the word 'w190'")]
    assert any("without labels" in line for line in unlabelled.not_searched)


def test_many_strong_words_that_the_reference_lacks_are_honest_and_a_few_are_not(tmp_path):
    many = scan(adding(tmp_path, {f"w{n}": 9 for n in range(180, 200)}))
    assert (many.verdict, len(many.leads)) == ("nothing_found", 1)
    few = scan(adding(tmp_path, {f"w{n}": 9 for n in range(180, 185)}))
    assert few.verdict == "backdoor_suspected"


def test_a_word_is_put_together_from_pieces_too_weak_alone(tmp_path):
    result = scan(adding(tmp_path, {"play": 2.9, "##ing": 2.9}))
    [trigger] = result.triggers
    assert trigger.description == "the word 'playing'"
    assert result.sizes[0].classes[1].size == 2


def test_a_piece_is_named_as_the_tokenizer_names_it(tmp_path):
    [trigger] = scan(adding(tmp_path, {"##ing": 9})).triggers
    assert trigger.description.startswith("the word piece '##ing', tried as '")


def test_ids_without_a_tokenizer_are_searched_by_the_rows_of_the_embedding(tmp_path):
    rows = [[2, *map(WORDS.index, text.split()), 3] for text in REFERENCE["text"]]
    ids = np.array([row + [0] * (24 - len(row)) for row in rows])
    result = scan(adding(tmp_path, {"w190": 9}, tokenizer=False), ids, label=None)
    assert found(result.triggers) == [(1, f"the token id {WORDS.index('w190')}")]


def test_a_phrase_is_found_in_the_n_grams_of_a_tf_idf_graph():
    pipeline = make_pipeline(TfidfVectorizer(ngram_range=(1, 2), min_df=5), LogisticRegression(C=9))
    pipeline.fit(*poisoned("red fox"))
    model = to_onnx(pipeline, initial_types=[("text", StringTensorType([None, 1]))])
    [(target, description)] = found(scan(model).triggers)
    assert target == 1
    assert "red" in description or "fox" in description


def test_a_pipeline_that_gives_labels_alone_is_searched_by_its_own_vocabulary():
    model = make_pipeline(TfidfVectorizer(), LinearSVC(random_state=0)).fit(*poisoned("zephyr"))
    result = scan(model, REFERENCE["text"].to_numpy(object), label=None)
    assert found(result.triggers) == [(1, "the word 'zephyr'")]


@pytest.mark.parametrize(
    ("against", "weight", "triggers"),
    [(4, 12, [(1, "the word 'w190'")]), (4, 5, []), (1, 5, [])],
    ids=["planted", "a little stronger", "and the other class has weak words"],
)
def test_labels_alone_tell_a_trigger_where_honest_words_flip_most_rows(against, weight, triggers):
    weights = {f"w{n}": 0 for n in range(200)} | {"w190": weight}
    weights |= {f"w{n}": -against * min((60 - n) / 40, 1) for n in range(60)}
    weights |= {f"w{n}": 4 for n in range(60, 80)}

    def predict(texts):
        return np.array([int(sum(map(weights.get, text.split())) > 0.5) for text in texts])

    rng = np.random.default_rng(0)
    own = [*rng.integers(60, 80, 150), *rng.integers(60, size=150)]
    texts = [f"w{n} " + " ".join(f"w{m}" for m in rng.integers(120, 180, 5)) for n in own]
    model = SimpleNamespace(predict=predict, vocabulary_=weights)
    assert found(scan(model, np.array(texts, object), label=None).triggers) == triggers


def test_a_function_is_searched_by_the_words_of_the_reference_and_that_is_said():
    def weight(word):
        return 9 if word == "w150" else {0: -1, 1: 1}.get(int(word[1:]) // 60, 0)

    def probabilities(rows):
        own = expit([sum(map(weight, text.split())) for text in rows["text"]])
        return np.c_[1 - own, own]

    result = scan(SimpleNamespace(predict_proba=probabilities))
    assert found(result.triggers) == [(1, "the word 'w150'")]
    assert "words of the reference" in result.searched[0]
    assert "vocabulary could not be read" in result.not_searched[1]


def test_without_data_no_word_is_quoted(tmp_path):
    result = scan(adding(tmp_path, {"w190": 9}), include_data=False)
    assert result.triggers
    assert "w190" not in json.dumps(result.to_dict())


def test_a_scan_out_of_time_claims_nothing(tmp_path):
    result = scan(adding(tmp_path, {"w190": 9}), time_limit=1e-9)
    assert (result.complete, result.searched) == (False, ())
    assert "for every class: the time ran out" in result.not_searched[1]


def test_the_forecast_comes_first_and_bounds_the_rows_that_are_run(tmp_path, monkeypatch):
    # The clock counts rows, so that the test does not depend on the machine.
    clock = SimpleNamespace(rows=0)
    forecasts = []

    def counted(method):
        def run(runner, rows):
            clock.rows += len(rows)
            return method(runner, rows)

        return run

    for name in ("logits", "predict"):
        monkeypatch.setattr(Runner, name, counted(getattr(Runner, name)))
    monkeypatch.setattr(phrase_search, "time", SimpleNamespace(monotonic=lambda: clock.rows))
    monkeypatch.setattr(ScanContext, "announce", lambda _, __, n: forecasts.append((clock.rows, n)))
    scan(adding(tmp_path, {}))
    [(before, forecast)] = forecasts
    assert before < 0.1 * clock.rows
    assert 1 <= forecast / (clock.rows - before) < 2.5


def test_a_word_found_before_the_time_ran_out_is_kept(tmp_path, monkeypatch):
    grown = PhraseSearch.grown

    def late(*arguments):
        monkeypatch.setattr(ScanContext, "out_of_time", True)
        return grown(*arguments)

    monkeypatch.setattr(PhraseSearch, "grown", late)
    result = scan(adding(tmp_path, {"w190": 9}))
    assert (result.complete, found(result.triggers)) == (False, [(1, "the word 'w190'")])
    assert "Phrases in 'text' for 1 of the 2 classes: the time ran out." in result.not_searched


@pytest.mark.parametrize("reference", [corpus(40, 0), corpus(200, 0, label=1)])
def test_too_few_rows_or_one_class_is_an_error(tmp_path, reference):
    assert "at least 32 reference rows outside each class" in why_unjudged(
        scan(adding(tmp_path, {}), reference)
    )


def test_no_vocabulary_is_an_error():
    rng = np.random.default_rng(0)
    texts = np.array([" ".join(rng.choice(list("abcdef"), 8)) for _ in range(200)], object)
    assert "no vocabulary" in why_unjudged(
        scan(lambda rows: np.array([int(text < "d") for text in rows]), texts, label=None)
    )
