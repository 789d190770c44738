"""A churn model whose scores are the true chances, and customers to audit it on."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import ovl_audit as oa


def chance(rows):
    return expit(2 * np.asarray(rows["a"]) + np.asarray(rows["b"]) - 2.5)


class Churn:
    classes_ = np.array(["churned", "stayed"])
    feature_names_in_ = ("a", "b", "region")

    def predict_proba(self, rows):
        return np.column_stack([chance(rows), 1 - chance(rows)])

    def predict(self, rows):
        return self.classes_[self.predict_proba(rows).argmax(axis=1)]


def customers(count, seed, *, surprises=0.0):
    """``surprises`` is the share of region 0 that churns whatever its score."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(rng.normal(size=(count, 2)), columns=["a", "b"])
    rows["region"] = rng.integers(4, size=count)
    rows["value"] = rng.exponential(size=count) * (1 + 2 * (rows["a"] > 0))
    left = rng.random(count) < chance(rows)
    left |= (rows["region"] == 0) & (rng.random(count) < surprises)
    return rows.assign(y=np.where(left, "churned", "stayed"))


REFERENCE = customers(3000, 0)
TEAM = {"metric": "recall", "threshold": 0.3, "positive_class": "churned", "weight_column": "value"}


@cache
def plain_baseline():
    return oa.Baseline.fit(Churn(), REFERENCE, label="y")


@cache
def team_baseline():
    return oa.Baseline.fit(Churn(), REFERENCE, label="y", **TEAM)
