import numpy as np
import pytest
from evidently import DataDefinition, Dataset
from evidently.tests import gte

import ovl_audit as oa
from ovl_audit_evidently import OverlapDrift, OverlapScore
from tests.evidently_plugin import loans
from tests.evidently_plugin.runs import run, statuses


def test_scores_are_the_baselines_whatever_the_index(loan_baseline):
    frame = loans.poisoned(1, rows=200)
    expected = oa.Baseline.load(loan_baseline).score_rows(frame).row_score
    for index in (np.arange(200)[::-1] + 1000, np.zeros(200, int)):
        dataset = Dataset.from_pandas(
            frame.set_axis(index), DataDefinition(), descriptors=[OverlapScore(loan_baseline)]
        )
        np.testing.assert_array_equal(dataset.as_dataframe()["Overlap score"], expected)


def test_a_row_test_on_p_values_picks_out_poisoned_rows(loan_model):
    baseline = oa.Baseline.fit(loan_model, loans.clean(0), label="label")
    score = OverlapScore(baseline, value="p_value", tests=[gte(0.01, alias="normal")])
    frame = Dataset.from_pandas(loans.poisoned(1), descriptors=[score]).as_dataframe()
    assert not frame.normal[frame.fee == 4.5].any()
    assert frame.normal[frame.fee != 4.5].mean() > 0.97


def test_the_new_column_is_not_fed_to_the_model(loan_model, loan_baseline):
    sides = [
        Dataset.from_pandas(loans.clean(seed), descriptors=[OverlapScore(loan_baseline)])
        for seed in (0, 1)
    ]
    assert statuses(run([OverlapDrift(model=loan_model, label="label")], *sides)) == ["SUCCESS"]


@pytest.mark.parametrize("options", [{"alais": "x"}, {"value": "pvalue"}])
def test_a_misspelt_option_is_refused(options):
    with pytest.raises(ValueError, match=r"alais|pvalue"):
        OverlapScore("baseline", **options)


def test_a_guard_marks_the_rows_with_its_trigger(loan_baseline):
    plain = oa.Baseline.load(loan_baseline)
    with pytest.raises(oa.InputError, match="knows no trigger"):
        Dataset.from_pandas(loans.clean(1), descriptors=[OverlapScore(plain, value="trigger")])
    guard = plain.with_triggers(plain.audit(loans.poisoned(1)))
    score = OverlapScore(guard, value="trigger", alias="held")
    frame = Dataset.from_pandas(loans.poisoned(2), descriptors=[score]).as_dataframe()
    assert list(frame.held) == list(frame.fee == 4.5)
