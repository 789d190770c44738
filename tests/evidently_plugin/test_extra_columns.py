import pandas as pd
import pytest
from evidently import DataDefinition

import ovl_audit as oa
from ovl_audit_evidently import OverlapDrift, audits
from tests.evidently_plugin import loans
from tests.evidently_plugin.runs import run

DEFINITION = DataDefinition(
    id_column="request", numerical_columns=loans.FEATURES, categorical_columns=[]
)


def requests(seed, branch):
    rows = loans.clean(seed, 300)[loans.FEATURES]
    return rows.assign(request=[f"r{seed}-{row}" for row in range(300)], branch=branch)


REFERENCE = requests(0, branch=1)
CURRENT = requests(1, branch=2)


@pytest.fixture
def audited(monkeypatch):
    """Run a metric, and give the audit behind it."""
    results = []
    remember = audits.remember
    monkeypatch.setattr(audits, "remember", lambda *a: results.append(a[3]) or remember(*a))

    def audited(reference, **options):
        run([OverlapDrift(**options)], reference, CURRENT, definition=DEFINITION)
        return results[-1]

    return audited


@pytest.mark.parametrize("has_model", [False, True])
def test_the_definitions_ids_and_a_segment_that_it_omits_are_no_features(
    audited, loan_model, has_model
):
    model = loan_model if has_model else None
    result = audited(REFERENCE, model=model, segments="branch")
    alone = oa.audit(model, REFERENCE[loans.FEATURES], CURRENT[loans.FEATURES])
    pd.testing.assert_frame_equal(result.rows, alone.rows.assign(request=CURRENT["request"]))
    assert result._exhibits.suspects.extra["branch"].tolist() == [2] * 12
    assert result.verdict == "clean"


def test_the_columns_that_a_baseline_names_are_kept(audited, loan_model, tmp_path):
    oa.Baseline.fit(loan_model, REFERENCE, segments="branch", id_column="request").save(tmp_path)
    result = audited(None, baseline=tmp_path)
    assert sorted(result._exhibits.suspects.extra) == ["branch", "request"]


def test_the_ids_can_be_turned_off(audited):
    assert audited(REFERENCE, id_column=None).ids is None
