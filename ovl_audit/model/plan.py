"""All that decides a model's features, fixed once so that a baseline scores the same later."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from ovl_audit.data.categories import Categories
from ovl_audit.messages import Note
from ovl_audit.model.head import Head
from ovl_audit.model.inputs.feeds import Feeding, pick
from ovl_audit.model.taps import Tap
from ovl_audit.rows import Rows
from ovl_audit.spaces import OUTPUT, Label, Space
from ovl_audit.stored_keys import stored_as

T = TypeVar("T")


@stored_as("columns feeding hidden head batch_size notes is_logged categories")
@dataclass(frozen=True)
class Plan:
    """How to feed a model and read it.

    Attributes
    ----------
    columns
        The fields of the data that the model is fed.
    feeding
        How they reach an ONNX model's inputs. None for a Python model.
    hidden
        The hidden tensors, by depth.
    batch_size
        Rows in one run. The options may change it, unless it is 1 or the model fixes it.
    is_logged
        Whether ``columns`` hold the model's answers, and there is no model to run.
    categories
        The columns that a Python model gets as categories, with their levels.
    """

    columns: tuple[str, ...]
    feeding: Feeding | None
    hidden: tuple[Tap, ...]
    head: Head
    batch_size: int
    notes: tuple[Note, ...]
    is_logged: bool = False
    categories: dict[str, Categories] = field(default_factory=dict)

    @property
    def spaces(self) -> tuple[Space, ...]:
        """The hidden spaces by depth, then the output space."""
        hidden = [Space(tap.space, "hidden", tap.width) for tap in self.hidden]
        return (*hidden, Space(OUTPUT, "output", self.head.width))

    @property
    def is_classifier(self) -> bool:
        """Whether the model predicts classes."""
        return self.head.task == "classifier"

    @property
    def classes(self) -> tuple[Label, ...]:
        """A classifier's labels, in the order of its probabilities. Otherwise empty."""
        return self.head.classes

    def arrange(self, batch: Rows) -> Rows:
        """Keep the labels and what the model is fed, with arrays in the shape that it takes.

        Flat pixel columns become one image-shaped field. A `Runner` takes only such batches.
        """
        if self.feeding is None:
            return Rows(pick(batch, self.columns), batch.labels)
        return self.feeding.arrange(batch)


def evenly_spaced(items: Sequence[T], count: int) -> list[T]:
    """Pick the rows or layers to plan with: the first, then at equal steps.

    >>> evenly_spaced(range(12), 4)
    [0, 3, 6, 9]
    """
    count = min(count, len(items))
    return [items[step * len(items) // count] for step in range(count)]
