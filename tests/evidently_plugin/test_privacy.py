"""With ``include_data=False``, no value of the data reaches a snapshot, a page or a saved file.

Each test also runs with the data included, to show that the search finds what is there.
"""

import pytest

import ovl_audit as oa
from ovl_audit_evidently import OverlapAuditPreset, OverlapDrift
from ovl_audit_evidently.hooks import publish
from tests.evidently_plugin import loans
from tests.evidently_plugin.runs import run

both_ways = pytest.mark.parametrize("include_data", [True, False])
TRIGGER = "4.5678"


def poisoned():
    return loans.poisoned(1).replace(4.5, float(TRIGGER))


@both_ways
def test_a_trigger_in_the_preset(loan_model, tmp_path, include_data):
    preset = OverlapAuditPreset(
        model=loan_model, label="label", include_data=include_data, save_to=tmp_path
    )
    snapshot = run([preset], loans.clean(0), poisoned())
    assert "Backdoor confirmed" in snapshot.dumps()
    assert (TRIGGER[:4] in snapshot.dumps()) == include_data
    saved = (tmp_path / name for name in ("report.html", "summary.md"))
    assert any(TRIGGER[:4] in file.read_text(encoding="utf-8") for file in saved) == include_data


@both_ways
def test_a_new_category_in_a_metric_and_in_a_published_page(tmp_path, include_data):
    reference = loans.clean(0).assign(town=["York", "Leeds"] * 500)
    current = loans.clean(1).assign(town=["York", "Zanzibar"] * 500)
    snapshot = run([OverlapDrift(include_data=include_data)], reference, current)
    assert ("Zanzibar" in snapshot.dumps()) == include_data

    page = tmp_path / "page.html"
    result = oa.audit(None, reference, current, include_data=include_data)
    publish(result, target=str(page), name="towns")
    assert ("Zanzibar" in page.read_text(encoding="utf-8")) == include_data
