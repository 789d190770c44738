"""Relates the data's labels to the model's classes."""

from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.data.columns import class_named
from ovl_audit.data.placeholders import is_placeholder
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted, spelling
from ovl_audit.spaces import Array, Label


def class_codes(predicted: Array, classes: Sequence[Label]) -> Array:
    """Give each prediction's position in ``classes``, or -1 where it has none."""
    positions = {label: position for position, label in enumerate(classes)}
    return np.fromiter(map(positions.get, predicted.tolist(), repeat(-1)), np.int64, len(predicted))


def match_labels(
    labels: Sequence[Any], classes: Sequence[Label], aliases: Mapping[str, Label] | None = None
) -> tuple[dict[str, Label], list[Note]]:
    """Find the class that each spelling of a label means, and say what had to be assumed.

    ``aliases`` are further spellings of the classes, which the model's own files give.
    """
    matched = {_key(name): name for name in classes}
    matched |= {key: name for key, name in (aliases or {}).items() if key not in matched}
    found = sorted({_key(label) for label in labels})
    matched |= _alike(found, matched)
    if len(found) != len(classes):
        found = [label for label in found if label in matched or not is_placeholder(label)]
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
    unknown = {key: key for key in keys if key not in matched and not is_placeholder(key)}
    classes = np.array([*map({**matched, **unknown}.get, keys), None], dtype=object)
    return classes[codes], tuple(sorted(unknown))


def placeholders_in(labels: Array, matched: Mapping[str, Label]) -> tuple[str, ...]:
    """List the labels that :func:`as_classes` takes to be missing for what they say."""
    if labels.dtype != object or not matched:
        return ()
    keys = [_key(label) for label in pd.factorize(labels)[1] if is_placeholder(label)]
    return tuple(sorted(set(keys) - {*matched, *_alike(keys, matched)}))


def placeholder_notes(role: str, placeholders: Sequence[str]) -> list[Note]:
    """Say which labels were taken to be missing."""
    text = f"The {role} data has labels that say the outcome is not known, and count as missing"
    values = tuple(map(quoted, placeholders))
    note = Note("placeholder_labels", text, values=values, values_title="They are", severity="info")
    return [note] if placeholders else []


def positive_position(chosen: Label | None, matched: Mapping[str, Label], counts: Array) -> int:
    """Find the ``chosen`` class. By default it is 1 or True of two classes, and else the rarer."""
    classes = list(dict.fromkeys(matched.values()))
    if chosen is None:
        ones = [k for k, name in enumerate(classes) if str(name).lower() in ("1", "true")]
        ones += [classes.index(matched["1"])] if "1" in matched else []
        return ones[0] if ones else 1 - int(counts.argmax())
    found = {**matched, **_alike([_key(chosen)], matched)}.get(_key(chosen))
    if found is None:
        raise InputError(
            f"Option 'positive_class' cannot be {chosen!r}. Choose from {listed(matched)}."
        )
    return classes.index(found)


def as_numbers(labels: Array) -> Array:
    """Give a regressor's targets as floats, with NaN for one that is missing or no number."""
    return pd.to_numeric(pd.Series(labels), errors="coerce").to_numpy(float, na_value=np.nan)


def words_in(labels: Array) -> tuple[str, ...]:
    """Give the distinct targets that :func:`as_numbers` takes for missing, though they are not."""
    return tuple(sorted(set(map(str, labels[np.isnan(as_numbers(labels)) & pd.notna(labels)]))))


def unread_target_notes(role: str, words: Sequence[str]) -> list[Note]:
    """Warn of a regressor's targets that are not numbers."""
    text = f"The {role} data has labels that are not numbers, and count as missing"
    note = Note("unknown_labels", text, values=tuple(map(quoted, words)), severity="serious")
    return [note] if words else []


def unknown_label_notes(
    role: str, unknown: Sequence[str], classes: Sequence[Label], *, usable: bool
) -> list[Note]:
    """Warn of labels that are not among the model's classes."""
    effect = "They count as errors" if usable else "Accuracy cannot be measured from them"
    note = Note(
        "unknown_labels",
        f"The {role} data has labels that are not among the model's classes ({listed(classes)})",
        values=tuple(map(quoted, unknown)),
        values_title="They are",
        advice=f"{effect}. If the classes go by other names, give the 'classes' option. "
        "If one means that the outcome is not known yet, name it in the option missing_values.",
        severity="serious",
    )
    return [note] if unknown else []


def _alike(keys: Sequence[str], matched: Mapping[str, Label]) -> dict[str, Label]:
    """Match the other spellings of a class: a file may have turned "True" or "1.0" into 1."""
    classes = list(dict.fromkeys(matched.values()))
    found = {}
    for key in (key for key in keys if key not in matched):
        if (name := class_named(key, classes)) is not None:
            found[key] = name
        elif len(matched) > len(classes) and (alias := class_named(key, matched)) is not None:
            found[key] = matched[str(alias)]
    return found


def _key(label: Any) -> str:
    return spelling(label).strip()
