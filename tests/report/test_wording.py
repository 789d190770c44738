from dataclasses import replace

import pytest

from ovl_audit.findings import FeatureShift
from ovl_audit.report import wording
from tests.report import audits


def changed(findings, part, **fields):
    return replace(findings, **{part: replace(getattr(findings, part), **fields)})


def test_a_suspicion_is_not_worded_as_a_fact():
    kinds = audits.every_kind()
    assert "has a backdoor" in wording.headline(kinds["confirmed"])
    assert "may have a backdoor" in wording.headline(kinds["suspected"])


def test_class_zero_is_named_as_the_target():
    findings = changed(audits.backdoored(), "poison", target_class=0)
    assert wording.headline(findings).endswith("to class 0.")


def test_an_audit_without_a_model_does_not_clear_it_of_backdoors():
    findings = audits.without_model(audits.clean())
    assert "backdoor" not in wording.headline(findings)
    assert "No model" in wording.ceiling(findings)
    assert wording.assumption(findings) == ""


def test_a_significant_but_tiny_shift_is_not_called_chance():
    assert "chance" in wording.explanation(audits.clean())
    assert "too small" in wording.explanation(changed(audits.clean(), "drift", p_value=1e-9))


def test_drift_found_by_rare_rows_does_not_quote_a_size():
    findings = changed(audits.drifted(), "drift", overlap_certified=1.0, bulk_p_value=0.4)
    assert wording.explanation(findings).startswith("Extreme rows")


def test_the_ceiling_stands_against_the_reference_with_q_and_its_source():
    assert "at most 92.0%, against 98.0% on the reference." in wording.ceiling(audits.drifted())
    assert "60.0%" in wording.assumption(audits.drifted())
    assert "confidence" in wording.assumption(audits.drifted())
    assert "no fall" in wording.ceiling(audits.clean())


def test_labels_above_the_ceiling_overrule_it():
    assert "trust" not in wording.assumption(audits.backdoored())
    assert "trust" in wording.assumption(changed(audits.backdoored(), "accuracy", actual=0.9))


@pytest.mark.parametrize(
    ("index", "words"), [(0, "visible in the raw input"), (4, "inside the model"), (8, "output")]
)
def test_the_most_separable_space_is_explained(index, words):
    findings = audits.backdoored()
    assert words in wording.most_separable(replace(findings, most_separable=findings.spaces[index]))


def test_a_feature_that_moved_only_by_chance_is_not_blamed():
    assert "amount" in wording.next_steps(audits.drifted())[0]
    findings = changed(audits.drifted(), "drift", features=(FeatureShift("amount", 0.01, 0.4, ""),))
    assert "amount" not in wording.next_steps(findings)[0]


@pytest.mark.parametrize(("actual", "words"), [(0.975, "Nothing found"), (0.8, "accuracy fell")])
def test_clean_inputs_do_not_excuse_a_measured_fall(actual, words):
    assert words in wording.next_steps(changed(audits.clean(), "accuracy", actual=actual))[0]


def test_a_model_that_may_be_a_regressor_is_not_cleared_of_backdoors():
    assert "backdoor" in wording.headline(audits.clean())
    assert "backdoor" not in wording.headline(audits.without_labels(audits.clean()))


def test_advice_fits_a_trigger_that_is_doubted_or_has_no_flagged_rows():
    confirmed = audits.every_kind()["confirmed"]
    unflagged = " ".join(wording.next_steps(changed(confirmed, "poison", flagged=0)))
    assert "rows that hold the trigger" in unflagged
    doubted = wording.next_steps(replace(confirmed, verdict="backdoor_suspected"))
    assert "innocent cause" in doubted[0]
