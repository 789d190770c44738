"""Several batches at once give what one at a time does."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.runner import map_batches
from ovl_audit.model.source import open_model
from tests.model.graphs import as_batch, build, noise, tiny_classifier

X = np.random.default_rng(0).normal(size=(1500, 4)).astype(np.float32)


def refilled(rows):
    buffer = np.empty((100, 4), np.float32)
    for start in range(0, len(rows), len(buffer)):
        buffer[:] = rows[start : start + len(buffer)]
        yield buffer


def test_threads_change_nothing_even_if_a_generator_refills_its_buffer():
    model, reference, current = tiny_classifier(), X[:500], X[500:] + 0.3
    one = oa.audit(model, reference, current, threads=1)
    many = oa.audit(model, refilled(reference), refilled(current), threads=3)
    pd.testing.assert_frame_equal(many.rows, one.rows, atol=1e-5)
    assert (many.verdict, many.drift.p_value) == ("drift", pytest.approx(one.drift.p_value))
    assert many.provenance.current.sha256 == one.provenance.current.sha256
    assert many.provenance.reference.sha256 == one.provenance.reference.sha256


def test_rows_scored_one_by_one_on_many_threads_score_as_in_a_batch():
    baseline = oa.Baseline.fit(tiny_classifier(), X[:500])
    with ThreadPoolExecutor(4) as pool:
        frames = list(pool.map(baseline.score_rows, X[500:560, None]))
    whole = baseline.score_rows(X[500:560])
    pd.testing.assert_frame_equal(pd.concat(frames, ignore_index=True), whole, atol=1e-5)
    frames[0].columns.name = "mine"
    assert frames[1].columns.name is None


@pytest.mark.parametrize(
    ("batch", "options", "is_shared"),
    [
        ("N", {"threads": 2}, True),
        ("N", {"threads": 1}, False),
        ("N", {"threads": 2, "memory": 0.5}, False),
        ("N", {"threads": 2, "batch_size": 4096}, False),
        (1, {"threads": 2}, False),
    ],
)
def test_runs_overlap_only_where_their_memory_is_bounded(batch, options, is_shared):
    model, settings = open_model(tiny_classifier(batch=batch)), ModelOptions(**options)
    runner = model.runner(model.plan(as_batch(X), settings), settings)
    used = set(map_batches(lambda *_: threading.current_thread(), [as_batch(X)] * 2, runner))
    assert (threading.current_thread() not in used) == is_shared


def test_an_endless_run_on_a_worker_is_stopped():
    model = build(
        """(float[N, 4] x) => (float[N, 4] y) {
            top = ReduceMax<keepdims = 0>(x) wild = Greater(top, limit)
            y = Loop("", wild, x) <body = step (int64 i, bool go, float[N, 4] v)
                => (bool more, float[N, 4] w) { more = Identity(go) w = Neg(v) }>
        }""",
        limit=np.float32(100),
    )
    baseline = oa.Baseline.fit(model, noise(50, 4))
    with pytest.raises(oa.InputError, match=r"took over 0\.1 seconds"):
        baseline.score_rows([X[:9], X[:9] + 200, X[:9]], threads=2, timeout=0.1)
