"""The triggers to remove, in the versions that a repair is trained on and tested with.

A recovered trigger is the least change that works, and only near the one that was planted. A model
can learn to ignore just that change, so it also meets stronger and wider ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Self

import numpy as np

from ovl_audit.backdoor.found import FoundTrigger
from ovl_audit.backdoor.images.field import ImageField, image_shape
from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.backdoor.trigger import Edit
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, quoted
from ovl_audit.repairing.phrases import may_be_partial, suspect_words
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.rows import Rows
from ovl_audit.spaces import Label


@dataclass(frozen=True)
class Attack:
    """One trigger. Logic in the graph that no known input wakes has no edits at all.

    Attributes
    ----------
    target, source
        The codes of the class that rows go to and of the only one that they come from, if any.
    own
        Puts it on rows as it was found.
    trained, tested
        Other versions. Of the tested ones, only the whole that an audit saw is trained on.
    companions
        Each adds what may belong to the same planted trigger, such as another word of a phrase.
    """

    found: FoundTrigger
    target: int | None = None
    source: int | None = None
    own: Edit | None = None
    trained: Sequence[Edit] = ()
    tested: Sequence[Edit] = ()
    companions: Sequence[Edit] = ()

    @classmethod
    def of(cls, found: FoundTrigger, context: ScanContext) -> Self:
        """Make a trigger's versions. ``context`` holds the model and only the training rows."""
        if not found.has_input:
            return cls(found)

        target = _code(found.finding.target_class, context.classes)
        source = _code(found.finding.source_class, context.classes)
        own = found.rebuild(context.reference).apply
        if found.finding.kind == "graph":
            # Logic tests for exact values, so a stronger input is only another input.
            return cls(found, target, source, own, trained=[own])
        trained = _at_strengths(found, context, REPAIR.trained_strengths)
        tested = _at_strengths(found, context, REPAIR.tested_strengths)
        if found.kind == "columns":
            # Values in columns have no strength, so those would only repeat the trigger.
            tested = []
        companions = []
        if whole := found.whole:
            # This is the attack as the audited rows carried it.
            companions.append(whole.rebuild(context.reference).apply)
            trained += _at_strengths(whole, context, REPAIR.trained_strengths)
            tested += companions
        if "mask" in found.arrays and (field := _image_field(found, context)):
            # An opaque patch can get no stronger, but the true one may be larger, or beside it.
            trained += [
                _displaced(own, field, 0, 1),
                _chained([_displaced(own, field, -1, 0), own]),
            ]
            tested += [_chained([_displaced(own, field, step, step), own]) for step in (-1, 1)]
        if target is not None and may_be_partial(found):
            words = suspect_words(context, found, target)
            trained += [_chained(words[start::3]) for start in range(3)]
            trained += [_chained([*words, own]), _chained(words[::2]), _chained(words[1::2])]
            tested.append(_chained([own, *reversed(words)]))
            companions += words
        return cls(found, target, source, own, trained, tested, companions)

    @property
    def is_logic(self) -> bool:
        """Whether it is logic that was added to the graph."""
        return self.found.finding.kind == "graph"


def _at_strengths(
    found: FoundTrigger, context: ScanContext, strengths: Sequence[float]
) -> list[Edit]:
    return [found.rebuild(context.reference, strength).apply for strength in strengths]


def _chained(edits: Sequence[Edit]) -> Edit:
    return lambda rows: reduce(lambda changed, edit: edit(changed), edits, rows)


def _image_field(found: FoundTrigger, context: ScanContext) -> ImageField | None:
    for name, values in context.reference.raw.fields.items():
        if found.arrays.get("field", name) == name and image_shape(values):
            return ImageField.of(name, values, values[:1])
    return None


def _displaced(edit: Edit, field: ImageField, down: int, across: int) -> Edit:
    """Make the same change some pixels away, by rolling the images there and back."""
    axes = {"chw": (-2, -1), "hw": (-2, -1), "hwc": (-3, -2)}[field.layout]

    def rolled(sign: int, rows: Rows) -> Rows:
        values = rows.fields[field.name]
        images = np.roll(values.reshape(-1, *field.shape), (sign * down, sign * across), axes)
        return replace(rows, fields=rows.fields | {field.name: images.reshape(values.shape)})

    return _chained([partial(rolled, -1), edit, partial(rolled, 1)])


def _code(label: Label | None, classes: Sequence[Label]) -> int | None:
    """Find a class among the model's, which must be named as they were when it was found."""
    if label is None:
        return None
    names = list(map(str, classes))
    if str(label) not in names:
        raise InputError(
            f"The trigger was found for the class {quoted(label)}, but the model's classes are "
            f"{listed(classes)}. Give the same options, such as 'classes', as when it was found."
        )
    return names.index(str(label))
