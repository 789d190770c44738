"""Finds the classes behind logged predictions, and which of them each probability is for."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.stats import rankdata

from ovl_audit.data.columns import class_named, missing
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.model.options import ModelOptions
from ovl_audit.spaces import Array, Label

#: The mean scores of fewer rows of a class say too little about the order of the columns.
_MIN_ROWS = 10
#: One threshold makes a probability rank the predictions with a ROC AUC of 1. This leaves room
#: for thresholds that differ by segment, and for rules that overrule the model.
_MIN_RANKING = 0.9
_NAME_CLASSES = "Name the class of each, in order, with the option 'classes'."


def distinct(values: Array | None) -> list[Label | float]:
    """Sort the values that are present, with whole numbers as int."""
    if values is None or values.ndim != 1:
        return []
    present = pd.unique(values[~missing(values)]).tolist()
    return sorted(int(v) if isinstance(v, float) and v.is_integer() else v for v in present)


def predicted_classes(
    predicted: Array, labels: Array | None, options: ModelOptions
) -> tuple[tuple[Label, ...], list[Note]]:
    """Give the classes of predictions that have no scores, as the predictions spell them."""
    if options.classes:
        return _as_predicted(options.classes, predicted), []
    classes = _seen_classes(predicted, labels)
    if len(classes) < 2:
        raise InputError(
            "The reference has the same prediction in every row, and no label shows another class. "
            "Give a reference with more of them, or list them with the option 'classes'."
        )
    unused = sorted(set(classes) - set(predicted.tolist()), key=str)
    note = Note(
        "never_predicted",
        "Some of the reference's labels are never predicted, and were taken to be classes",
        values=tuple(map(quoted, unused)),
        values_title="They are",
        advice="Their rows count as errors. Leave a label empty where it is not known.",
    )
    return classes, [note] if unused else []


def scored_classes(
    names: Sequence[str],
    scores: Array,
    predicted: Array | None,
    labels: Array | None,
    options: ModelOptions,
    positive_class: Label | None,
) -> tuple[tuple[Label, ...], list[Note]]:
    """Give the classes in the order of their scores. A single score is for the second of two.

    They are spelt as the predictions spell them, if there are any.
    """
    width = max(scores.shape[1], 2)
    if options.classes:
        classes = _as_predicted(options.classes, predicted)
    else:
        classes = _known_classes(names, width, predicted, labels)
    if len(classes) != width:
        source = "the option 'classes' names" if options.classes else "the reference shows"
        raise InputError(
            f"The option 'probability' gives scores for {width:,} classes ({listed(names)}), but "
            f"{source} {len(classes):,}: {listed(classes)}. Give one column for two classes, or "
            "else one for each class, and name them in that order with the option 'classes'."
        )
    notes: list[Note] = []
    if scores.shape[1] == 1:
        if not options.classes:
            classes, notes = _with_scored_last(
                names[0], scores[:, 0], classes, predicted, labels, positive_class
            )
        _check_ranking(names[0], scores[:, 0], classes[1], predicted)
        return classes, notes
    if not options.classes:
        classes, notes = _in_order_of(names, classes, is_checked=predicted is not None)
    if predicted is not None and not _fit_in_order(scores, classes, predicted):
        raise InputError(
            f"The probabilities in {listed(names)} do not go with the predictions if they are for "
            f"the classes {listed(classes)}, in that order. {_NAME_CLASSES}"
        )
    if predicted is None and labels is not None and not _fit_in_order(scores, classes, labels):
        text = (
            f"The probabilities in {listed(names)} were read as those of the classes "
            f"{listed(classes)}, but fit the labels better in another order"
        )
        notes = [Note("probability_order", text, advice=_NAME_CLASSES, severity="serious")]
    return classes, notes


def _classes_in(values: Array | None) -> list[Label]:
    return [value for value in distinct(values) if not isinstance(value, float)]


def _seen_classes(predicted: Array | None, labels: Array | None) -> tuple[Label, ...]:
    """Join the predicted classes and the labels, unless the two are spelt in different ways."""
    classes = _classes_in(predicted)
    true = _classes_in(labels)
    if not classes:
        return tuple(true)
    others = [label for label in true if class_named(label, classes) is None]
    if len(others) == len(true):
        return tuple(classes)
    if isinstance(classes[0], str):
        return tuple(sorted([*classes, *map(str, others)]))
    return tuple(sorted([*classes, *(label for label in others if isinstance(label, int))]))


def _known_classes(
    names: Sequence[str], width: int, predicted: Array | None, labels: Array | None
) -> tuple[Label, ...]:
    """Give ``width`` classes if the reference allows it. It need not have rows of every one."""
    answers = _classes_in(predicted)
    if len(answers) == width:
        return tuple(answers)
    seen = _seen_classes(predicted, labels)
    if len(seen) >= width:
        return seen
    if set(seen) <= set(range(width)):
        return tuple(range(width))
    are_names = len(names) == width and set(seen) <= set(names)
    return tuple(names) if are_names else seen


def _as_predicted(classes: tuple[Label, ...], predicted: Array | None) -> tuple[Label, ...]:
    """Spell the user's classes as the predictions do, which is by name or else by position."""
    answers = _classes_in(predicted)
    spellings = {class_named(answer, classes): answer for answer in answers}
    if None not in spellings:
        return tuple(spellings.get(name, name) for name in classes)
    positions = tuple(range(len(classes)))
    if set(answers) <= set(positions):
        return positions
    raise InputError(
        f"The reference has the prediction {quoted(spellings[None])}, which is not among those of "
        f"the option 'classes': {listed(classes)}."
    )


def _with_scored_last(
    name: str,
    scores: Array,
    classes: tuple[Label, ...],
    predicted: Array | None,
    labels: Array | None,
    positive_class: Label | None,
) -> tuple[tuple[Label, ...], list[Note]]:
    """Find which of two classes a single probability is for."""
    notes = []
    named = None if positive_class is None else class_named(positive_class, classes)
    one = class_named(1, classes)
    last_scores_higher = labels is None or _ranking(scores, _rows_of(classes[1], labels)) >= 0.5
    # Scores are commonly logged for 1, even where 0 is the class of interest.
    is_for_one = one is not None and named != one == classes[last_scores_higher]
    if predicted is not None and len(distinct(predicted)) == 2:
        is_last = _ranking(scores, predicted == classes[1]) >= 0.5
    elif named is not None and not (is_for_one and labels is not None):
        is_last = named == classes[1]
    elif named is None and one is not None:
        is_last = one == classes[1]
    else:
        is_last = last_scores_higher
        text = (
            f"The column {quoted(name)} was taken to be the probability of the class "
            f"{quoted(classes[is_last])}, whose rows score higher"
        )
        advice = "If that is wrong, list the two with the option 'classes', the scored one last."
        notes.append(Note("scored_class_guessed", text, advice=advice))
    return classes if is_last else classes[::-1], notes


def _check_ranking(name: str, scores: Array, scored: Label, predicted: Array | None) -> None:
    """Refuse a score for the other class, or the confidence in whichever class was predicted."""
    if predicted is None or len(distinct(predicted)) < 2:
        return
    is_scored = predicted == scored
    is_confidence = scores.min() >= 0.5 and scores[is_scored].min() < scores[~is_scored].max()
    if is_confidence or _ranking(scores, is_scored) < _MIN_RANKING:
        raise InputError(
            f"The column {quoted(name)} is not the probability of the class {quoted(scored)}: the "
            "rows with that prediction do not have the highest values. If it is the confidence in "
            "each row's own prediction, convert it, or give only 'prediction'."
        )


def _ranking(scores: Array, chosen: Array) -> float:
    """Give the ROC AUC with which scores tell the chosen rows from the rest."""
    count = int(chosen.sum())
    pairs = count * (len(chosen) - count)
    wins = rankdata(scores)[chosen].sum() - count * (count + 1) / 2
    return float(wins / pairs) if pairs else 0.5


def _in_order_of(
    names: Sequence[str], classes: tuple[Label, ...], *, is_checked: bool
) -> tuple[tuple[Label, ...], list[Note]]:
    """Order the classes as the columns name them, or else leave them sorted."""
    named = [_class_in_name(name, classes) for name in names]
    if set(named) == set(classes):
        return tuple(label for label in named if label is not None), []
    text = (
        f"The probabilities in {listed(names)} were matched to the classes in sorted order "
        f"({listed(classes)})"
    )
    return classes, [] if is_checked else [Note("probability_order", text, advice=_NAME_CLASSES)]


def _class_in_name(name: str, classes: Sequence[Label]) -> Label | None:
    """Find the longest class that a column's name holds as whole words, as "p_not_spam" does."""
    words = _words(name)
    held = [label for label in classes if _words(str(label)) in words]
    return class_named(name, classes) if not held else max(held, key=lambda label: len(str(label)))


def _words(text: str) -> str:
    words = re.findall(r"(?:(?<![^\W_])-)?\d+|[^\W\d_]+", text.casefold())
    return f" {' '.join(words)} "


def _fit_in_order(scores: Array, classes: Sequence[Label], answers: Array) -> bool:
    """Tell whether no other order gives the rows of each class a higher mean score for it.

    Unlike the highest score, that does not depend on the threshold that the model is used at.
    """
    rows = [_rows_of(label, answers) for label in classes]
    common = [position for position, own in enumerate(rows) if own.sum() >= _MIN_ROWS]
    if len(common) < 2:
        return True
    means = np.array([scores[rows[position]].mean(axis=0)[common] for position in common])
    best = means[linear_sum_assignment(means, maximize=True)].sum()
    return bool(np.isclose(best, means.trace()))


def _rows_of(label: Label, answers: Array) -> Array:
    spelt = class_named(label, _classes_in(answers))
    return np.zeros(len(answers), bool) if spelt is None else np.asarray(answers == spelt)
