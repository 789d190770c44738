"""Applies the option ``threshold`` to a plan, so that every later step sees the same answers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ovl_audit.classes import as_classes, class_codes, match_labels, positive_position
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.model.plan import Plan
from ovl_audit.reference import Pipeline
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array


def with_threshold(
    pipeline: Pipeline, labels: Array | None, folders: Sequence[str], settings: Settings
) -> Pipeline:
    """Have the model predict the positive class from this probability up.

    The reference's ``labels`` and class ``folders`` say which class that is, unless an option does.
    """
    if settings.threshold is None:
        return pipeline
    plan = pipeline.plan
    if plan is None or not plan.is_classifier:
        raise InputError("The option 'threshold' needs a classifier, or its probabilities.")
    if len(plan.classes) != 2:
        raise InputError(
            f"The option 'threshold' needs a model with two classes, not {len(plan.classes):,}."
        )
    if plan.head.link is None:
        raise InputError("The option 'threshold' needs probabilities, and this model gives none.")
    known = np.empty(0) if labels is None or labels.ndim > 1 else labels[pd.notna(labels)]
    label_classes, _ = match_labels([*folders, *pd.unique(known)], plan.classes, plan.head.aliases)
    codes = class_codes(as_classes(known, label_classes)[0], plan.classes)
    counts = np.bincount(codes[codes >= 0], minlength=2)
    positive = positive_position(settings.positive_class, label_classes, counts)
    scores = plan.head.scores
    if settings.positive_class is None and plan.is_logged and scores and scores.size == 1:
        # A threshold is meant for the probability that was logged, which is the second class's.
        positive = 1
    chosen = settings.positive_class is not None
    return replace(pipeline, plan=cut_at(plan, settings.threshold, positive, is_chosen=chosen))


def cut_at(plan: Plan, threshold: float, positive: int, *, is_chosen: bool) -> Plan:
    """Predict the class at the position ``positive`` from this probability up.

    A class that the user has not chosen was guessed, and the plan gains a warning that says so.
    """
    notes = [note for note in plan.notes if note.code != "threshold_guessed"]
    if not is_chosen and set(plan.classes) != {0, 1}:
        text = (
            f"Of the classes {listed(plan.classes)}, the threshold was taken to be on the "
            f"probability of {quoted(plan.classes[positive])}"
        )
        advice = "Give the option positive_class if that is wrong."
        notes.append(Note("positive_class_guessed", text, advice=advice))
    head = replace(plan.head, threshold=threshold, positive=positive)
    return replace(plan, head=head, notes=tuple(notes))
