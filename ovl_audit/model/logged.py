"""Reads a model's answers from the columns in which they were logged, in place of running it.

They get a :class:`Plan` as a model does, so everything that reads answers works alike. But they
hold only for the rows that they came with, so no check is ever given a runner for them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ovl_audit.data.columns import missing, normalise_labels, spellings_matter
from ovl_audit.data.names import find
from ovl_audit.data.placeholders import is_placeholder
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.model.head import Head, as_labels
from ovl_audit.model.logged_classes import distinct, predicted_classes, scored_classes
from ovl_audit.model.options import ModelOptions, Task
from ovl_audit.model.plan import Plan
from ovl_audit.model.runner import Runner
from ovl_audit.model.taps import BatchLayout, Tap
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label

_PREDICTION = "prediction"
_PROBABILITY = "probability"
#: How far rounding may take one probability beyond 0 or 1, and a typical row's sum from 1.
_RANGE_TOLERANCE = 1e-6
_SUM_TOLERANCE = 0.02
#: Whole numbers with more values are a regressor's, unless they often equal the labels.
_MAX_PLAIN_CLASSES = 20
_NEEDS_MODEL = Note(
    "needs_model",
    "The predictions were read from the data, so the audit left out what needs the model: its "
    "hidden layers, the checks for backdoors, and the cost of a broken column",
    severity="info",
)


def plan_logged(sample: Rows, options: ModelOptions, positive_class: Label | None) -> Plan:
    """Work out what the columns that ``prediction`` and ``probability`` name mean."""
    sample = replace(sample, labels=_known(sample.labels))
    prediction = _found(_PREDICTION, options.prediction, sample) if options.prediction else None
    probability = [_found(_PROBABILITY, name, sample) for name in options.probability]
    notes = []
    if prediction and not probability and _are_scores(sample, prediction, options):
        text = (
            f"The column {quoted(prediction)} was read as a probability, since it lies between 0 "
            "and 1 and the answers are classes"
        )
        advice = "Name it with the option 'probability', or set 'task' to 'regressor'."
        notes.append(Note("prediction_is_probability", text, advice=advice))
        probability = [prediction]
        prediction = None
    if probability:
        head, head_notes = _scored_head(sample, prediction, probability, options, positive_class)
    else:
        assert prediction is not None
        head, head_notes = _plain_head(sample, prediction, options)
    columns = (*filter(None, [prediction]), *probability)
    all_notes = (*notes, *head_notes, _NEEDS_MODEL)
    return Plan(columns, None, (), head, len(sample), all_notes, is_logged=True)


def logged_answers(plan: Plan, batch: Rows, *, with_probabilities: bool) -> Rows:
    """Give what :meth:`Runner.observe` does, from rows that hold the plan's columns."""
    head = plan.head

    def read(rows: Rows, names: Sequence[str]) -> Iterator[tuple[dict[str, Array], int]]:
        tensors = {}
        if _PREDICTION in names and head.task == "regressor":
            tensors[_PREDICTION] = _numbers(rows, plan.columns[0])
        elif _PREDICTION in names:
            tensors[_PREDICTION] = _classes(rows, plan.columns[0])
        if _PROBABILITY in names:
            tensors[_PROBABILITY] = _probabilities(rows, plan.columns[bool(head.label) :])
        yield tensors, len(rows)

    return Runner(plan, read).observe(batch, with_probabilities=with_probabilities)


def _known(labels: Array | None) -> Array | None:
    """Blank labels such as "pending", which are no class and turn numbers into text."""
    if labels is None or labels.dtype != object or labels.ndim > 1:
        return labels
    codes, words = pd.factorize(labels)
    known = np.array([*(None if is_placeholder(word) else word for word in words), None])[codes]
    return normalise_labels(known, keep_text=spellings_matter(known))


def _found(option: str, name: str, sample: Rows) -> str:
    found = find(name, sample.fields)
    if found is None:
        raise InputError(
            f"The option {option!r} names the column {quoted(name)}, but the reference has only "
            f"{listed(sample.fields)}."
        )
    # A column of probabilities may hold a list in each cell.
    if sample.fields[found].ndim > (2 if option == _PROBABILITY else 1):
        raise InputError(
            f"The option {option!r} names the column {quoted(name)}, which holds an array in each "
            "row. A list with one score for each class belongs under 'probability'."
        )
    return found


def _are_scores(sample: Rows, name: str, options: ModelOptions) -> bool:
    """Tell whether a column of predictions holds a classifier's probabilities instead."""
    values = sample.fields[name]
    if options.task == "regressor" or values.dtype.kind != "f":
        return False
    values = _numbers(sample, name)
    labels = distinct(sample.labels)
    has_classes = len(labels) == 2 or options.task == "classifier" or bool(options.classes)
    return has_classes and not _are_whole(values) and 0 <= values.min() <= values.max() <= 1


def _scored_head(
    sample: Rows,
    prediction: str | None,
    probability: list[str],
    options: ModelOptions,
    positive_class: Label | None,
) -> tuple[Head, list[Note]]:
    if options.task not in (None, "classifier"):
        raise InputError(
            f"The option 'probability' is for classifiers, but 'task' is {options.task!r}."
        )
    scores = _probabilities(sample, probability)
    total = float(np.median(scores.sum(axis=1)))
    if scores.shape[1] > 1 and abs(total - 1) > _SUM_TOLERANCE:
        raise InputError(
            f"The probabilities in {listed(probability)} add up to {total:.2f} in a typical row, "
            "not to 1. The option 'probability' must list one column for each class."
        )
    predicted = _classes(sample, prediction) if prediction else None
    own, notes = scored_classes(
        probability, scores, predicted, sample.labels, options, positive_class
    )
    head = Head(
        "classifier",
        _tap(_PROBABILITY, scores.shape[1]),
        label=_tap(_PREDICTION) if prediction else None,
        link="identity",
        classes=options.classes or own,
        model_classes=own,
    )
    return head, notes


def _plain_head(sample: Rows, prediction: str, options: ModelOptions) -> tuple[Head, list[Note]]:
    """Read a column of predictions that has no scores beside it."""
    task, notes = (options.task, []) if options.task else _infer_task(sample, prediction, options)
    if task == "embedding":
        raise InputError(
            "A logged prediction is a class or a number, so the option 'task' cannot be "
            "'embedding'."
        )
    if task == "regressor":
        if options.classes:
            raise InputError("The option 'classes' is for classifiers, but 'task' is 'regressor'.")
        _numbers(sample, prediction)
        return Head(task, _tap(_PREDICTION)), notes
    own, class_notes = predicted_classes(_classes(sample, prediction), sample.labels, options)
    head = Head(task, None, label=_tap(_PREDICTION), classes=own, model_classes=own)
    return replace(head, classes=options.classes or own), [*notes, *class_notes]


def _infer_task(sample: Rows, name: str, options: ModelOptions) -> tuple[Task, list[Note]]:
    """Tell classes from numbers. Only whole numbers can be either, and may need a guess."""
    values = _complete(sample, name)
    labels = distinct(sample.labels)
    if options.classes or values.dtype.kind not in "iuf":
        return "classifier", []
    if not _are_whole(values) or any(isinstance(label, float) for label in labels):
        return "regressor", []
    count = len(np.unique(values))
    hits = 0.0
    if sample.labels is not None and sample.labels.ndim == 1 and labels:
        hits = float(np.mean((values == sample.labels)[~missing(sample.labels)]))
    if max(count, len(labels)) <= 2 or hits >= 0.5 or any(isinstance(v, str) for v in labels):
        return "classifier", []
    task: Task = "classifier" if max(count, len(labels)) <= _MAX_PLAIN_CLASSES else "regressor"
    text = (
        f"The column {quoted(name)} was taken to be a {task}'s, since it holds {count:,} "
        "different whole numbers"
    )
    return task, [Note("task_guessed", text, advice="Set the option 'task' if that is wrong.")]


def _tap(name: str, size: int = 1) -> Tap:
    return Tap(name, BatchLayout(0), size)


def _are_whole(values: Array) -> bool:
    return bool(np.all(np.isfinite(values) & (values == np.floor(values))))


def _complete(rows: Rows, name: str) -> Array:
    values = rows.fields[name]
    if missing(values).any():
        raise InputError(
            f"The logged column {quoted(name)} has missing values, and a row with no answer cannot "
            "be judged. Leave those rows out, or fill in the answer that was used."
        )
    return values


def _classes(rows: Rows, name: str) -> Array:
    values = _complete(rows, name)
    if values.dtype.kind == "M" or (values.dtype.kind == "f" and not _are_whole(values)):
        raise InputError(
            f"The logged column {quoted(name)} must hold classes, as text or whole numbers, and "
            "does not. Name scores with the option 'probability', or set 'task' to 'regressor'."
        )
    return as_labels(values)


def _numbers(rows: Rows, name: str) -> Array:
    values = _complete(rows, name)
    if values.dtype.kind not in "biuf":
        raise InputError(
            f"The logged column {quoted(name)} must hold numbers, but it has text or dates."
        )
    if np.isinf(values).any():
        raise InputError(f"The logged column {quoted(name)} has infinite values.")
    return values.astype(np.float64)


def _probabilities(rows: Rows, names: Sequence[str]) -> Array:
    columns = [_numbers(rows, name) for name in names]
    for name, values in zip(names, columns, strict=True):
        if values.min() < -_RANGE_TOLERANCE or values.max() > 1 + _RANGE_TOLERANCE:
            raise InputError(
                f"The logged column {quoted(name)} has values outside 0 to 1, so they are not "
                "probabilities. Convert logits or percentages, or give only 'prediction'."
            )
    return np.column_stack(columns)
