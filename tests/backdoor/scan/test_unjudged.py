import numpy as np

import ovl_audit as oa
from tests.backdoor.scan.unjudged import why_unjudged

X = np.random.default_rng(0).normal(size=(300, 4))


def test_a_scan_that_judged_nothing_passes_no_gate():
    result = oa.scan(lambda x: x.sum(axis=1), X)
    assert "Give it as ONNX" in why_unjudged(result)
    assert "the model has no classes" in result.not_searched[-1]
    assert why_unjudged(oa.ScanResult.restore(result.dump())) == why_unjudged(result)


def test_an_audit_names_the_cause_too():
    result = oa.audit(lambda x: x.sum(axis=1), X, X[::-1], scan=True)
    assert result.verdict == "incomplete"
    assert "Give it as ONNX" in result.gate("backdoor").remedy
    assert "out of time" not in result.html() + result.summary()
