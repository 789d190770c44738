"""Warnings as records, and how any message quotes names and values."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from ovl_audit.stored_keys import stored_as

#: "serious": the result may be wrong or incomplete. "notable": something changed or was guessed.
#: "info": how the work was done.
Severity: TypeAlias = Literal["serious", "notable", "info"]

_MAX_LISTED = 8
_MAX_CHARACTERS = 60
#: Text in quotes, as ``repr`` writes it, and any word before it which says that it is a name.
_QUOTED = re.compile(
    r"""(?P<name>(?:[Cc]olumn|[Ww]indow) )?(?<!\w)(?P<text>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
)


@stored_as("code text subjects values values_title advice severity source")
@dataclass(frozen=True)
class Note:
    """One warning. :func:`sentences` merges, ranks, redacts and words them.

    Values of the user's data go in ``values`` and nowhere else, because ``include_data=False``
    drops just those. Names of columns and classes, counts and line numbers are not values.

    Attributes
    ----------
    code
        The kind of warning, in snake case.
    text
        What happened, with no final full stop. It leaves out what ``subjects`` say, so that
        warnings which differ only in their subjects or values merge into one.
    subjects
        What it happened to, such as quoted column names, each perhaps with a count.
    values, values_title
        Quoted values of the data, and the words that lead up to them.
    advice
        What follows from it or what to do, in whole sentences.
    source
        The data that it is about, such as "The current data (day.csv)".
    """

    code: str
    text: str
    subjects: tuple[str, ...] = ()
    values: tuple[str, ...] = ()
    values_title: str = "For example"
    advice: str = ""
    severity: Severity = "notable"
    source: str = ""


def sentences(notes: Iterable[Note], *, include_data: bool = True) -> tuple[str, ...]:
    """Word the warnings, the most serious first, with like ones merged.

    Examples
    --------
    >>> town = Note("new", "Columns have new categories", ("'town'",), values=("'York'",))
    >>> shop = Note("new", "Columns have new categories", ("'shop'",), values=("'B7'",))
    >>> sentences([town, shop])
    ("Columns have new categories: 'town', 'shop'. For example: 'York', 'B7'.",)
    >>> sentences([town, shop], include_data=False)
    ("Columns have new categories: 'town', 'shop'.",)
    """
    ranked = sorted(merged(notes), key=lambda note: get_args(Severity).index(note.severity))
    return tuple(dict.fromkeys(_worded(note, include_data) for note in ranked))


def merged(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Join the warnings that differ only in their subjects and values, keeping their order."""
    groups: dict[Note, list[Note]] = {}
    for note in notes:
        groups.setdefault(replace(note, subjects=(), values=()), []).append(note)
    return tuple(
        replace(
            shared,
            subjects=tuple(dict.fromkeys(item for note in group for item in note.subjects)),
            values=tuple(dict.fromkeys(item for note in group for item in note.values)),
        )
        for shared, group in groups.items()
    )


def _worded(note: Note, include_data: bool) -> str:
    lead = (note.source, note.text, _first_few(note.subjects, _MAX_LISTED))
    parts = [": ".join(filter(None, lead)) + "."]
    if note.values and include_data:
        parts.append(f"{note.values_title}: {_first_few(note.values, _MAX_LISTED)}.")
    return " ".join(filter(None, [*parts, note.advice]))


def quoted(value: object) -> str:
    """Show a user's value in a message, shortened and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= _MAX_CHARACTERS else text[:_MAX_CHARACTERS] + "...")


def listed(values: Iterable[object], most: int = _MAX_LISTED) -> str:
    """Quote the first few values in a message."""
    return _first_few(tuple(map(quoted, values)), most)


def without_values(message: str, names: Collection[str | None]) -> str:
    """Hide all that a message quotes, but for columns, windows and these names.

    >>> without_values("Column 'a' has the text 'Ann' (line 5), and no 'id'.", ["id"])
    "Column 'a' has the text '…' (line 5), and no 'id'."
    """

    def shown(match: re.Match[str]) -> str:
        return match[0] if match["name"] or match["text"][1:-1] in names else "'…'"

    return _QUOTED.sub(shown, message)


def _first_few(items: tuple[str, ...], most: int) -> str:
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def spelling(value: object) -> str:
    """Write a value as text, in the same way whether a whole number is an int or a float.

    Parameters
    ----------
    value
        A label, an id or any other value.

    Returns
    -------
    str
        The text by which an audit matches that value.

    Examples
    --------
    >>> spelling(1.0), spelling(1), spelling(1.5)
    ('1', '1', '1.5')
    """
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def encodable(text: str) -> str:
    r"""Escape lone surrogates, such as half an emoji, which UTF-8 and so Arrow cannot hold.

    >>> print(encodable("cut " + chr(0xD83D)))
    cut \ud83d
    """
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
