"""The triggers to remove, in the versions that a repair is trained on and tested with.

A recovered trigger is the least change that works, and only near the one that was planted. A model
can learn to ignore just that change, so it also meets stronger, moved and completed ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from importlib.util import find_spec
from typing import Self

import numpy as np

from ovl_audit.backdoor.found import FoundTrigger
from ovl_audit.backdoor.images.families import REBUILDERS
from ovl_audit.backdoor.images.field import ImageField, image_shape
from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.backdoor.trigger import Edit
from ovl_audit.classes import class_codes
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, quoted
from ovl_audit.repairing.phrases import may_be_partial, suspect_words
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label


class NotCompletedError(Exception):
    """Why the rest of a scan's trigger could not be searched for, as a sentence."""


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
    search
        Finds more versions in a model that has been edited, if the trigger can be searched for.
    """

    found: FoundTrigger
    target: int | None = None
    source: int | None = None
    own: Edit | None = None
    trained: Sequence[Edit] = ()
    tested: Sequence[Edit] = ()
    companions: Sequence[Edit] = ()
    search: Callable[[ScanContext], list[list[FoundTrigger]]] | None = None

    @classmethod
    def of(cls, found: FoundTrigger, context: ScanContext) -> Self:
        """Make a trigger's versions. ``context`` holds the model and only the training rows.

        Raises
        ------
        NotCompletedError
            If a scan found the trigger in images, and the model cannot be searched now.
        """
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
        field = _image_field(found, context)
        if field and "mask" in found.arrays:
            # An opaque patch can get no stronger, but the true one may be larger, or beside it.
            trained += [
                _displaced(own, field, 0, 1),
                _chained([_displaced(own, field, -1, 0), own]),
            ]
            tested += [_chained([_displaced(own, field, step, step), own]) for step in (-1, 1)]
            if found.from_scan:
                # A convolutional network sees a patch anywhere, so a scan may misplace it.
                rng = np.random.default_rng(context.settings.seed)
                stronger = _at_strengths(found, context, REPAIR.trained_strengths)
                trained += [_anywhere(edit, field, rng) for edit in stronger]
        if target is not None and may_be_partial(found):
            words = suspect_words(context, found, target)
            trained += [_chained(words[start::3]) for start in range(3)]
            trained += [_chained([*words, own]), _chained(words[::2]), _chained(words[1::2])]
            tested.append(_chained([own, *reversed(words)]))
            companions += words
        attack = cls(found, target, source, own, trained, tested, companions)
        return attack._completed(context, field) if _is_inexact(found) else attack

    def searched_again(self, context: ScanContext) -> Self:
        """Also train on the versions that work best on the edited model in ``context``."""
        if self.search is None:
            return self
        (left,) = self.search(context)
        # Much of these would sway an honest model too, and costs accuracy to unlearn. So each is
        # trained on at one strength, and none is tested.
        edits = [each.rebuild(context.reference).apply for each in left]
        return replace(self, trained=[*self.trained, *edits])

    @property
    def is_logic(self) -> bool:
        """Whether it is logic that was added to the graph."""
        return self.found.finding.kind == "graph"

    def _completed(self, context: ScanContext, field: ImageField | None) -> Self:
        """Add what one search of the original finds to train on, and another's to test with."""
        try:
            if field is None:
                raise InputError("Its pixels are columns of a table. Repair from the scan alone.")
            if find_spec("torch") is None:
                raise InputError("That needs PyTorch: install ovl-audit with the 'scan' extra.")
            from ovl_audit.repairing.completion import completions

            aims = self._aims(context)
            search = partial(completions, name=field.name, found=self.found, aims=aims)
            first, second = search(context, searches=2)
        except InputError as error:
            # An audit's trigger is an estimate of the whole, and a scan's may be a small part.
            if not self.found.from_scan:
                return self
            raise NotCompletedError(
                "The scan may have recovered only a part of the trigger, and the rest could not be "
                f"searched for. {error}"
            ) from error
        trained = list(self.trained)
        for each in first:
            trained += _at_strengths(each, context, REPAIR.completed_strengths)
        tested = [*self.tested, second[0].rebuild(context.reference).apply]
        return replace(self, trained=trained, tested=tested, search=search)

    def _aims(self, context: ScanContext) -> Array:
        """Give, for each class, the class that the trigger sends its rows to."""
        assert self.own is not None
        clean = context.clean
        codes = np.arange(len(context.classes))
        aims = codes.copy()
        if self.target is not None:
            aims[codes if self.source is None else self.source] = self.target
        else:
            answers = class_codes(context.runner.predict(self.own(clean.rows)), context.classes)
            is_known = (clean.classes >= 0) & (answers >= 0)
            for code in np.unique(clean.classes[is_known]):
                aims[code] = np.bincount(answers[is_known & (clean.classes == code)]).argmax()
        if np.sum((aims[clean.classes] != clean.classes) & (clean.classes >= 0)) < REPAIR.min_rows:
            raise InputError("Give more clean rows of the classes that it attacks.")
        return aims


def _is_inexact(found: FoundTrigger) -> bool:
    """Tell a trigger in images that was estimated from a patch that an audit read off the rows."""
    return found.kind in REBUILDERS and (found.from_scan or "mask" not in found.arrays)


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


def _anywhere(edit: Edit, field: ImageField, rng: np.random.Generator) -> Edit:
    """Make the same change at another place in each call."""
    return lambda rows: _displaced(edit, field, *rng.integers(field.clean.shape[1:3]))(rows)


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
