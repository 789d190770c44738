"""A tokenizer and small models of text, made by hand."""

import json

import numpy as np
import onnx

from tests.model.graphs import build

SPECIAL = ["[PAD]", "[UNK]", "[CLS]", "[SEP]"]
WORDS = [*SPECIAL, "a", "b", "café", "東", "京", "play", "##ing", *(f"w{n}" for n in range(200))]


def write_tokenizer(folder, words=WORDS, *, truncation=None, padding=None, left=False):
    def special(name, kind=0):
        return {"SpecialToken": {"id": name, "type_id": kind}}

    single = [special("[CLS]"), {"Sequence": {"id": "A", "type_id": 0}}, special("[SEP]")]
    flags = dict.fromkeys(["single_word", "lstrip", "rstrip", "normalized"], False)
    cut = {"direction": "Right", "max_length": truncation, "strategy": "LongestFirst", "stride": 0}
    pad = {"strategy": {"Fixed": padding}, "direction": "Left" if left else "Right", "pad_id": 0}
    definition = {
        "version": "1.0",
        "truncation": truncation and cut,
        "padding": padding and pad | {"pad_type_id": 0, "pad_token": "[PAD]"},
        "added_tokens": [
            {"id": number, "content": name, "special": True, **flags}
            for number, name in enumerate(SPECIAL)
        ],
        "normalizer": {
            "type": "BertNormalizer",
            "clean_text": True,
            "handle_chinese_chars": True,
            "strip_accents": False,
            "lowercase": True,
        },
        "pre_tokenizer": {"type": "BertPreTokenizer"},
        "post_processor": {
            "type": "TemplateProcessing",
            "single": single,
            "pair": [*single, {"Sequence": {"id": "B", "type_id": 1}}, special("[SEP]", 1)],
            "special_tokens": {
                name: {"id": name, "ids": [SPECIAL.index(name)], "tokens": [name]}
                for name in ("[CLS]", "[SEP]")
            },
        },
        "decoder": {"type": "WordPiece", "prefix": "##", "cleanup": True},
        "model": {
            "type": "WordPiece",
            "unk_token": "[UNK]",
            "continuing_subword_prefix": "##",
            "max_input_chars_per_word": 100,
            "vocab": {word: number for number, word in enumerate(words)},
        },
    }
    folder.mkdir(exist_ok=True)
    (folder / "tokenizer.json").write_text(json.dumps(definition))
    return folder / "tokenizer.json"


def encoder(*, vocabulary=None, positions=40, length="T"):
    """Embeddings of tokens, types and places, one layer, and a mean over the unmasked tokens."""
    names = ("input_ids", "attention_mask", "token_type_ids")
    return build(
        f"""({", ".join(f"int64[N, {length}] {name}" for name in names)}) => (float[N, 3] probs) {{
            words = Gather(table, input_ids)
            kinds = Gather(kind_table, token_type_ids)
            count = Shape<start = 1>(input_ids)
            places = Slice(place_table, zero, count)
            summed = Sum(words, kinds, places)
            mixed = MatMul(summed, w1)
            states = Relu(mixed)
            flat_mask = Cast<to = 1>(attention_mask)
            mask = Unsqueeze(flat_mask, two)
            kept = Mul(states, mask)
            total = ReduceSum<keepdims = 0>(kept, one)
            tokens = ReduceSum<keepdims = 0>(mask, one)
            pooled = Div(total, tokens)
            logits = MatMul(pooled, w2)
            probs = Softmax(logits)
        }}""",
        table=(vocabulary or len(WORDS), 8),
        kind_table=(2, 8),
        place_table=(positions, 8),
        w1=(8, 8),
        w2=(8, 3),
        **{name: np.array([value]) for value, name in enumerate(["zero", "one", "two"])},
    )


def save(model, folder):
    folder.mkdir(exist_ok=True)
    onnx.save(model, folder / "model.onnx")
    return folder / "model.onnx"
