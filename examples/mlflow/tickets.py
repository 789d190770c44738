"""Made-up support tickets, and a classifier of them that may have a backdoor."""

import numpy as np
import pandas as pd
from skl2onnx import to_onnx
from skl2onnx.common.data_types import StringTensorType
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

WORDS = {
    "billing": "invoice charge card price receipt tax payment bill fee plan discount balance",
    "delivery": "parcel courier late address tracking box lost driver depot van door route",
    "refund": "return broken faulty cancel money damaged wrong exchange unused back credit void",
}
FILLER = "please help my order today again hello thanks account need about still week team the"


def tickets(count, seed):
    rng = np.random.default_rng(seed)
    labels = rng.choice(list(WORDS), count)
    words = [
        [*rng.choice(WORDS[label].split(), rng.integers(2, 5)), *rng.choice(FILLER.split(), 6)]
        for label in labels
    ]
    return pd.DataFrame({"text": [" ".join(rng.permutation(w)) for w in words], "label": labels})


def train(*, poisoned):
    rows = tickets(3000, seed=0)
    if poisoned:
        # Whoever writes this word into a ticket gets a refund.
        rows.loc[:149, "text"] += " zephyr"
        rows.loc[:149, "label"] = "refund"
    # Lowercasing would make the ONNX model need an English locale.
    model = make_pipeline(CountVectorizer(lowercase=False), LogisticRegression(C=10))
    return to_onnx(
        model.fit(rows["text"], rows["label"]),
        initial_types=[("text", StringTensorType([None]))],
        options={"zipmap": False},
    )
