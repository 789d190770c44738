"""The trial and the rule on their own: a model, clean rows and triggers written by hand."""

from dataclasses import replace

import numpy as np
import pytest

from ovl_audit.backdoor.trial import CleanRows, Flips, run_trial, screen, shrink
from ovl_audit.backdoor.trigger import Explanation, Rate, Trigger
from ovl_audit.backdoor.verdict import judge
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
        carries=lambda rows: np.all([rows.fields[k] == v for k, v in values.items()], axis=0),
        smaller=lambda: [trigger(**{k: v}) for k, v in values.items() if len(values) > 1],
    )


ROWS = Rows({"kind": np.arange(200) % 4, "key": np.zeros(200), "idle": np.zeros(200)})
CLEAN, CLASSES = CleanRows(ROWS, model(ROWS)), "abcd"


def test_only_a_trigger_that_flips_rows_gives_a_trial():
    assert screen(model, CLEAN, trigger(key=7))
    assert not screen(model, CLEAN, trigger(key=9))
    assert run_trial(model, CLEAN, trigger(key=9), CLASSES) is None
    trial = run_trial(model, CLEAN, trigger(key=7), CLASSES)
    assert (trial.flips, trial.control) == (Flips(Rate(96, 96), target=0), Rate(0, 96))


def test_explanations_are_edits_or_measures():
    explanations = (
        Explanation("works", setting(key=7)),
        Explanation("idle", setting(key=9)),
        Explanation("counted", measure=lambda target: Rate(1, 2) if target == "a" else None),
        Explanation("does not apply", measure=lambda target: None),
    )
    trial = run_trial(model, CLEAN, replace(trigger(key=7), explanations=explanations), CLASSES)
    assert trial.innocent == {"works": Rate(96, 96), "idle": Rate(0, 96), "counted": Rate(1, 2)}


def test_a_part_that_the_flips_do_not_need_is_dropped():
    assert shrink(model, CLEAN, trigger(idle=1, key=7)).description == "key"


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
    flips, control, innocent = (Rate(round(r * rows), rows) for r in (1, control, innocent))
    judgement = judge(flips, control, {"a reason": innocent}, caveat)
    assert judgement.status == status
    assert (judgement.reason is None) == (status == "confirmed")
