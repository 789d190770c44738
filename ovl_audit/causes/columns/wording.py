"""Says what is wrong with a column, for the person on call."""

import math
from collections.abc import Sequence

import numpy as np

from ovl_audit.causes.columns.suspect import SuspectColumn
from ovl_audit.causes.columns.table import ColumnPair
from ovl_audit.findings import Sign
from ovl_audit.formatting import name, percent, quoted_name

#: What each sign is, in words that quote no value.
_PLAIN: dict[Sign, str] = {
    "missing": "it is missing",
    "pile": "it holds one and the same value",
    "rounded": "its values are rounded or capped",
    "far": "its values are far outside the usual range",
    "tiny": "its values are far smaller than usual",
    "new": "it holds values that the reference never has",
    "rescaled": "its values are in another unit",
    "negated": "its values have the opposite sign",
    "shifted": "its values have moved far from their usual level",
    "remapped": "its codes seem to have traded places",
    "swapped": "each holds the other's usual values",
    "reversed": "its correlation with the other columns is reversed",
    "unrelated": "it no longer fits the other columns, as if joined to the wrong rows",
    "shuffled": "it jumps from row to row as it never did, as if joined to the wrong rows",
}
_MAX_NAMED = 3


def describe(
    suspects: Sequence[SuspectColumn],
    names: Sequence[str],
    columns: Sequence[ColumnPair],
    rows: int,
    *,
    include_data: bool,
) -> str:
    """Describe one suspect, or several that were priced together, in a batch of ``rows``."""
    first = suspects[0]
    column = columns[first.column]
    own = list(dict.fromkeys(names[suspect.column] for suspect in suspects))
    is_many = len(own) > 1
    verb = "may be" if not first.is_sure else "look" if is_many else "looks"
    subject = _listed(own)
    lead = f"{subject} {verb} broken:"
    if is_many and not (len(suspects) == 2 and first.sign == "swapped"):
        lead = f"{subject} {verb} broken. In {quoted_name(names[first.column])},"
    return f"{lead} {_what(first, column, include_data)}, {_where(first, column, rows)}."


def affected_rows(suspects: Sequence[SuspectColumn], rows: int) -> int:
    """Estimate how many of a batch's rows are broken."""
    return round(max(suspect.share for suspect in suspects) * rows)


def _listed(names: Sequence[str]) -> str:
    shown = [quoted_name(each) for each in names]
    if len(shown) > _MAX_NAMED:
        shown = [*shown[: _MAX_NAMED - 1], f"{len(shown) - _MAX_NAMED + 1:,} other columns"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _what(suspect: SuspectColumn, column: ColumnPair, include_data: bool) -> str:
    values = column.now[suspect.marked]
    if suspect.factor is not None:
        return f"its values are about {_times(suspect.factor)} the usual"
    if suspect.sign == "pile" and include_data:
        return f"it is {_value(column, values[0])}"
    if suspect.sign == "new" and column.categories is not None:
        levels, counts = np.unique(values, return_counts=True)
        commonest = levels[counts.argmax()]
        known = {_folded(column.categories[int(code)]) for code in column.levels}
        what = "it holds categories that the reference never has"
        if _folded(column.categories[int(commonest)]) in known:
            what = "its categories are spelt with other capitals or spaces"
        return f"{what}, such as {_value(column, commonest)}" if include_data else what
    return _PLAIN[suspect.sign]


def _where(suspect: SuspectColumn, column: ColumnPair, rows: int) -> str:
    share = suspect.share
    usual = None
    if suspect.sign in ("missing", "pile"):
        share = float(suspect.marked.mean())
        value = column.now[suspect.marked][0]
        usual = np.mean(np.isnan(column.before) if np.isnan(value) else column.before == value)
    where = f"in all {rows:,} rows"
    if share < 1:
        is_counted = len(suspect.marked) == rows and share == suspect.marked.mean()
        about = "" if is_counted else "about "
        where = f"in {about}{round(share * rows):,} of the {rows:,} rows"
    if usual is None:
        return where
    return f"{where}, against {percent(float(usual)) if usual else 'none'} of the reference"


def _times(factor: float) -> str:
    size = max(factor, 1 / factor)
    size = round(size, 1 - math.floor(math.log10(size)))
    text = f"{size:,.0f}" if 10 <= size < 1e12 else f"{size:g}"
    return f"{text} times" if factor > 1 else f"1/{text} of"


def _value(column: ColumnPair, value: float) -> str:
    if column.categories is None:
        return f"{value:.7g}"
    return f"“{name(column.categories[int(value)])}”"


def _folded(category: object) -> str:
    return "".join(str(category).casefold().split())
