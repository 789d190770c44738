import numpy as np
import pytest

import ovl_audit as oa
from ovl_audit.findings import Drift
from ovl_audit.messages import sentences
from ovl_audit.performance.ceiling import (
    assess_accuracy,
    exceeded_notes,
    unknown_q_notes,
    upper_accuracy,
)


def assess(*, overlap=0.7, detected=True, **changes):
    options = {
        "correct": 1800,
        "labelled": 2000,
        "given_p": None,
        "given_q": None,
        "drift": Drift(
            detected, 0.001, 0.9, overlap - 0.02, overlap, 0.001, None, differs=detected
        ),
        "current_rows": 2000,
        "estimate": 0.9,
        "actual": None,
        "alpha": 0.05,
    }
    options |= changes
    accuracy = assess_accuracy(**options)
    notes = unknown_q_notes(accuracy, options["drift"], has_labels=False)
    notes += exceeded_notes(accuracy, 2000, oa.Settings(p=options["given_p"]))
    return accuracy, sentences(notes)


def test_a_backdoor_overrides_the_confidence_that_it_inflates():
    accuracy, notes = assess(poisoned_share=0.3, flipped_share=0.264, estimate=0.97)
    assert (accuracy.q, accuracy.q_source, notes) == (pytest.approx(0.12), "backdoor", ())
    assert accuracy.ceiling == pytest.approx(0.921 * 0.7 + 0.12 * 0.3)
    assert accuracy.ceiling_q0 == pytest.approx(0.921 * 0.9)


@pytest.mark.parametrize(("flipped", "right"), [(0.4, 0.0), (0.3, 0.1), (0.2, 0.2), (0.0, 0.3684)])
def test_poisoned_rows_count_as_right_only_if_they_may_be_of_the_target_class(flipped, right):
    accuracy, _ = assess(poisoned_share=0.4, flipped_share=flipped)
    assert accuracy.ceiling == pytest.approx(0.921 * 0.6 + right)


def test_harmless_drift_beside_a_backdoor_is_not_counted_as_poison():
    accuracy, _ = assess(overlap=0.0, poisoned_share=0.05, flipped_share=0.045)
    assert 0.95 * 0.9 < accuracy.ceiling < 0.9


def test_the_user_overrides_everything():
    accuracy, _ = assess(given_p=0.8, given_q=0.5, poisoned_share=0.3)
    assert (accuracy.reference, accuracy.q_source) == (0.8, "user")
    assert accuracy.ceiling == pytest.approx(0.8 * 0.7 + 0.5 * 0.3)


def test_without_drift_the_ceiling_does_not_cry_wolf():
    accuracy, notes = assess(overlap=0.9, detected=False, estimate=0.8)
    assert (accuracy.ceiling, accuracy.q_source, notes) == (0.921, "reference", ())


def test_without_scores_drift_is_not_assumed_to_hurt_and_the_user_is_told():
    accuracy, [note] = assess(estimate=None)
    assert (accuracy.ceiling, accuracy.q_source) == (0.921, "reference")
    assert "give q" in note


@pytest.mark.parametrize("overlap", [0.0, 0.3, 0.95, 1.0])
def test_the_ceiling_follows_the_estimate_from_above(overlap):
    estimates = np.linspace(0, 1, 21)
    ceilings = [assess(overlap=overlap, estimate=e)[0].ceiling for e in estimates]
    assert np.all(np.diff(ceilings) >= 0)
    assert np.all(ceilings >= estimates)
    assert max(ceilings) <= 1


def test_a_fall_in_confidence_lowers_the_ceiling():
    accuracy, _ = assess(overlap=0.1, estimate=0.5)
    assert accuracy.q_source == "confidence"
    assert 0.5 < accuracy.ceiling < 0.75


def test_without_labels_or_p_there_is_no_ceiling():
    accuracy, [note] = assess(correct=None, labelled=0, estimate=None, actual=0.7)
    assert (accuracy.ceiling, accuracy.ceiling_q0, accuracy.actual) == (None, None, 0.7)
    assert "labels" in note


def test_a_broken_ceiling_is_reported_with_its_likely_cause():
    assert "more than q" in assess(given_q=0.0, actual=0.9)[1][0]
    assert "sampling noise" in assess(given_p=0.9, detected=False, actual=0.902)[1][0]


@pytest.mark.parametrize("option", ["p", "q"])
@pytest.mark.parametrize("value", [90, -0.1, float("nan")])
def test_shares_outside_0_to_1_are_refused(option, value):
    with pytest.raises(oa.InputError, match=f"'{option}' cannot be"):
        oa.audit(None, np.eye(20), np.eye(20), **{option: value})


@pytest.mark.parametrize(("labelled", "rows"), [(50, 5000), (2000, 8), (500, 500)])
@pytest.mark.parametrize("p", [0.5, 0.97])
def test_the_limit_on_p_covers_the_noise_of_both_sides(p, labelled, rows):
    rng = np.random.default_rng(0)
    counts, seen = np.unique(rng.binomial(labelled, p, 20_000), return_inverse=True)
    limits = np.array([upper_accuracy(int(k), labelled, rows, risk=0.05) for k in counts])
    assert np.mean(rng.binomial(rows, p, 20_000) / rows > limits[seen]) <= 0.05


def test_the_limit_for_a_huge_batch_is_clopper_pearson():
    assert upper_accuracy(0, 100, 10**10, risk=0.05) == pytest.approx(1 - 0.05**0.01, abs=1e-4)
