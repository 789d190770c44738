"""Several batches at once give what one at a time does."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import onnx
import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit.model.onnx.session import Session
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


@pytest.fixture
def sessions(monkeypatch):
    """Lists the session behind each run of a model."""
    used, run = [], Session.run
    monkeypatch.setattr(Session, "run", lambda *given: used.append(given[0]) or run(*given))
    return used


@pytest.mark.parametrize(("rows", "threads"), [(1, 1), (1000, 12)])
def test_only_a_few_rows_stay_on_the_calling_thread(sessions, rows, threads):
    oa.Baseline.fit(tiny_classifier(), X[:500], threads=12).score_rows(X[:rows])
    assert sessions[-1].options.threads == threads


def test_other_options_load_the_model_once_however_often_they_are_given(sessions):
    baseline = oa.Baseline.fit(tiny_classifier(), X[:500], threads=1)
    sessions.clear()
    for options in ({"timeout": 9}, {}, {"timeout": 9}, {"timeout": 7}):
        baseline.score_rows(X[:1], **options)
    assert [session.options.timeout for session in sessions] == [9, 120, 9, 7]
    assert sessions[0] is sessions[2]


@pytest.mark.parametrize("rows", [1, 40_000])
def test_external_weights_are_not_read_again_after_the_fit(tmp_path, rows):
    (folder := tmp_path / "download").mkdir()
    onnx.save(tiny_classifier(), folder / "m.onnx", save_as_external_data=True, size_threshold=0)
    assert len(list(folder.iterdir())) == 2
    baseline, current = oa.Baseline.fit(folder / "m.onnx", X[:500], threads=2), noise(rows, 4)
    shutil.rmtree(folder)
    expected = oa.Baseline.fit(tiny_classifier(), X[:500]).score_rows(current)
    pd.testing.assert_frame_equal(baseline.score_rows(current), expected, atol=1e-5)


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
