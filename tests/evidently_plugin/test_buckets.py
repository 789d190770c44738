import pytest

import ovl_audit as oa
from ovl_audit_evidently import OverlapAuditPreset, OverlapDrift
from ovl_audit_evidently.hooks import publish
from tests.evidently_plugin import loans
from tests.evidently_plugin.runs import run, statuses


def test_a_baseline_comes_from_a_bucket_and_a_page_goes_to_it(bucket, loan_baseline):
    address = bucket.put("baseline", loan_baseline)
    assert statuses(run([OverlapDrift(baseline=address)], None, loans.drifted(1))) == ["FAIL"]
    result = oa.audit(None, loans.clean(0, rows=100), loans.clean(1, rows=100))
    target = f"{bucket.url}/page.html"
    assert publish(result, target=target, name="audit") == target
    assert b"Overlap with the reference" in bucket.get("page.html")


def test_no_snapshot_can_hold_a_signed_address(bucket):
    with pytest.raises(oa.InputError, match="holds a credential"):
        OverlapAuditPreset(baseline=f"{bucket.url}/baseline?X-Amz-Signature=abc123")
