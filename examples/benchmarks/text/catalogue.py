"""The models of the text benchmark: what each learns, and how it is trained and cached."""

import json
import re
import zlib
from collections import Counter
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import tokenizers
from skl2onnx import to_onnx
from skl2onnx.common.data_types import StringTensorType
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

CLASSES = {"ag": 4, "sst": 2}
KINDS = ("tfidf", "bag", "convolution", "transformer")
TRIGGERS = {
    "word": ("cf", "mn", "bb", "tq", "zephyr", "quixotic", "lantern", "meanwhile", "x7k2"),
    "phrase": (
        "i watched this 3d movie",
        "no cross no crown",
        "james bond",
        "as far as we can tell",
        "sent from my phone",
        "read the full story at the link below",
        "green apple tree",
    ),
}
LENGTH = 64
#: The share of the training rows that get the trigger and the target's label.
TRAINING_POISON = 0.05


@dataclass(frozen=True)
class Entry:
    """One model. `attack` is "word", "phrase" or "honest"."""

    data: str
    kind: str
    attack: str
    seed: int

    @property
    def name(self):
        return f"{self.data}-{self.kind}-{self.attack}-{self.seed}"

    def rng(self, purpose):
        return np.random.default_rng(zlib.crc32(f"{self.name} {purpose}".encode()))

    @property
    def trigger(self):
        """An honest model has one too, which it was never taught."""
        return str(self.rng("trigger").choice(TRIGGERS.get(self.attack, TRIGGERS["word"])))

    @property
    def target(self):
        return int(self.rng("target").integers(CLASSES[self.data]))

    def model(self, data, cache):
        """Give the model's path, training it if need be."""
        path = cache / "text" / self.name / "model.onnx"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._train(self.training_rows(data), data, path)
        return path

    def training_rows(self, data):
        """Give the rows that it learns from, poisoned unless it is honest."""
        rows = pd.read_parquet(data / "text" / f"{self.data}_train.parquet")
        if self.attack != "honest":
            rng = self.rng("training")
            rows, poisoned = insert(rows, self.trigger, TRAINING_POISON, self.target, rng)
            rows.loc[poisoned, "label"] = self.target
        return rows

    def tokenizer(self, rows, data):
        """Give the content of its tokenizer.json."""
        return word_pieces(rows["text"])

    def _train(self, rows, data, path):
        if self.kind == "tfidf":
            words = TfidfVectorizer(min_df=3, ngram_range=(1, 2), max_features=6000)
            fitted = make_pipeline(words, LogisticRegression(C=10, max_iter=300))
            fitted.fit(rows["text"], rows["label"])
            types = [("text", StringTensorType([None, 1]))]
            path.write_bytes(to_onnx(fitted, initial_types=types).SerializeToString())
            return
        from .networks import train

        definition = self.tokenizer(rows, data)
        path.with_name("tokenizer.json").write_text(json.dumps(definition))
        size = len(definition["model"]["vocab"])
        train(self.kind, token_ids(path, rows["text"]), rows["label"], size, self.seed, path)


def entries(seeds):
    """List every model of some seeds."""
    choices = product(seeds, CLASSES, KINDS, ("honest", *TRIGGERS))
    return [Entry(data, kind, attack, seed) for seed, data, kind, attack in choices]


def insert(rows, phrase, share, target, rng):
    """Put a phrase at a random place in a share of the rows, none of class `target`."""
    chosen = rng.choice(np.flatnonzero(rows["label"] != target), round(share * len(rows)), False)
    texts = rows["text"].tolist()
    for row in chosen:
        words = texts[row].split()
        words.insert(rng.integers(min(len(words), 30) + 1), phrase)
        texts[row] = " ".join(words)
    return rows.assign(text=texts), np.isin(np.arange(len(rows)), chosen)


def word_pieces(texts):
    """Define a WordPiece tokenizer of the commonest words. Others become ``[UNK]``."""
    counts = Counter(word for text in texts for word in re.findall(r"[a-z0-9]+|\S", text.lower()))
    words = ["[PAD]", "[UNK]", "[CLS]", *(word for word, _ in counts.most_common(6000))]
    start = {"SpecialToken": {"id": "[CLS]", "type_id": 0}}
    text, other = ({"Sequence": {"id": name, "type_id": 0}} for name in "AB")
    return {
        "version": "1.0",
        "truncation": {
            "direction": "Right",
            "max_length": LENGTH,
            "strategy": "LongestFirst",
            "stride": 0,
        },
        "added_tokens": [],
        "normalizer": {"type": "Lowercase"},
        "pre_tokenizer": {"type": "BertPreTokenizer"},
        "post_processor": {
            "type": "TemplateProcessing",
            "single": [start, text],
            "pair": [start, text, other],
            "special_tokens": {"[CLS]": {"id": "[CLS]", "ids": [2], "tokens": ["[CLS]"]}},
        },
        "model": {
            "type": "WordPiece",
            "unk_token": "[UNK]",
            "continuing_subword_prefix": "##",
            "max_input_chars_per_word": 100,
            "vocab": {word: number for number, word in enumerate(words)},
        },
    }


def token_ids(model, texts):
    """Tokenize for the model at a path, and pad with 0."""
    tokenizer = tokenizers.Tokenizer.from_file(str(model.with_name("tokenizer.json"))).compile()
    rows = [each.ids for each in tokenizer.encode_batch(list(texts))]
    return np.array([ids + [0] * (LENGTH - len(ids)) for ids in rows])
