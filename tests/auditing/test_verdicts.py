"""One verdict and one gate rule, and no pass for what was not checked."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import ovl_audit as oa


@pytest.mark.parametrize(
    ("gate", "verdicts", "status", "expected"),
    [
        ("drift", ["clean", "nothing_found"], "worse", "passed"),
        ("drift", ["drift", "incomplete"], None, "failed"),
        ("drift", ["clean", "incomplete"], None, "unjudged"),
        ("backdoor", ["drift"], "worse", "passed"),
        ("backdoor", ["drift", "incomplete"], None, "unjudged"),
        ("backdoor", ["backdoor_confirmed", "incomplete"], None, "failed"),
        ("performance", ["drift"], "unknown", "passed"),
        ("performance", ["clean", "incomplete"], "worse", "failed"),
        ("performance", ["backdoor_suspected"], None, "failed"),
        ("performance", ["clean"], None, "unjudged"),
        ("performance", ["incomplete"], "usual", "unjudged"),
    ],
)
def test_the_gate_rule(gate, verdicts, status, expected):
    result = oa.apply_gate(gate, verdicts, status)
    assert (result.status, result.reason is None) == (expected, expected == "passed")


@pytest.mark.parametrize(("gate", "verdict"), [("backdoor", "Clean"), ("backdoors", "clean")])
def test_a_misspelt_gate_or_verdict_is_no_pass(gate, verdict):
    with pytest.raises(oa.InputError, match=r"'Clean'|'backdoors'"):
        oa.gate_failure(gate, verdict)


@pytest.mark.parametrize("status", ["Worse", "none", object()])
def test_what_is_no_status_is_no_pass(status):
    with pytest.raises(oa.InputError, match="not a status"):
        oa.apply_gate("performance", ["clean"], status)


@pytest.mark.parametrize("gate", ["drift", "performance", "backdoor"])
def test_a_gate_without_any_verdict_is_unjudged(gate):
    assert oa.apply_gate(gate, [], "usual").status == "unjudged"


def test_gate_failure_takes_the_tag_of_a_run_without_performance():
    assert oa.gate_failure("drift", "drift", "none") == "the verdict is drift"
    assert oa.gate_failure("drift", "clean", "none") is None


def draw(rng, rows, spread=1.0):
    x = rng.normal(size=(rows, 3)) * [spread, spread, 1]
    y = 2 * x[:, 0] + x[:, 1] + rng.logistic(size=rows) > 0
    return pd.DataFrame(x, columns=list("abc")).assign(y=y.astype(int))


@pytest.fixture(scope="module")
def fitted():
    rng = np.random.default_rng(0)
    training = draw(rng, 1000)
    model = LogisticRegression().fit(training[list("abc")], training["y"])
    return oa.Baseline.fit(model, draw(rng, 1500), label="y")


def test_an_unfinished_scan_passes_nowhere(fitted):
    scan = fitted.scan(time_limit=1e-9)
    monitor = oa.Monitor(fitted)
    current = draw(np.random.default_rng(2), 1500)
    audit = monitor.audit(current, name="1", scan=True, time_limit=1e-9)
    for result in (scan, oa.ScanResult.restore(scan.dump()), audit, monitor["1"]):
        assert result.verdict == result.to_dict()["verdict"] == "incomplete"
        assert result.gate("backdoor").status == "unjudged"
        for gate in oa.GATES:
            assert result.verdict in oa.GATES[gate]
            assert "ran out of time" in oa.gate_failure(gate, result.verdict)
    assert audit.batch_verdict == "clean"
    assert audit.summary().startswith("## ovl-audit: Scan incomplete")
    for page in (audit.html(), monitor.html()):
        assert "Scan incomplete" in page
        assert ">Clean<" not in page


def test_an_unfinished_scan_passes_in_no_tag_or_metric_of_mlflow(fitted):
    metrics = pytest.importorskip("ovl_audit_mlflow.metrics")
    audit = fitted.audit(draw(np.random.default_rng(1), 500), scan=True, time_limit=1e-9)
    tags = metrics.audit_tags(audit)
    assert tags["ovl.verdict"] == json.loads(tags["ovl.verdicts"])["scan"] == "incomplete"
    assert (tags["ovl.verdict_covers"], tags["ovl.scan_target_class"]) == (
        "the batch only",
        "unknown",
    )
    logged = metrics.audit_metrics(audit)
    assert not {"ovl/verdict_level", "ovl/scan_triggers", "ovl/scan_leads"} & set(logged)


def test_a_check_that_did_not_run_has_no_verdict():
    x = np.random.default_rng(0).normal(size=(400, 3))
    assert oa.audit(None, x[:200], x[200:]).verdicts == {"drift": "clean"}


def test_there_is_one_estimate_of_accuracy_without_labels(fitted):
    current = draw(np.random.default_rng(1), 2000, spread=0.3)
    unlabelled = fitted.audit(current.drop(columns="y"))
    labelled = fitted.audit(current)
    estimate = unlabelled.performance.estimate
    assert unlabelled.accuracy.estimate == labelled.accuracy.estimate == estimate
    assert estimate == pytest.approx(labelled.accuracy.actual, abs=0.03)

    monitor = oa.Monitor(fitted)
    monitor.audit(current.assign(y=1 - current["y"]), name="1")
    corrected = monitor.audit(current.drop(columns="y"), name="2")
    assert corrected.accuracy.estimate == corrected.performance.estimate < estimate - 0.1
