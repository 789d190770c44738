"""Settles what is measured, from a reference and the options ``metric`` and ``positive_class``."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ovl_audit.classes import positive_position
from ovl_audit.errors import InputError
from ovl_audit.performance.labels import code_predictions, coded
from ovl_audit.performance.metrics import METRICS, metrics_for
from ovl_audit.performance.skill import is_mismatched, lack_of_skill
from ovl_audit.performance.task import Task
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array

#: Fewer labelled reference rows cannot be split into folds.
MIN_LABELLED = 10


def task_of(reference: Reference) -> Task:
    """Say what is measured of this reference's model."""
    settings = reference.settings
    sample = reference.sample
    classes = tuple(dict.fromkeys(reference.label_classes.values()))
    task = Task(
        classes, metric=settings.metric, threshold=settings.threshold, is_logged=reference.is_logged
    )
    if sample.predicted is None:
        return task
    rows = Rows(labels=np.empty(0, np.int64))
    if has_labels(sample):
        rows = Rows(
            labels=sample.labels, predicted=sample.predicted, probabilities=task.scores(sample)
        )
        rows, _ = coded(task, reference.label_classes, rows)
    if len(rows) < MIN_LABELLED:
        # With no labels to go by, the predictions say which classes there are.
        return _with_scored_classes(task, code_predictions(task, sample.predicted), reference)
    task = _with_scored_classes(task, rows.require("labels"), reference)
    cause = lack_of_skill(task, rows)
    return replace(task, no_skill=cause, is_mismatched=is_mismatched(task, rows, cause))


def measure_options(settings: Settings) -> dict[str, Any]:
    """Give the options that an audit may change, but for which performance is backtested anew."""
    return {"metric": settings.metric, "positive_class": settings.positive_class}


def check_metric_name(settings: Settings) -> None:
    """Refuse a metric that the table lacks, which needs no data to tell."""
    if settings.metric not in (None, *METRICS):
        raise InputError(
            f"Option 'metric' cannot be {settings.metric!r}. Choose from {', '.join(METRICS)}."
        )


def check_options(task: Task, reference: Reference) -> None:
    """Refuse options that this kind of model cannot honour."""
    settings = reference.settings
    if settings.positive_class is not None and not task.classes:
        raise InputError("The option 'positive_class' needs a classifier, or its predictions.")
    if task.metric is None:
        return
    if reference.sample.predicted is None:
        raise InputError(
            "The option 'metric' needs a model that gives a class or one number for each row, or "
            "its predictions."
        )
    if task.metric not in (names := [metric.name for metric in metrics_for(task)]):
        kind = "classifier" if task.classes else "regressor"
        raise InputError(
            f"Option 'metric' cannot be {task.metric!r} for a {kind}. Choose from "
            f"{', '.join(names)}, or set the option 'task'."
        )


def check_defined(task: Task, defined: Collection[str]) -> None:
    """Refuse a headline that the labelled reference rows give no value of."""
    if task.headline not in defined:
        raise InputError(
            f"The reference does not define the metric {task.headline!r}, which needs "
            f"{METRICS[task.headline].needs}. It defines {', '.join(defined) or 'none'}."
        )


def has_labels(rows: Rows) -> bool:
    """Tell whether rows have both a prediction and a single label."""
    return rows.labels is not None and rows.labels.ndim == 1 and rows.predicted is not None


def _with_scored_classes(task: Task, codes: Array, reference: Reference) -> Task:
    if not task.classes:
        return task
    counts = np.bincount(codes, minlength=len(task.classes))[: len(task.classes)]
    chosen = reference.settings.positive_class
    plan = reference.pipeline.plan
    if plan and plan.head.threshold is not None:
        fitted = plan.head.positive
        if (
            chosen is not None
            and positive_position(chosen, reference.label_classes, counts) != fitted
        ):
            raise InputError(
                f"The baseline was fitted with positive_class={task.classes[fitted]!r}, to which "
                "its threshold applies. Fit a new one to change that."
            )
        return replace(task, scored=(fitted,))
    if len(counts) != 2 and chosen is None:
        return replace(task, scored=tuple(np.flatnonzero(counts).tolist()))
    position = positive_position(chosen, reference.label_classes, counts)
    return replace(task, scored=(position,), has_chosen_class=chosen is not None)
