"""Relates the data's labels to the model's classes."""

from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.data.columns import class_named
from ovl_audit.messages import Note, quoted, spelling
from ovl_audit.spaces import Array, Label


def class_codes(predicted: Array, classes: Sequence[Label]) -> Array:
    """Give each prediction's position in ``classes``, or -1 where it has none."""
    positions = {label: position for position, label in enumerate(classes)}
    return np.fromiter(map(positions.get, predicted.tolist(), repeat(-1)), np.int64, len(predicted))


def match_labels(
    labels: Sequence[Any], classes: Sequence[Label]
) -> tuple[dict[str, Label], list[Note]]:
    """Find the class that each spelling of a label means, and say what had to be assumed."""
    matched = {_key(name): name for name in classes}
    found = sorted({_key(label) for label in labels})
    matched |= _alike(found, matched)
    are_names = not any(label in matched or label.lstrip("-").isdigit() for label in found)
    if not (are_names and list(classes) == list(range(len(found)))):
        return matched, []
    note = Note(
        "labels_sorted",
        f"The labels were matched to the model's classes 0 to {len(found) - 1} in sorted order",
        values=tuple(map(quoted, found)),
        values_title="That is",
        advice="Give the 'classes' option if the order is another.",
    )
    return {**matched, **dict(zip(found, classes, strict=True))}, [note]


def as_classes(labels: Array, matched: Mapping[str, Label]) -> tuple[Array, tuple[str, ...]]:
    """Spell labels as the model does, with None for a missing one; also give those it lacks."""
    codes, distinct = pd.factorize(labels)
    keys = [_key(label) for label in distinct]
    matched = {**matched, **_alike(keys, matched)}
    classes = np.array([*(matched.get(key, key) for key in keys), None], dtype=object)
    return classes[codes], tuple(sorted(set(keys) - set(matched)))


def as_numbers(labels: Array) -> Array:
    """Give a regressor's targets as floats, with NaN for one that is missing or no number."""
    return pd.to_numeric(pd.Series(labels), errors="coerce").to_numpy(float, na_value=np.nan)


def unknown_label_notes(role: str, unknown: Sequence[str], *, usable: bool) -> list[Note]:
    """Warn of labels that are not among the model's classes."""
    effect = "They count as errors" if usable else "Accuracy cannot be measured from them"
    note = Note(
        "unknown_labels",
        f"The {role} data has labels that are not among the model's classes",
        values=tuple(map(quoted, unknown)),
        values_title="They are",
        advice=f"{effect}. If the classes go by other names, give the 'classes' option.",
        severity="serious",
    )
    return [note] if unknown else []


def _alike(keys: Sequence[str], matched: Mapping[str, Label]) -> dict[str, Label]:
    """Match the other spellings of a class: a file may have turned "True" or "1.0" into 1."""
    classes = list(dict.fromkeys(matched.values()))
    found = {key: class_named(key, classes) for key in keys if key not in matched}
    return {key: name for key, name in found.items() if name is not None}


def _key(label: Any) -> str:
    return spelling(label).strip()
