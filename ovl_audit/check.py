"""What a check is: it learns from the reference, and turns current rows into its own findings.

To add one, subclass :class:`Check` in a package of its own and list it in
``ovl_audit.auditing.checks.CHECKS``. It is then saved with baselines, runs on Spark, and shows in
the report, a monitor and the plugins.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Self, TypeAlias, TypeVar

from ovl_audit.findings import Cause, TriggerExhibit, Verdict
from ovl_audit.messages import Note
from ovl_audit.model.runner import Runner
from ovl_audit.model.source import Model
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array

T = TypeVar("T")
Section = TypeVar("Section")
#: Gives each raw row a whole number, which is -1 unless it matches.
Match: TypeAlias = Callable[[Rows], Array]


@dataclass(frozen=True)
class Current:
    """What is kept of the current data. Its size is bounded, however many ``rows`` there were.

    Attributes
    ----------
    sample
        A uniform sample in random order, with features, predictions, scores and flags. It has
        raw values too where they are light, as those of tables and text are.
    lowest
        The rows with the lowest ``row_score``, lowest first. These have their raw values too.
    flagged, threshold
        How many of all the rows were flagged, for a p-value at or under the threshold.
    search
        Reads all the rows again, without the model. Gives those that match, with positions,
        predictions and p-values, and their numbers; or None if the data cannot be read again.
    """

    rows: int
    sample: Rows
    lowest: Rows
    flagged: int = 0
    threshold: float = 0.0
    search: Callable[[Match], tuple[Rows, Array] | None] | None = None


@dataclass(frozen=True)
class Context:
    """All that a check may read.

    ``settings`` are this audit's, and ``runner`` runs the ``model``, if there is one. Logged
    predictions have neither. ``sections`` are what the checks listed before this one found.
    ``cache`` lasts as long as the baseline is in memory, for slow work that does not depend on the
    current data.
    """

    reference: Reference
    current: Current
    settings: Settings
    runner: Runner | None
    sections: tuple[object, ...] = ()
    model: Model | None = None
    cache: dict[Hashable, Any] = field(default_factory=dict)

    def section(self, kind: type[Section]) -> Section:
        """Give the section of this type, from a check that has already run."""
        for section in self.sections:
            if isinstance(section, kind):
                return section
        raise LookupError(f"No check that is listed earlier gives a {kind.__name__}.")


@dataclass(frozen=True)
class Outcome(Generic[Section]):
    """What one check found.

    Attributes
    ----------
    section
        A dataclass, which becomes the result's attribute and the key of ``audit.json`` that has
        the check's name. Under ``include_data=False`` it must quote no value of the data.
    verdict
        None if the check did not run or gives none. The audit's is the worst that any check gives.
    exhibits
        Rows with and without the triggers that it found, for the report.
    state
        What later steps need, such as late labels. It is in no output.
    causes
        What it found to hurt the model. Those of all checks are ranked together.
    """

    section: Section
    verdict: Verdict | None = None
    notes: Sequence[Note] = ()
    exhibits: tuple[TriggerExhibit, ...] = ()
    state: Any = None
    causes: Sequence[Cause] = ()


@dataclass(frozen=True)
class Check(ABC, Generic[T]):
    """One question about the current data. A subclass's fields are what it learned, and are saved.

    A check that needs every row, and not just a sample, overrides :meth:`count` and sets
    ``totals_type`` to a dataclass of bounded size with a method ``merge(other) -> Self``.
    """

    name: ClassVar[str]
    totals_type: ClassVar[type | None] = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "count" in vars(cls) and cls.totals_type is None:
            raise TypeError(f"{cls.__name__} counts rows, so it must set totals_type.")

    @classmethod
    def fit(cls, reference: Reference) -> Self:
        """Learn from the reference. This also runs on loading a baseline older than the check."""
        return cls()

    def count(self, reference: Reference, rows: Rows) -> T | None:
        """Sum up one batch of scored rows, whose ``fields`` are those that the model is fed."""
        return None

    @abstractmethod
    def conclude(self, context: Context, totals: T) -> Outcome[Any]:
        """Give the findings, from the context and the merged totals of all batches."""


def needs_classifier(reference: Reference, what: str) -> Note:
    """Say that something was left out for want of predicted classes."""
    cause = "The model predicts no classes" if reference.pipeline.plan else "There is no model"
    return Note("needs_classifier", f"{cause}, so the audit left out", (what,), severity="info")
