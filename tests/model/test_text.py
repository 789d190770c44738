import sys

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit.model.inputs.tokenizer import _loaded
from tests.model.graphs import (
    as_batch,
    assert_close,
    build,
    noted,
    observe,
    prepare,
    run_plain,
    tiny_classifier,
)
from tests.model.texts import WORDS, encoder, save, write_tokenizer

TEXTS = ["w1 w2 w3", "Playing", None, "CAFÉ 東京 🙂", "w5 " * 5000, "w7", "w3 w2 w1", "b"]
IDS = [[12, 13, 14], [9, 10], [], [6, 7, 8, 1], [16] * 38, [18], [14, 13, 12], [5]]


def texts(values=TEXTS, name="text"):
    return {name: np.array(values, object)}


def plain(model, ids, types=None):
    ids = np.array([ids])
    types = np.zeros_like(ids) if types is None else np.array([types])
    fed = {"input_ids": ids, "attention_mask": (ids > 0).astype(int), "token_type_ids": types}
    return run_plain(model, "probs", **fed)[0]


@pytest.fixture
def model(tmp_path):
    write_tokenizer(tmp_path)
    return save(encoder(), tmp_path)


@pytest.mark.parametrize("length", ["T", 40])
def test_long_empty_and_foreign_text_gets_the_models_own_answers(length, tmp_path):
    write_tokenizer(tmp_path)
    plan, seen = observe(save(encoder(length=length), tmp_path), texts())
    assert_close(seen.probabilities, [plain(encoder(), [2, *ids, 3]) for ids in IDS])
    assert [tap.tensor for tap in plan.hidden] == ["states", "pooled"]
    assert noted(plan, "cut at 40 tokens")
    assert noted(plan, "as empty text")


def test_a_rows_features_hold_no_padding_and_ignore_its_batch(model):
    plan, runner = prepare(model, texts())
    together = runner.observe(plan.arrange(as_batch(texts()))).features["states"]
    ids = np.array([[2, 18, 3]])
    fed = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
    states = run_plain(encoder(), "states", **fed)[0]
    assert_close(together[5], [*states.mean(axis=0), *states.max(axis=0)])


def test_a_pair_of_texts_gets_its_token_types(model):
    data = texts(["w1 w2", "w3"], "question") | texts(["w4", "w5"], "answer")
    with pytest.raises(oa.InputError, match="Name one, or a pair, with the option 'inputs'"):
        observe(model, data)
    _, seen = observe(model, data, inputs={"input_ids": ["question", "answer"]})
    assert_close(seen.probabilities[0], plain(encoder(), [2, 12, 13, 3, 15, 3], [0, 0, 0, 0, 1, 1]))


@pytest.mark.parametrize(
    ("options", "fed"),
    [
        ({"padding": 6, "left": True}, [0, 0, 0, 2, 18, 3]),
        ({"truncation": 30}, [2, 18, 3, 0, 0]),
    ],
)
def test_a_model_without_a_mask_is_padded_as_its_tokenizer_or_its_filters_need(
    options, fed, tmp_path
):
    filters = build(
        """(float[N, T] x) => (float[N, 3] y) {
            ids = Cast<to = 7>(x) words = Gather(table, ids)
            turned = Transpose<perm = [0, 2, 1]>(words)
            found = Conv(turned, k) y = ReduceMean<axes = [2], keepdims = 0>(found)
        }""",
        table=(len(WORDS), 4),
        k=(3, 4, 5),
    )
    write_tokenizer(tmp_path, **options)
    _, seen = observe(save(filters, tmp_path), texts(["w7", "w1 w2 w3 w4"]))
    expected = run_plain(filters, "y", x=np.array([fed], np.float32))
    assert_close(seen.features["output"][:1], expected)


def test_the_baseline_holds_the_tokenizer(tmp_path):
    tokenizer = write_tokenizer(tmp_path / "elsewhere")
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"text": [" ".join(rng.choice(WORDS[11:], n % 9 + 2)) for n in range(60)]})
    fitted = oa.Baseline.fit(encoder(), rows, tokenizer=tokenizer)
    fitted.save(tmp_path / "baseline")
    tokenizer.unlink()
    loaded = oa.Baseline.load(tmp_path / "baseline")
    pd.testing.assert_frame_equal(loaded.score_rows(rows), fitted.score_rows(rows))


def test_the_hubs_layout_is_understood(tmp_path):
    write_tokenizer(tmp_path)
    plan, _ = observe(save(encoder(), tmp_path / "onnx"), texts())
    assert plan.columns == ("text",)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (encoder(vocabulary=100), {}, "has 211 tokens, and the model's embedding table has 100"),
        (encoder(vocabulary=900), {}, "has 211 tokens, and the model's embedding table has 900"),
        (encoder(), {"tokenizer": "bert-base-uncased"}, "none is ever downloaded"),
        (encoder(), {"constants": {"token_type_ids": 0}}, "The tokenizer fills 'token_type_ids'"),
        (tiny_classifier(), {"tokenizer": "tokenizer.json"}, "is for a model that takes token ids"),
    ],
)
def test_a_tokenizer_that_does_not_fit_is_refused_by_cause(model, options, cause, tmp_path):
    write_tokenizer(tmp_path)
    with pytest.raises(oa.InputError, match=cause):
        observe(save(model, tmp_path), texts(), **options)


@pytest.mark.parametrize("content", [b"", b"[1]", b'{"model": {"type": "Other"}}', b"\xff\xfe{"])
def test_a_damaged_tokenizer_is_named(content, model):
    model.with_name("tokenizer.json").write_bytes(content)
    with pytest.raises(oa.InputError, match="cannot be read as a Hugging Face tokenizer"):
        observe(model, texts())


def test_text_needs_a_tokenizer_and_its_package(model, monkeypatch):
    with pytest.raises(oa.InputError, match="takes token ids, but 'text' holds text"):
        observe(encoder(), texts())
    _loaded.cache_clear()
    monkeypatch.setitem(sys.modules, "tokenizers", None)
    with pytest.raises(oa.InputError, match="extra 'text'"):
        observe(model, texts())
    ids = np.array([[2, 12, 3], [2, 13, 3]])
    rows = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
    _, seen = observe(model, rows | texts(["w1", "w2"]))
    assert_close(seen.probabilities[0], plain(encoder(), [2, 12, 3]))


def test_an_array_of_any_name_is_still_fed_where_there_is_no_tokenizer():
    constants = {"attention_mask": "ones", "token_type_ids": "zeros"}
    rows = {"x": np.array([[2, 12, 3], [2, 13, 3]])} | texts(["w1", "w2"])
    _, seen = observe(encoder(), rows, constants=constants)
    assert_close(seen.probabilities[0], plain(encoder(), [2, 12, 3]))


def test_a_tokenizer_for_another_language_gets_a_warning(model):
    plan, _ = observe(model, texts(["это не тот язык", "και αυτή δεν είναι σωστή"]))
    assert noted(plan, "does not know 69% of the reference's tokens")
