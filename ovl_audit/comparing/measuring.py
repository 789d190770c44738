"""Settles what both models are measured by: the metric, the positive class and the thresholds."""

from dataclasses import replace

import numpy as np

from ovl_audit.auditing.threshold import cut_at
from ovl_audit.classes import positive_position
from ovl_audit.comparing.models import Contender
from ovl_audit.comparing.pilot import Pilot
from ovl_audit.comparing.tuning import TUNING
from ovl_audit.errors import InputError
from ovl_audit.performance.labels import code_labels
from ovl_audit.performance.metrics import metrics_for
from ovl_audit.performance.task import Task
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array, Label

#: The rows on which the champion is run beforehand, to see what it usually answers.
_TRIAL_ROWS = 2_000


def shared_task(
    champion: Contender, pilot: Pilot, label_classes: dict[str, Label], settings: Settings
) -> Task:
    """Say what is measured, and refuse options that this kind of model cannot honour."""
    classes = tuple(dict.fromkeys(label_classes.values()))
    task = Task(classes, metric=settings.metric, threshold=settings.threshold)
    if task.headline not in (names := [metric.name for metric in metrics_for(task)]):
        raise InputError(
            f"Option 'metric' cannot be {task.metric!r} for a {champion.plan.head.task}. Choose "
            f"from {', '.join(names)}, or set the option 'task'."
        )
    chosen = settings.positive_class
    if not classes:
        if chosen is not None:
            raise InputError("The option 'positive_class' needs classifiers.")
        return task
    counts = _class_counts(champion, pilot, task, label_classes)
    if len(classes) != 2 and chosen is None:
        return replace(task, scored=tuple(np.flatnonzero(counts).tolist()))
    position = positive_position(chosen, label_classes, counts)
    return replace(task, scored=(position,), has_chosen_class=chosen is not None)


def with_own_threshold(model: Contender, task: Task) -> Contender:
    """Have a model predict the positive class from its threshold up, if it was given one."""
    threshold = model.settings.threshold
    if threshold is None:
        return model
    plan = model.plan
    if len(task.classes) != 2 or len(plan.classes) != 2 or plan.head.link is None:
        raise InputError(
            f"The option 'threshold' needs the probabilities of two classes, and the {model.role} "
            "does not give them. To set it for one model alone, put it in champion_options or "
            "challenger_options (--champion-option or --challenger-option)."
        )
    positive = model.codes.index(task.scored[0])
    plan = cut_at(plan, threshold, positive, is_chosen=task.has_chosen_class)
    return replace(model, plan=plan, runner=model.model.runner(plan, model.settings))


def change_tolerance(champion: Contender, pilot: Pilot, task: Task) -> float:
    """Say by how much a regressor's answers must differ to count as changed."""
    if task.classes:
        return 0.0
    predicted = champion.answer(pilot.rows.take(slice(_TRIAL_ROWS)), task).require("predicted")
    finite = predicted[np.isfinite(predicted)]
    return TUNING.tolerance * float(finite.std()) if len(finite) else 0.0


def _class_counts(
    champion: Contender, pilot: Pilot, task: Task, label_classes: dict[str, Label]
) -> Array:
    """Count the classes in a sample. Where a label is missing, the champion's answer stands in."""
    count = len(task.classes)
    trial = pilot.rows.take(slice(_TRIAL_ROWS))
    true = champion.answer(trial, task).require("predicted")
    if trial.labels is not None and trial.labels.ndim == 1:
        codes, _ = code_labels(task, label_classes, trial.labels)
        # A rare class counts even if the sample lacks it.
        every, _ = code_labels(task, label_classes, np.array(pilot.labels, object))
        true = np.concatenate([np.where(codes < count, codes, true), every[every < count]])
    return np.bincount(true.astype(np.int64), minlength=count)[:count]
