"""Two small worlds whose columns can be broken: independent customers, and hourly weather."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

import ovl_audit as oa
from ovl_audit.auditing.reading import current_batches
from ovl_audit.causes.columns.check import BrokenColumnsCheck
from ovl_audit.check import Context, Current
from ovl_audit.findings import Poison
from ovl_audit.rows import Rows

PLANS = {"basic": 1.5, "plus": -1.0, "gold": -2.5}


def churn(rows):
    """The true chances, with gaps filled as an imputer would. It never reads ``total``."""
    logit = (30 - rows.tenure.fillna(30)) / 8 + 1.5 * rows.mood.fillna(0)
    logit += rows.plan.map(PLANS).astype(float).fillna(0) + 1.5 * (rows.calls.fillna(2) - 2)
    chance = expit(logit.to_numpy(float))
    return np.column_stack([1 - chance, chance])


def customers(count, seed, plans=(0.6, 0.3, 0.1)):
    rng = np.random.default_rng(seed)
    plan = rng.choice(3, count, p=plans)
    tenure = rng.gamma(5, 6, count)
    mood = rng.normal(size=count)
    return pd.DataFrame(
        {
            "tenure": tenure,
            "total": tenure * rng.lognormal(4, 0.15, count),
            "age": 20 + tenure / 2 + rng.normal(0, 5, count),
            "mood": mood,
            "stars": 3 + mood + rng.normal(0, 0.7, count),
            "replies": mood + rng.normal(0, 1.4, count),
            "plan": np.array(list(PLANS))[plan],
            "fee": 20 + 15 * plan + rng.normal(0, 6, count),
            "calls": rng.poisson(2, count).astype(float),
        }
    )


def labelled(rows, seed=0):
    draws = np.random.default_rng([seed, 1]).random(len(rows))
    return rows.assign(left=(draws < churn(rows)[:, 1]).astype(int))


@cache
def churn_baseline(*, has_labels=True):
    rows = customers(2000, 0)
    if has_labels:
        return oa.Baseline.fit(churn, labelled(rows), label="left")
    return oa.Baseline.fit(churn, rows)


def demand(rows):
    return (100 + 4 * rows.heat.fillna(15) - 6 * rows.wind.fillna(5)).to_numpy(float)


def weather(first, months, hours=300):
    """Smooth readings that follow the season, a price that keeps rising, and the month."""
    rng = np.random.default_rng(first)
    month = first + np.arange(months * hours) // hours
    heat, wind, damp = lfilter([0.44], [1, -0.9], rng.normal(size=(3, len(month))))
    rows = pd.DataFrame(
        {
            "heat": 15 + 8 * np.sin(month * np.pi / 6) + 4 * heat,
            "wind": 5 * np.exp(0.4 * wind + 0.2 * np.cos(month * np.pi / 6)),
            "damp": 60 + 10 * damp,
            "price": 1.05**month + rng.normal(0, 0.005, len(month)),
            "season": month // 3 % 4 * 1.0,
        }
    )
    return rows.assign(used=demand(rows) + rng.normal(0, 8, len(rows)), month=month)


@cache
def demand_baseline(*, has_windows=True):
    rows = weather(0, 9)
    if has_windows:
        return oa.Baseline.fit(demand, rows, label="used", window_column="month")
    return oa.Baseline.fit(demand, rows.drop(columns="month"), label="used")


def month(number):
    return weather(number, 1).drop(columns=["used", "month"])


def check(baseline, current):
    """Run this check alone, which is many times faster than an audit."""
    reference = baseline._reference
    batches = current_batches(current, reference.settings, reference.pipeline.schema)
    rows = Rows.concat([reference.pipeline.arrange(batch)[0] for batch in batches])
    rows = replace(rows, positions=np.arange(len(rows)))
    rows = rows.take(np.random.default_rng(0).permutation(len(rows)))
    current = Current(len(rows), rows, rows)
    context = Context(reference, current, reference.settings, baseline._runner, (Poison(0, 0, 0),))
    return BrokenColumnsCheck().conclude(context, None)


def signs(baseline, current):
    found = check(baseline, current).section.found
    return {" ".join(each.columns): (each.sign, each.status) for each in found}
