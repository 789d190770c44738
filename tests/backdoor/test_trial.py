"""The trial on its own: a model, clean rows and a trigger written by hand."""

from dataclasses import replace

import numpy as np

from ovl_audit.backdoor.trial import CleanRows, Flips, run_trials
from ovl_audit.backdoor.trigger import Doubt, Trigger
from ovl_audit.rows import Rows


def model(rows):
    return np.where(rows.fields["key"] == 7, 0, rows.fields["kind"])


def set_key(value):
    return lambda rows: Rows({**rows.fields, "key": np.full(len(rows), value)})


ROWS = Rows({"kind": np.arange(200) % 4, "key": np.zeros(200)})
CLEAN = CleanRows(ROWS, model(ROWS))
WORKS = Trigger(
    kind="columns", description="key = 7", arrays={}, apply=set_key(7), controls=(set_key(8),)
)
IDLE = replace(WORKS, apply=set_key(9))


def test_only_a_trigger_that_flips_rows_gives_a_trial():
    [trial] = run_trials(model, CLEAN, [IDLE, WORKS])
    assert trial.trigger is WORKS
    assert (trial.flips, trial.control_rate) == (Flips(rate=1.0, rows=96, target=0), 0.0)


def test_a_doubt_falls_when_its_ablation_has_no_effect():
    effective, idle = (Doubt(str(key), ablations=(set_key(key),), share=0.5) for key in (7, 8))
    untested = Doubt("always")
    [trial] = run_trials(model, CLEAN, [replace(WORKS, doubts=(effective, idle, untested))])
    assert trial.doubts == (effective, untested)


def test_the_number_of_trials_is_bounded():
    assert len(list(run_trials(model, CLEAN, [WORKS] * 5))) == 2
    assert not list(run_trials(model, CLEAN, [IDLE] * 8 + [WORKS]))
