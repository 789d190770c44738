import numpy as np

from ovl_audit import METRICS
from ovl_audit.comparing.interval import paired_estimate
from ovl_audit.comparing.pair import Pair
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows


def test_the_interval_covers_when_so_few_answers_differ_that_a_sample_may_have_none():
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(40):
        labels = rng.integers(2, size=100)
        spoilt = labels ^ (rng.random(100) < 0.01)
        pair = Pair(Rows(labels=labels, predicted=labels), Rows(labels=labels, predicted=spoilt))
        change = paired_estimate(METRICS["accuracy"], Task((0, 1), (1,)), pair).judged()
        covered.append(change.low <= -0.01 <= change.high)
    assert np.mean(covered) >= 0.95
