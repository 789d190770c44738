"""What each search of a model is given, and what it gives back."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from rich.console import Console
from rich.progress import Progress

from ovl_audit.backdoor.trial import CleanRows
from ovl_audit.backdoor.trigger import Rate
from ovl_audit.classes import class_codes
from ovl_audit.findings import ScanTrigger, TriggerExhibit, TriggerSizes
from ovl_audit.model.runner import Runner
from ovl_audit.model.source import Model
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array, Label


class OutOfTimeError(Exception):
    """The job's time limit has passed."""


@dataclass(frozen=True)
class Find:
    """A trigger, with its arrays and some rows before and after it.

    ``control`` is the flip rate of the best change of the same size to another class, if sought.
    """

    finding: ScanTrigger
    exhibit: TriggerExhibit
    control: Rate | None = None


@dataclass(frozen=True)
class Searched:
    """One search's part of a :class:`ModelScan`, whose attributes these are."""

    searched: tuple[str, ...]
    not_searched: tuple[str, ...]
    triggers: tuple[Find, ...] = ()
    leads: tuple[Find, ...] = ()
    sizes: tuple[TriggerSizes, ...] = ()
    complete: bool = True


class Job:
    """A classifier, its clean rows and the time left. A class code is a position in ``classes``.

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
        self.classes: tuple[Label, ...] = self.plan.classes or reference.classes or ()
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

    def classify(self, rows: Rows) -> Array:
        """Run the model itself, and give the class code of each raw row."""
        return class_codes(self.runner.predict(rows), self.classes)

    def finding(
        self, target: int | None, flips: Rate, *, kind: str, description: str, evidence: str
    ) -> ScanTrigger:
        """Record a change that sends held-out rows to a class code, or each class to its own."""
        label = None if target is None else self.classes[target]
        return ScanTrigger(label, kind, flips.value, flips.low, flips.rows, description, evidence)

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
