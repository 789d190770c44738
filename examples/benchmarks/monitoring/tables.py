"""Tables with a line for each stream and for each pool of streams."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from examples.benchmarks.harness import print_table

Record = dict[str, Any]
Figure = Callable[[pd.DataFrame], str]


def print_pooled(title: str, records: Sequence[Record], figures: Mapping[str, Figure]) -> None:
    """Print figures over records that carry a stream's tags. Every window weighs the same."""
    if records:
        lines = (
            [name, len(rows), *(figure(rows) for figure in figures.values())]
            for name, rows in _pools(pd.DataFrame(records))
        )
        print_table(title, ["Stream", "Windows", *figures], lines)


def mean(column: str) -> Figure:
    """The mean of a column, in points or per cent."""

    def figure(rows: pd.DataFrame) -> str:
        values = rows[column].dropna()
        return f"{100 * values.mean():.2f}" if len(values) else ""

    return figure


def share(column: str, among: str | None = None) -> Figure:
    """How often a column is true, where it is known and ``among`` is true."""

    def figure(rows: pd.DataFrame) -> str:
        values = (rows[rows[among]] if among else rows)[column].dropna().astype(bool)
        return f"{values.mean():.0%} ({values.sum()}/{len(values)})" if len(values) else ""

    return figure


def _pools(records: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for kind, of_kind in records.groupby("kind"):
        yield from of_kind.groupby("stream", sort=False)
        if of_kind.stream.nunique() > 1:
            if of_kind.split.nunique() > 1:
                for split, rows in of_kind.groupby("split", sort=False):
                    yield f"**{kind}, {split}**", rows
            yield f"**{kind}**", of_kind
