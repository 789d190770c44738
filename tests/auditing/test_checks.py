from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pytest
from sklearn.linear_model import LinearRegression

import ovl_audit as oa
from ovl_audit.auditing.checks import CHECKS
from ovl_audit.check import Check, Outcome
from ovl_audit.messages import Note
from tests.auditing.test_stages import in_parts


@dataclass(frozen=True)
class Count:
    rows: int

    def merge(self, other):
        return Count(self.rows + other.rows)


@dataclass(frozen=True)
class RangeCheck(Check[Count]):
    name = "beyond"
    totals_type = Count

    largest: float

    @classmethod
    def fit(cls, reference):
        return cls(float(reference.raw.fields["age"].max()))

    def count(self, reference, rows):
        return Count(int(np.sum(rows.fields["age"] > self.largest)))

    def conclude(self, context, totals):
        note = Note("too_old", "Ages are out of range", values=(str(self.largest),))
        return Outcome(totals, "drift", [note])


@pytest.fixture
def listed():
    CHECKS.append(RangeCheck)
    yield
    CHECKS.remove(RangeCheck)


AGES = pa.table({"age": np.linspace(0, 77.5, 300)})
OLDER = pa.table({"age": np.linspace(0, 78, 1000)})


def test_a_listed_check_is_saved_merged_and_reported(listed, tmp_path):
    baseline = oa.Baseline.load(oa.Baseline.fit(None, AGES).save(tmp_path))
    for result in (baseline.audit(OLDER), in_parts(baseline.stages(), OLDER, [0, 996, 1000])):
        assert (result.beyond.rows, result.to_dict()["beyond"]) == (7, {"rows": 7})
        assert (result.verdict, result.drift.detected) == ("drift", False)
        assert "Ages are out of range. For example: 77.5." in result.warnings
    assert "Ages are out of range." in baseline.audit(OLDER, include_data=False).warnings


def test_a_baseline_older_than_a_check_gets_it_on_loading(request, tmp_path):
    oa.Baseline.fit(None, AGES).save(tmp_path)
    request.getfixturevalue("listed")
    assert oa.Baseline.load(tmp_path).audit(OLDER).beyond.rows == 7


def test_p_gives_a_regressor_no_ceiling():
    x = np.random.default_rng(0).normal(size=(400, 3))
    model = LinearRegression().fit(x, x[:, 0] * 3.3)
    result = oa.audit(model, x[:200], x[200:], p=0.9)
    assert result.accuracy.ceiling is None
    assert any("the backdoor check, the accuracy ceiling" in note for note in result.warnings)


def test_p_without_a_model_gives_a_ceiling_and_claims_no_backdoor_check():
    x = np.random.default_rng(0).normal(size=(400, 3))
    result = oa.audit(None, x[:200], x[200:], p=0.9)
    assert result.accuracy.ceiling == pytest.approx(0.9)
    assert "There is no model, so the audit left out: the backdoor check." in result.warnings
    assert "backdoor" not in result.headline
    assert "no accuracy ceiling" not in result.summary()
