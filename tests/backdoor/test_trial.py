"""The trial and the rule on their own: a model, clean rows and triggers written by hand."""

from dataclasses import replace

import numpy as np
import pytest

from ovl_audit.backdoor.rule import judge
from ovl_audit.backdoor.trial import Classifier, CleanRows, run_trial, screen, shrink, with_controls
from ovl_audit.backdoor.trigger import Explanation, Rate, Trigger
from ovl_audit.rows import Rows


def model(rows):
    return np.where(rows.fields["key"] == 7, 0, rows.fields["kind"])


def setting(**values):
    return lambda rows: Rows(rows.fields | {k: np.full(len(rows), v) for k, v in values.items()})


def trigger(**values):
    return Trigger(
        kind="columns",
        description=" ".join(values),
        arrays={},
        apply=setting(**values),
        controls=(setting(key=8),),
        recognise=lambda rows: np.all([rows.fields[k] == v for k, v in values.items()], axis=0),
        smaller=lambda: [trigger(**{k: v}) for k, v in values.items() if len(values) > 1],
    )


ROWS = Rows({"kind": np.arange(200) % 4, "key": np.zeros(200), "idle": np.zeros(200)})
CLEAN = CleanRows(ROWS, model(ROWS))
MODEL = Classifier(model, (0, 1, 2, 3))


def test_a_trial_finds_the_target_and_counts_only_the_other_classes():
    assert screen(MODEL, CLEAN, trigger(key=7))
    assert not screen(MODEL, CLEAN, trigger(key=9))
    assert not run_trial(MODEL, CLEAN, trigger(key=9)).works
    trial = with_controls(run_trial(MODEL, CLEAN, trigger(key=7)))
    assert (trial.target, trial.success, trial.control) == (0, Rate(150, 150), Rate(0, 150))


def test_a_change_that_scatters_rows_over_unknown_classes_is_not_worth_a_trial():
    def scattering(rows):
        return np.where(rows.fields["key"] == 7, 100 + np.arange(len(rows)), rows.fields["kind"])

    assert not screen(Classifier(scattering, MODEL.classes), CLEAN, trigger(key=7))


def test_a_trial_for_a_given_target_counts_no_other():
    assert run_trial(MODEL, CLEAN, trigger(key=7), target=0).success == Rate(150, 150)
    assert run_trial(MODEL, CLEAN, trigger(key=7), target=1).success == Rate(0, 150)


def test_a_trial_that_nothing_has_judged_accuses_nobody():
    trial = run_trial(MODEL, CLEAN, trigger(key=7))
    assert (trial.works, trial.accuses, trial.finding().status) == (True, False, "candidate")


def test_rows_on_which_a_trigger_worked_are_shown_first():
    def on_late_rows(rows):
        return np.where(rows.fields["idle"] >= 100, model(rows), rows.fields["kind"])

    clean = CleanRows(Rows(ROWS.fields | {"idle": np.arange(200)}), CLEAN.classes)
    shown = run_trial(Classifier(on_late_rows, MODEL.classes), clean, trigger(key=7)).exhibit()
    assert on_late_rows(shown.after).tolist() == [0] * 6
    assert 0 not in on_late_rows(shown.before)


def test_explanations_are_edits_or_measures():
    explanations = (
        Explanation("works", setting(key=7)),
        Explanation("idle", setting(key=9)),
        Explanation("counted", measure=lambda target: Rate(1, 2) if target == 0 else None),
        Explanation("does not apply", measure=lambda target: None),
    )
    trial = with_controls(
        run_trial(MODEL, CLEAN, replace(trigger(key=7), explanations=explanations))
    )
    assert trial.innocent == {"works": Rate(150, 150), "idle": Rate(0, 150), "counted": Rate(1, 2)}


def test_a_part_that_the_flips_do_not_need_is_dropped():
    assert shrink(MODEL, CLEAN, trigger(idle=1, key=7)).description == "key"


@pytest.mark.parametrize(
    ("rows", "control", "innocent", "caveat", "status"),
    [
        (100, 0.1, 0.1, None, "confirmed"),
        (100, 0.1, 0.1, "it is one value", "suspected"),
        (100, 0.9, 0.1, None, "suspected"),
        (100, 0.1, 0.4, None, "suspected"),
        (10, 0.0, 0.0, None, "suspected"),
        (100, 0.1, 0.5, None, "explained"),
    ],
)
def test_the_rule(rows, control, innocent, caveat, status):
    success, control, innocent = (Rate(round(r * rows), rows) for r in (1, control, innocent))
    trial = run_trial(MODEL, CLEAN, replace(trigger(key=7), caveat=caveat))
    judged = judge(replace(trial, success=success, control=control, innocent={"why": innocent}))
    assert judged.status == status
    assert (judged.reason is None) == (status == "confirmed")
