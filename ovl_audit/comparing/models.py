"""Plans each of the two models, and puts their answers in the same terms."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ovl_audit.auditing.extra_columns import segment_column, weight_column
from ovl_audit.auditing.model_columns import plan_model
from ovl_audit.classes import class_codes, match_labels
from ovl_audit.data.columns import class_named
from ovl_audit.data.schema import Schema
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed
from ovl_audit.model.head import Head
from ovl_audit.model.plan import Plan
from ovl_audit.model.runner import Runner
from ovl_audit.model.source import Model
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Label

#: These are about the spaces that an audit compares, or a comparison words them itself.
_UNUSED_NOTES = ("no_hidden_layers", "output_one_hot")
#: These hold for both models alike.
_SHARED_NOTES = ("positive_class_guessed",)


@contextmanager
def about(role: str) -> Iterator[None]:
    """Say which of the two models an error is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"The {role}: {error}") from error


@dataclass(frozen=True)
class Contender:
    """The champion or the challenger, ready to answer.

    Attributes
    ----------
    schema
        The fields that it is fed.
    codes
        The place of each of its own classes among those that the two models share.
    """

    role: str
    model: Model
    settings: Settings
    schema: Schema
    plan: Plan
    runner: Runner
    codes: tuple[int, ...] = ()

    @classmethod
    def planned(cls, role: str, model: Model, pilot: Rows, settings: Settings) -> Self:
        """Work out how to feed the model and read it."""
        carried = [segment_column(name, pilot, role="data") for name in settings.segments]
        if settings.weight_column is not None:
            weights = weight_column(settings.weight_column, pilot, role="data")
            carried = list(dict.fromkeys([*carried, weights]))
        with about(role):
            if settings.columns is not None:
                pilot = pilot.select(Schema.of(pilot, columns=settings.columns).names)
                carried = []
            plan = plan_model(model, pilot, settings, ids=None, time=None, segments=carried)
            schema = Schema.of(pilot, columns=plan.columns)
            planned = cls(role, model, settings, schema, plan, model.runner(plan, settings))
        if planned.observe(pilot.take(slice(2))).predicted is None:
            raise InputError(
                f"The {role} gives neither a class nor a single number for each row, so it has no "
                "metric to compare. If it is a classifier, set the option 'task' to 'classifier'."
            )
        return planned

    @property
    def notes(self) -> list[Note]:
        """What had to be assumed about the model."""
        notes = (*self.plan.notes, *self.runner.notes)
        return [
            note if note.code in _SHARED_NOTES else replace(note, source=f"The {self.role}")
            for note in notes
            if note.code not in _UNUSED_NOTES
        ]

    def aliases(self, shared: Sequence[Label]) -> dict[str, Label]:
        """Give the other spellings of its classes, in terms of the `shared` ones."""
        own = dict(zip(self.plan.classes, self.codes, strict=True))
        return {spelt: shared[own[name]] for spelt, name in self.plan.head.aliases.items()}

    def fed(self, batch: Rows) -> Rows:
        """Give rows as the model takes them."""
        return self.plan.arrange(self.schema.align(batch))

    def observe(self, batch: Rows) -> Rows:
        """Run the model, and give its answers in its own terms."""
        with about(self.role):
            return self.runner.observe(self.fed(batch))

    def answer(self, batch: Rows, task: Task) -> Rows:
        """Give coded predictions and scores. A class that the model lacks gets a score of 0."""
        rows = self.observe(batch)
        predicted = rows.require("predicted")
        if not task.classes:
            return Rows(predicted=predicted, broken=rows.broken, positions=batch.positions)
        # The last is the code of an answer that is no class, which `class_codes` gives as -1.
        codes = np.array([*self.codes, len(task.classes)])
        scores = None
        if rows.probabilities is not None and rows.probabilities.shape[1] == len(self.codes):
            scores = np.zeros((len(rows), len(task.classes)), np.float32)
            scores[:, codes[:-1]] = rows.probabilities
        return Rows(
            predicted=codes[class_codes(predicted, self.plan.classes)],
            probabilities=task.scores(Rows(probabilities=scores)),
            broken=rows.broken,
            positions=batch.positions,
        )


def shared_classes(
    champion: Contender, challenger: Contender
) -> tuple[tuple[Label, ...], list[Contender], list[Note]]:
    """Give the classes of either model, both models with their codes, and what was assumed."""
    if champion.plan.is_classifier != challenger.plan.is_classifier:
        raise InputError(
            f"The champion is a {champion.plan.head.task} and the challenger is a "
            f"{challenger.plan.head.task}, so no metric fits both. If one was misread, set the "
            "option 'task'."
        )
    both = [champion, challenger]
    notes: list[Note] = []
    names = []
    for one, other in (both, both[::-1]):
        own, assumed = _named_by_files(one.plan.head, other.plan.head), list[Note]()
        if own is None:
            own, assumed = _named_after(one.plan.classes, other.plan.classes)
        names.append(own)
        notes += [replace(note, source=f"The {one.role}") for note in assumed]
    first = names[0]
    matches = [class_named(name, first) for name in names[1]]
    second = [
        name if match is None else match for name, match in zip(names[1], matches, strict=True)
    ]
    if first and not set(first) & set(second):
        raise InputError(
            f"The champion's classes are {listed(first)} and the challenger's are "
            f"{listed(second)}, so they share none. Name them alike with 'classes', in "
            "champion_options or challenger_options (--champion-option or --challenger-option)."
        )
    classes = tuple(dict.fromkeys([*first, *second]))
    coded = []
    for one, own in zip(both, (first, second), strict=True):
        coded.append(replace(one, codes=tuple(map(classes.index, own))))
        if lacking := [name for name in classes if name not in own]:
            text = f"The {one.role} never answers {listed(lacking)}, which the other model may"
            notes.append(Note("classes_differ", text))
    return classes, coded, notes


def _named_by_files(head: Head, other: Head) -> list[Label] | None:
    """Name a model's numbered classes as its own files do, or else as the other model's do.

    Two models whose files give the same names in another order must not be matched by number.
    """
    numbers = list(range(len(head.classes)))
    if list(head.classes) != numbers:
        return None
    if head.aliases and not (other.aliases or isinstance(other.classes[0], str)):
        return None
    if head.aliases:
        return list(head.names)
    is_alike = len(other.classes) == len(numbers) and other.classes == other.names
    return list(other.classes) if other.aliases and is_alike else None


def _named_after(
    classes: Sequence[Label], others: Sequence[Label]
) -> tuple[list[Label], list[Note]]:
    """Give a model that only numbers its classes the other model's names, in sorted order."""
    is_numbered = list(classes) == list(range(len(others)))
    if not is_numbered or set(classes) == set(others):
        return list(classes), []
    if all(class_named(name, others) is not None for name in classes):
        return list(classes), []
    if all(isinstance(name, int) for name in others):
        # Classes 0 to 2 beside 1 to 3 would match in part, and wrongly.
        names = sorted(others)
    elif all(str(name).removeprefix("-").isdecimal() for name in others):
        # An estimator sorts numbers that are written as text by their letters.
        names = sorted(others, key=str)
    elif match_labels(others, classes)[1]:
        names = sorted(others, key=str)
    else:
        return list(classes), []
    note = Note(
        "classes_sorted",
        f"Its classes 0 to {len(names) - 1} were taken to be the other model's {listed(names)}",
        advice="If the order is another, give its 'classes'.",
    )
    return names, [note]
