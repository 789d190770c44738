"""What each part of a scan is given, and what it gives back."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from rich.console import Console
from rich.progress import Progress

from ovl_audit.backdoor.trial import Classifier, CleanRows, Trial
from ovl_audit.classes import class_codes
from ovl_audit.findings import ClassSize, TriggerExhibit, TriggerFinding, TriggerSizes
from ovl_audit.messages import listed
from ovl_audit.model.runner import Runner
from ovl_audit.model.source import Model
from ovl_audit.reference import Reference
from ovl_audit.settings import Settings
from ovl_audit.spaces import Label

#: A search that should take longer says so, in a log too.
_LONG_SECONDS = 30


class OutOfTimeError(Exception):
    """The scan's time limit has passed."""


@dataclass(frozen=True)
class ScanPart:
    """One search's part of a :class:`ModelScan`, whose attributes most of these are.

    ``trials`` holds both the triggers and the candidates, the strongest first. ``complete`` is
    False only if the time ran out. A part that is ``leads_only`` cannot accuse the model, so it
    cannot clear it either. ``finds`` holds the triggers and candidates that rest on no trial with
    classes, told apart by their status.
    """

    searched: tuple[str, ...] = ()
    not_searched: tuple[str, ...] = ()
    trials: tuple[Trial, ...] = ()
    sizes: tuple[TriggerSizes, ...] = ()
    complete: bool = True
    unjudged: tuple[str, ...] = ()
    leads_only: bool = False
    finds: tuple[tuple[TriggerFinding, TriggerExhibit], ...] = ()


class ScanContext:
    """A model, its clean rows and the time left. A class code is a position in ``classes``.

    Unless the model is a classifier, ``classes`` is empty, and ``clean`` and ``classifier`` are of
    no use: the rows are ``reference.raw``.

    The clock may only cut a search short, never steer it, or a seed would not fix the result.
    """

    def __init__(
        self, reference: Reference, model: Model, runner: Runner, settings: Settings
    ) -> None:
        assert reference.pipeline.plan is not None
        self.reference = reference
        self.model = model
        self.runner = runner
        self.settings = settings
        self.plan = reference.pipeline.plan
        self.classes: tuple[Label, ...] = ()
        if reference.classes is not None:
            self.classes = self.plan.classes or reference.classes
        self.classifier = Classifier(runner.predict, self.classes)
        self._deadline = time.monotonic() + settings.time_limit

    @cached_property
    def clean(self) -> CleanRows:
        """The reference's raw rows and any labels, with the predicted classes taking turns."""
        raw = self.reference.raw
        predicted = self.reference.sample.require("predicted")
        rows = CleanRows(raw, class_codes(predicted[: len(raw)], self.classes))
        return rows.stratified(np.random.default_rng(self.settings.seed))

    @property
    def out_of_time(self) -> bool:
        """Whether the time limit has passed."""
        return time.monotonic() > self._deadline

    def announce(self, search: str, seconds: float) -> None:
        """Say on standard error how long a search should take, unless it is short."""
        if not self.settings.progress or seconds < _LONG_SECONDS:
            return
        duration = f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
        text = f"{search} should take about {duration}."
        if time.monotonic() + seconds > self._deadline:
            text += (
                " That is more than the option time_limit allows, so the scan may be incomplete."
            )
        Console(stderr=True).print(text, highlight=False, soft_wrap=True)

    @contextmanager
    def progress(self, description: str, total: float) -> Iterator[Callable[[float], None]]:
        """Give a function that advances a passing bar on standard error, if that is a terminal."""
        console = Console(stderr=True)
        hidden = not (self.settings.progress and console.is_terminal)
        with Progress(
            console=console, transient=True, redirect_stdout=False, disable=hidden
        ) as progress:
            task = progress.add_task(description, total=total)
            yield lambda amount: progress.advance(task, amount)


def without_classes(names: Iterable[str]) -> ScanPart:
    """Give the part of a search that needs classes, for a model that has none."""
    gap = f"Triggers in {listed(names)} that were learnt in training: the model has no classes."
    return ScanPart(not_searched=(gap,))


def class_size(enough: Trial | None, tried: Sequence[Trial]) -> ClassSize:
    """Sum up the trials for one class: the size that was ``enough``, or else their best rate."""
    best = enough or max(tried, key=lambda each: each.success.value)
    assert best.target is not None
    size = enough.trigger.size if enough else None
    return ClassSize(best.classifier.classes[best.target], size, best.success.value)
