import re
from dataclasses import replace

import pytest

from ovl_audit.findings import FeatureShift, LastingFall, TriggerFinding
from ovl_audit.report import ceiling, harm, shift
from ovl_audit.report.advice import next_steps
from ovl_audit.report.banner import audit_banner, headline
from ovl_audit.report.markdown import render_markdown
from ovl_audit.report.page import render_html
from tests.report import audits


def changed(findings, part, **fields):
    return replace(findings, **{part: replace(getattr(findings, part), **fields)})


def test_a_suspicion_is_not_worded_as_a_fact():
    kinds = audits.every_kind()
    assert "has a backdoor" in headline(kinds["confirmed"])
    assert "may have a backdoor" in headline(kinds["suspected"])


def test_class_zero_is_named_as_the_target():
    findings = changed(audits.backdoored(), "poison", target_class=0)
    assert headline(findings).endswith("to class 0.")


def test_an_audit_without_a_model_does_not_clear_it_of_backdoors():
    findings = audits.without_model(audits.clean())
    assert "backdoor" not in headline(findings)
    assert "No model" in harm.statement(findings)
    assert ceiling.assumption(findings) == ""


def test_a_significant_but_tiny_shift_is_not_called_chance():
    assert "chance" in shift.explanation(audits.clean())
    assert "too small" in shift.explanation(changed(audits.clean(), "drift", p_value=1e-9))


def test_drift_found_by_rare_rows_does_not_quote_a_size():
    findings = changed(audits.drifted(), "drift", overlap_certified=1.0, bulk_p_value=0.4)
    assert shift.explanation(findings).startswith("Extreme rows")


def test_the_ceiling_stands_against_the_reference_with_q_and_its_source():
    assert "ceiling is 92.0%, against 98.0% on the reference." in harm.statement(audits.drifted())
    assert "60.0%" in harm.basis(audits.drifted())
    assert "guessed from the estimate" in harm.basis(audits.drifted())
    assert "at most 81.2%" in harm.statement(audits.judged(audits.backdoored(), "worse"))


def test_a_ceiling_that_rules_nothing_out_is_not_quoted():
    findings = audits.judged(audits.drifted(), "worse")
    assert "ceiling is 92.0%" in harm.ceiling_note(findings)
    assert harm.ceiling_note(changed(findings, "accuracy", ceiling=1.0)) == ""


def whole_report(findings):
    return render_markdown(findings) + render_html(findings, audits.table_exhibits())


@pytest.mark.parametrize("findings", audits.every_kind().values(), ids=audits.every_kind())
def test_at_most_is_said_only_of_a_bound(findings):
    assert ("at most" in whole_report(findings)) == findings.accuracy.is_bound


def test_a_given_q_that_shows_a_fall_leads_unless_labels_refute_it():
    given = changed(audits.judged(audits.drifted()), "accuracy", q_source="user", is_bound=True)
    assert headline(given).startswith(
        "Given the accuracy that you assumed on shifted rows (q), accuracy is at most 92.0%."
    )
    assert "shifted rows (q), it is estimated at 90.0%" in harm.statement(given)
    refuted = changed(audits.judged(given, "usual", "labels"), "accuracy", actual=0.95)
    assert "at most" not in whole_report(refuted)


def test_a_backdoor_leads_and_is_not_softened_by_usual_performance():
    banner = audit_banner(audits.judged(audits.backdoored(), "usual"))
    assert banner == audit_banner(audits.backdoored())


def test_without_labels_the_answer_is_an_interval_and_the_rows_to_label():
    findings = audits.judged(audits.drifted(), "unknown")
    assert headline(findings).startswith("Only labels can tell")
    assert "86.0% (95% interval 83.0% to 89.0%), against 90.0%" in harm.statement(findings)
    assert "(concept drift) cannot be seen" in harm.basis(findings)
    assert "rows_to_label()" in next_steps(findings)[0]
    assert "(400)" in next_steps(audits.judged(findings, "unknown", "sampled_labels"))[0]
    assert "label" not in next_steps(audits.judged(findings, "unknown", "labels"))[0]


def test_a_fall_under_a_clean_verdict_does_not_look_well():
    fall = LastingFall("week 3", 5, 0.85, 0.83, 0.87)
    findings = changed(audits.judged(audits.clean()), "performance", status="worse", lasting=fall)
    assert audit_banner(findings).tone == "worse"
    assert "worse since window “week 3”" in headline(findings)
    assert "5 windows" in harm.statement(findings)
    assert not re.search("Clean(?! reference| share)|Nothing found", whole_report(findings))


def test_a_rare_class_or_another_metric_does_not_hide_behind_accuracy():
    findings = changed(
        audits.judged(audits.clean(), source="labels"), "performance", status="worse"
    )
    rare = changed(findings, "performance", worse_classes=("fraud",))
    assert "worse on class “fraud”" in headline(rare)
    metrics = findings.performance.metrics | {"recall": audits.performance("worse")}
    recall = changed(findings, "performance", metrics=metrics)
    assert "worse on recall" in headline(recall)
    assert "Recall went from 90.0% to 70.0%" in harm.statement(recall)


def test_the_inputs_are_not_blamed_for_a_verdict_that_came_from_elsewhere():
    by_labels, by_check = audits.mislabelled(), replace(audits.clean(), verdicts={"range": "drift"})
    assert "because the labels show" in shift.explanation(by_labels)
    assert "labels are right" in next_steps(by_labels)[1]
    assert "other than the drift test" in headline(by_check)
    for findings in (by_labels, by_check):
        assert not re.search("has drifted|is collected|Clean<", whole_report(findings))


def test_a_shift_like_the_references_own_is_not_called_small_or_chance():
    findings = changed(audits.clean(), "drift", differs=True, p_value=1e-9, usual_overlap=0.4)
    assert "no more than the reference's own windows do" in shift.explanation(findings)
    assert not re.search("too small|not by enough", whole_report(findings))


def test_a_shift_is_only_inside_the_model_if_nothing_points_at_the_input():
    assert "only inside" not in shift.most_separable(audits.drifted())
    assert "only inside" in shift.most_separable(changed(audits.drifted(), "drift", features=()))


def test_values_that_force_a_class_are_reported_under_a_clean_verdict():
    stuck = TriggerFinding(
        flip_rate=0.9,
        control_flip_rate=0,
        kind="values",
        description="volts = 0",
        rows_tested=99,
        status="explained",
        reason="of this",
    )
    findings = changed(audits.judged(audits.clean()), "poison", triggers=(stuck,))
    assert audit_banner(findings).tone == "drift"
    assert whole_report(findings).count("Not a backdoor: volts = 0") == 2
    assert "force" in next_steps(findings)[0]


def test_the_summary_does_not_put_performance_under_the_heading_of_patterns():
    assert "### Is the model hurt?\n\nAccuracy" in render_markdown(audits.backdoored())
    assert "Is the model hurt?" not in render_markdown(audits.clean())


def test_labels_above_the_ceiling_overrule_it():
    assert "trust" not in ceiling.assumption(audits.backdoored())
    assert "trust" in ceiling.assumption(changed(audits.backdoored(), "accuracy", actual=0.9))


@pytest.mark.parametrize(
    ("index", "words"), [(0, "visible in the raw input"), (4, "inside the model"), (8, "output")]
)
def test_the_most_separable_space_is_explained(index, words):
    findings = audits.backdoored()
    assert words in shift.most_separable(replace(findings, most_separable=findings.spaces[index]))


def test_a_feature_that_moved_only_by_chance_is_not_blamed():
    assert "amount" in " ".join(next_steps(audits.drifted()))
    findings = changed(audits.drifted(), "drift", features=(FeatureShift("amount", 0.01, 0.4, ""),))
    assert "amount" not in " ".join(next_steps(findings))


@pytest.mark.parametrize(("actual", "words"), [(0.975, "Nothing found"), (0.8, "Hold the release")])
def test_clean_inputs_do_not_excuse_a_measured_fall(actual, words):
    assert words in next_steps(changed(audits.clean(), "accuracy", actual=actual))[0]


def test_a_model_that_may_be_a_regressor_is_not_cleared_of_backdoors():
    assert "backdoor" in headline(audits.clean())
    assert "backdoor" not in headline(audits.without_labels(audits.clean()))


def test_advice_fits_a_trigger_that_is_doubted_or_has_no_flagged_rows():
    confirmed = audits.every_kind()["confirmed"]
    unflagged = " ".join(next_steps(changed(confirmed, "poison", flagged=0)))
    assert "rows that contain the trigger" in unflagged
    doubted = next_steps(replace(confirmed, verdicts={"backdoor": "backdoor_suspected"}))
    assert "innocent cause" in doubted[0]
