"""A candidate trigger: what an audit or a scan hands to the trial."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from ovl_audit.binomial import lower_limit
from ovl_audit.findings import MarkedText
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label

#: Gives a changed copy of the rows' raw values.
Edit: TypeAlias = Callable[[Rows], Rows]
#: What defines a trigger, by name.
Arrays: TypeAlias = dict[str, Array]
#: Starts the name of each array of the trigger that rows carried, if the trial made it smaller.
WHOLE = "whole_"

#: The chance beyond each end of a 99% interval. The usual 95% is lax for several triggers an audit.
_TAIL = 0.005


@dataclass(frozen=True, order=True)
class Rate:
    """So many ``hits`` in so many ``rows``, with Clopper-Pearson limits. It sorts by ``hits``.

    Examples
    --------
    >>> round(Rate(100, 100).low, 3), round(Rate(0, 10).high, 3)
    (0.948, 0.411)
    """

    hits: int
    rows: int

    @classmethod
    def of(cls, hits: Array) -> Self:
        """Count a mask. Several masks of the same rows are averaged, and add no precision."""
        return cls(round(float(np.atleast_2d(hits).sum(axis=1).mean())), hits.shape[-1])

    @classmethod
    def beyond(cls, hits: Array, usual: float) -> Self:
        """Count a mask on a scale that starts at the ``usual`` share of hits."""
        share = max(hits.mean() - usual, 0) / max(1 - usual, 1e-9)
        return cls(round(float(share) * len(hits)), len(hits))

    @property
    def value(self) -> float:
        """The share of hits."""
        return self.hits / max(self.rows, 1)

    @property
    def low(self) -> float:
        """The lower limit."""
        return float(lower_limit(self.hits, self.rows, _TAIL))

    @property
    def high(self) -> float:
        """The upper limit."""
        return 1 - Rate(self.rows - self.hits, self.rows).low


@dataclass(frozen=True)
class Explanation:
    """An innocent reading of a trigger's effect, and how to measure the share that it explains.

    Attributes
    ----------
    reason
        A clause that can follow "because". It quotes no value of the data.
    edit
        A change without the trigger's secret. Its success is counted as the trigger's is.
    measure
        In place of an edit, gives a rate from the target class, or None if it does not apply.
    """

    reason: str
    edit: Edit | None = None
    measure: Callable[[Label], Rate | None] | None = None


@dataclass(frozen=True, kw_only=True)
class Trigger:
    """A change to rows that may set off a backdoor, not yet tried on the model.

    Attributes
    ----------
    description
        A noun phrase, such as "a patch of 9 pixels". It may quote values of the data.
    arrays
        Define ``apply`` in the units and layout of the data. They are all that a result keeps, so
        ``DataKind.rebuild`` must be able to make the trigger again from them.
    controls
        Changes of the same size that lack what is particular to the trigger.
    recognise
        Marks the raw rows that hold it. Spark sends it to executors, so it should hold little. A
        change to images that a scan found has no such test.
    size
        In the unit of the scan that found it, such as pixels or tokens.
    smaller
        Gives versions with a part left out, the boldest first.
    remove
        Takes it off rows, which shows the class that they came from.
    caveat
        An innocent reading that no experiment can rule out. It leaves the trigger suspected.
    also_shared
        What was left out to make it smaller, as a noun phrase.
    whole_image
        Whether it changes every pixel. Its carriers can then be told only statistically.
    reveals_source
        Whether ``remove`` is exact enough to show that the carriers came from just one class.
    on_sure_rows
        Try it on the half of each class's clean rows that the model is surest of.
    mark
        Shows it in the text of rows that carry it.
    describe
        Gives a closer ``description`` from the rows that carry it, which may only come near it.
    """

    kind: str
    description: str
    arrays: Arrays
    apply: Edit
    controls: tuple[Edit, ...] = ()
    recognise: Callable[[Rows], Array] | None = None
    size: float | None = None
    explanations: tuple[Explanation, ...] = ()
    smaller: Callable[[], Iterable["Trigger"]] = tuple
    remove: Edit | None = None
    caveat: str | None = None
    also_shared: str | None = None
    whole_image: bool = False
    reveals_source: bool = False
    on_sure_rows: bool = False
    mark: Callable[[Rows], tuple[MarkedText, ...]] | None = None
    describe: Callable[[Rows], str] | None = None

    def carries(self, rows: Rows) -> Array:
        """Mark the raw rows that hold it."""
        assert self.recognise is not None
        return self.recognise(rows)
