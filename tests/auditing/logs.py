"""Logs of three models' inputs and answers, with the true ones in the column y."""

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

ANIMALS = ["ant", "bee", "cat"]
CHURN = {"label": "y", "prediction": "predicted", "probability": "score"}


def _inputs(rng, rows):
    return pd.DataFrame({"a": rng.normal(size=rows), "b": rng.normal(size=rows)})


def churn(seed, rows=600, classes=("stayed", "churned")):
    rng = np.random.default_rng(seed)
    log = _inputs(rng, rows)
    score = expit(4 * log.a + log.b - 1)
    names = np.array(classes)
    true = rng.random(rows) < score
    return log.assign(score=score, predicted=names[1 * (score > 0.5)], y=names[1 * true])


def animals(seed, rows=600):
    rng = np.random.default_rng(seed)
    log = _inputs(rng, rows)
    logits = 3 * np.column_stack([log.a, log.b, -log.a - log.b])
    log[ANIMALS] = softmax(logits, axis=1)
    names = np.array(ANIMALS)
    true = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    return log.assign(predicted=names[logits.argmax(axis=1)], y=names[true])


def prices(seed, rows=600):
    rng = np.random.default_rng(seed)
    log = _inputs(rng, rows)
    predicted = 100 + 20 * log.a + 5 * log.b
    return log.assign(predicted=predicted, y=predicted + rng.normal(0, 4, rows))
