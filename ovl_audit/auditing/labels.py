"""Relates the data's labels to the model's classes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.messages import listed
from ovl_audit.spaces import Array, Label


def class_codes(predicted: Array, classes: Sequence[Label]) -> Array:
    """Give each prediction's position in ``classes``, or -1 where it has none."""
    return np.asarray(pd.Index(classes).get_indexer(pd.Index(predicted)), dtype=np.int64)


def match_labels(
    labels: Sequence[Any], classes: Sequence[Label]
) -> tuple[dict[str, Label], tuple[str, ...]]:
    """Find the class that each spelling of a label means, and say what had to be assumed."""
    meaning = {_spelling(name): name for name in classes}
    found = sorted({_spelling(label) for label in labels})
    for label in set(found) - set(meaning):
        alike = [name for name in classes if _spelling(name).casefold() == label.casefold()]
        if len(alike) == 1:
            meaning[label] = alike[0]
    are_names = not any(label in meaning or label.lstrip("-").isdigit() for label in found)
    if not (are_names and list(classes) == list(range(len(found)))):
        return meaning, ()
    return {**meaning, **dict(zip(found, classes, strict=True))}, (
        f"The labels were matched to the model's classes 0 to {len(found) - 1} in sorted order "
        f"({listed(found)}). Give the 'classes' option if the order is another.",
    )


def as_classes(labels: Array, meaning: Mapping[str, Label]) -> tuple[Array, set[str]]:
    """Spell labels as the model does, with None for a missing one; also give those it lacks."""
    codes, distinct = pd.factorize(labels)
    spellings = [_spelling(label) for label in distinct]
    classes = np.array([*(meaning.get(text, text) for text in spellings), None], dtype=object)
    return classes[codes], set(spellings) - set(meaning)


def stranger_notes(role: str, strangers: set[str], *, usable: bool) -> tuple[str, ...]:
    """Warn of labels that are not among the model's classes."""
    if not strangers:
        return ()
    effect = "They count as errors" if usable else "Accuracy cannot be measured from them"
    return (
        f"The {role} data has labels that are not among the model's classes: "
        f"{listed(sorted(strangers))}. {effect}. If the classes go by other names, give the "
        "'classes' option.",
    )


def _spelling(label: Any) -> str:
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label).strip()
