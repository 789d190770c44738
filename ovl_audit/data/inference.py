"""Infers what columns of text hold, by the same rules for a file and for a frame.

A :class:`ColumnProfile` counts the forms that a column's cells take, :class:`TypeInference`
chooses a :class:`Parser` from the profiles of a table, and that converts the cells.

A file's reader converts a column only where nothing is lost. Any other column stays text, as it
would be in a frame, and is parsed when it is compared. The two differ only where there is
:class:`Doubt`: a file is refused, while a frame, which was read already, keeps the best guess.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from statistics import mode
from typing import Literal, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.forms import (
    DATE_FORMS,
    FRACTION_FORMS,
    MISSING_TEXT,
    NUMBER_FORMS,
    ColumnProfile,
)
from ovl_audit.data.names import find, is_code_name
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.parsing import Parser, ParserKind
from ovl_audit.data.tuning import TYPE_TUNING
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, quoted
from ovl_audit.spaces import Array

#: What 1.234 is: "always" a fraction, "usually" one, or in a file with semicolons "unknown".
DecimalPoint: TypeAlias = Literal["always", "usually", "unknown"]

_FORMS: dict[ParserKind, tuple[str, ...]] = {
    "number": tuple(NUMBER_FORMS),
    "time": DATE_FORMS,
    "boolean": ("truth",),
}
_MARKS = (".", ",")
_ORDERS = ("day", "month")
# As in "12.5 kg" or "80km/h".
_WITH_UNIT = r"^[+-]?\d[\d.,]* ?(?P<unit>[\pL°][\pL/²³]{0,11})$"

_SET_DECIMAL = (
    "which may have a decimal mark or a thousands separator. "
    "Set the read option decimal to '.' or ','"
)
_KEEP_TEXT = "Correct it, or set the read option text_columns to read the column as text"

#: Each is given the column as its subject.
_NOTES = {
    "marker_as_missing": (
        "text that usually marks a missing value was read as missing in these columns",
        "The read option missing_values changes that.",
    ),
    "marker_as_code": (
        "text that usually marks a missing value was kept as a value in these columns",
        "The read option missing_values changes that.",
    ),
    "commas_as_text": (
        "columns with commas, where others have decimal points, were read as text",
        "Set the read option decimal to ',' if they hold numbers.",
    ),
    "commas_as_thousands": (
        "commas were read as thousands separators in these columns",
        "Set the read option decimal to ',' if they are decimal marks.",
    ),
}


@dataclass(frozen=True)
class Doubt:
    """A value that can be read in two ways, or that contradicts the rest of its column."""

    value: str
    reason: str

    def error(self, name: str, place: str) -> InputError:
        """Refuse the column `name`, which has the value at a `place` such as "line 7"."""
        return InputError(
            f"{place or 'a row'} has {quoted(self.value)} in column {quoted(name)}, {self.reason}."
        )


@dataclass(frozen=True)
class InferredType:
    """What one column of text holds.

    Attributes
    ----------
    parser
        Reads it. Where there is `doubt`, this is the best guess.
    is_whole
        Whether every row has an integer.
    misfit
        A cell that has no form of this type, such as a stray word or a number with its unit.
    """

    parser: Parser
    notes: tuple[Note, ...] = ()
    doubt: Doubt | None = None
    is_whole: bool = False
    misfit: str | None = None


class TypeInference:
    """The types of one table's columns of text. Ambiguous values follow the other columns.

    Parameters
    ----------
    profiles
        Of each column of text.
    rows
        The length of the table.
    has_fractions
        Whether the table has fractions in columns that are not text.

    Examples
    --------
    >>> import numpy as np
    >>> table = {"price": ["1.250", "980"], "rate": ["0,5", "n/a"]}
    >>> profiles = {n: ColumnProfile.of(np.array(v, object), None) for n, v in table.items()}
    >>> parser = TypeInference(profiles, 2, ReadOptions()).infer("price").parser
    >>> parser.kind, parser.decimal
    ('number', ',')
    """

    def __init__(
        self,
        profiles: Mapping[str, ColumnProfile],
        rows: int,
        options: ReadOptions,
        *,
        point: DecimalPoint = "usually",
        has_fractions: bool = False,
    ) -> None:
        self._profiles = profiles
        self._rows = rows
        self._options = options
        self._point = point
        self._as_text = {find(name, profiles) for name in options.text_columns}
        witnesses = [p for n, p in profiles.items() if n not in self._as_text and not p.words]
        has_points = has_fractions or any(profile.counts["."] for profile in witnesses)
        self._expects_points = has_points and point == "usually" and options.decimal != ","
        witnesses = [profile for profile in witnesses if not self._may_be_pairs(profile)]
        self._mark = options.decimal or _agreed_form(witnesses, _MARKS)
        self.day_orders = day_orders(witnesses)
        self._day_first = options.day_first
        if self._day_first is None and len(self.day_orders) == 1:
            [self._day_first] = self.day_orders

    def infer(self, name: str) -> InferredType:
        """Choose the type that fits a column."""
        profile = self._profiles[name]
        filled = profile.counts.total()
        if name in self._as_text:
            return self.as_text(name)
        if not filled and (profile.missing_values is not None or profile.markers <= MISSING_TEXT):
            return self.as_numbers(name)
        if filled and profile.lists == filled:
            return InferredType(Parser("list", profile.missing_values))
        kind = _prevailing_kind(profile)
        if kind == "boolean":
            parser = Parser("boolean", profile.missing_values)
            return InferredType(parser, misfit=_misfit(profile, "boolean"))
        if kind == "time":
            return self.as_times(name)
        if kind == "number":
            return self._numbers_or_text(name)
        is_measured = not (is_code_name(name) or self._may_be_pairs(profile))
        if is_measured and _measurements(profile):
            return replace(self.as_numbers(name), doubt=None)
        return self.as_text(name)

    def as_text(self, name: str) -> InferredType:
        """Read a column as text, in which fewer spellings mean a missing value."""
        profile = self._profiles[name]
        if profile.missing_values is not None:
            return InferredType(Parser("text", profile.missing_values))
        markers = set(MISSING_TEXT)
        notes = []
        if "NA" in profile.markers and profile.codes > profile.counts["word"] / 2:
            markers.remove("NA")
            if _prevailing_kind(profile) == "text":
                notes.append(_note("marker_as_code", name, {"NA"}))
        if seen := profile.markers & markers:
            notes.append(_note("marker_as_missing", name, seen))
        return InferredType(Parser("text", tuple(sorted(markers))), tuple(notes))

    def as_numbers(self, name: str) -> InferredType:
        """Read a column as numbers, whatever else it holds."""
        profile = self._profiles[name]
        is_whole = profile.total("integer", "long") == self._rows and not profile.symbols
        unit, numbers = _measurements(profile) or ("", profile)
        ambiguous = next((form for form in (",?", ".?") if numbers.counts[form]), None)
        own_mark = _agreed_form([numbers], _MARKS)
        mark = own_mark or self._mark_for(ambiguous)
        parser = Parser("number", profile.missing_values, mark or ".", unit=unit)
        found = InferredType(parser, is_whole=is_whole, misfit=_misfit(profile, "number"))
        if ambiguous is None or own_mark:
            return found
        if ambiguous == ",?" and mark is None:
            found = replace(found, notes=(_note("commas_as_thousands", name),))
        # A column that stays text is typed again when the others no longer show their commas.
        would_forget = found.misfit and mark == "," and not self._options.decimal
        if mark is None or would_forget:
            found = replace(found, doubt=Doubt(numbers.examples[ambiguous], _SET_DECIMAL))
        return found

    def as_times(self, name: str) -> InferredType:
        """Read a column as dates, or as text if the order of day and month is in doubt."""
        profile = self._profiles[name]
        examples = profile.examples
        order = _agreed_form([profile], _ORDERS)
        if "day" in examples and "month" in examples:
            reason = f"with the month first, but also {quoted(examples['day'])}. {_KEEP_TEXT}"
            return replace(self.as_text(name), doubt=Doubt(examples["month"], reason))
        if order is None and "day?" in examples and self._day_first is None:
            reason = "which may have the day or the month first. Set the read option day_first"
            return replace(self.as_text(name), doubt=Doubt(examples["day?"], reason))
        day_first = order == "day" if order else self._day_first
        parser = Parser("time", profile.missing_values, day_first=day_first)
        return InferredType(parser, misfit=_misfit(profile, "time"))

    def _numbers_or_text(self, name: str) -> InferredType:
        """Keep as text the digits that no number would stand for."""
        profile = self._profiles[name]
        counts = profile.counts
        text = self.as_text(name)
        if self._may_be_pairs(profile):
            return replace(text, notes=(_note("commas_as_text", name), *text.notes))
        if len(profile.symbols) > 1:
            return text
        if counts["."] and counts[","]:
            rarer = min(_MARKS, key=counts.__getitem__)
            reason = f"so the column has both decimal points and decimal commas. {_KEEP_TEXT}"
            return replace(text, doubt=Doubt(profile.examples[rarer], reason))
        # A float would round a long integer, and only a float can be missing.
        is_complete = profile.total(*NUMBER_FORMS) == self._rows
        is_too_long = counts["huge"] or (counts["long"] and not is_complete)
        if is_too_long and not profile.total(*FRACTION_FORMS, "either"):
            return text
        return self.as_numbers(name)

    def _mark_for(self, ambiguous: str | None) -> str | None:
        """Give the decimal mark that the table suggests for a form such as 1.234."""
        if ambiguous != ".?" or self._point == "unknown":
            return self._mark
        return "." if self._point == "always" else self._mark or "."

    def _may_be_pairs(self, profile: ColumnProfile) -> bool:
        """Tell whether commas may part ids, as is likely in a table that has decimal points."""
        if not self._expects_points or profile.counts["."] or profile.symbols:
            return False
        # A stray such as "unknown" or "<0,5" speaks for measurements, and "1,2,3" against them.
        has_triples = any(word.count(",") > 1 for word in profile.words)
        return bool(profile.counts[","]) and (has_triples or not _misfit(profile, "number"))


def parse_as(
    kind: Literal["number", "time"], values: Array, options: ReadOptions
) -> tuple[Array, str | None]:
    """Read text where numbers or dates belong. Give a value too, if one is unclear or is neither.

    >>> import numpy as np
    >>> parse_as("number", np.array(["1,5", "n/a", "soon"], object), ReadOptions())
    (array([1.5, nan, nan]), 'soon')
    """
    profiles: dict[str, ColumnProfile] = {kind: ColumnProfile.of(values, options.missing_values)}
    inference = TypeInference(profiles, len(values), options)
    found = inference.as_numbers(kind) if kind == "number" else inference.as_times(kind)
    # The values are to stand beside others that have no unit.
    parser = replace(found.parser, unit="")
    parsed, stray = parser.parse(values, as_integers=found.is_whole)
    return parsed, stray or (found.doubt.value if found.doubt else None)


def parse_numbers(values: Array, options: ReadOptions) -> tuple[Array, str | None]:
    """Read text where numbers belong, as :func:`parse_as` does."""
    return parse_as("number", values, options)


def day_orders(profiles: Iterable[ColumnProfile]) -> set[bool]:
    """Give True if some date can only have the day first, and False if one only the month."""
    return {form == "day" for profile in profiles for form in _ORDERS if profile.counts[form]}


def word_among_numbers(values: Array) -> str | None:
    """Give a word that keeps a column of numbers as text, or None for any other column."""
    if values.dtype != object or values.ndim != 1:
        return None
    found = TypeInference({"": ColumnProfile.of(values, None)}, len(values), ReadOptions()).infer(
        ""
    )
    return found.misfit if found.parser.kind == "number" else None


def _prevailing_kind(profile: ColumnProfile) -> ParserKind:
    """Give the kind of all cells but a few strays. Codes such as 1, 2, 3, A and B are text."""
    sizes = {kind: profile.total(*forms) for kind, forms in _FORMS.items()}
    kind = max(sizes, key=sizes.__getitem__)
    is_padded = profile.counts["padded"] and not profile.total(*FRACTION_FORMS)
    if not sizes[kind] or (kind == "number" and is_padded):
        return "text"
    filled = profile.counts.total()
    strays = filled - sizes[kind]
    is_measured = profile.total(*FRACTION_FORMS, *DATE_FORMS) > 0
    if is_measured and len(profile.words) <= TYPE_TUNING.placeholders and strays < filled / 2:
        return kind
    are_few = strays <= filled * TYPE_TUNING.stray_share or (strays == 1 and filled > 2)
    return kind if are_few else "text"


def _misfit(profile: ColumnProfile, kind: ParserKind) -> str | None:
    return next((cell for form, cell in profile.examples.items() if form not in _FORMS[kind]), None)


def _measurements(profile: ColumnProfile) -> tuple[str, ColumnProfile] | None:
    """Find many numbers that share a unit, or stand among placeholders such as "refused".

    As text they would seldom repeat, and so pass for ids, or for phrases whose numbers are masked.
    Gives the unit, if any, and the profile of the column's sample without it.
    """
    if len(profile.sample) < TYPE_TUNING.many_numbers:
        return None
    cells = pa.array(profile.sample, pa.string())
    units = pc.extract_regex(cells, _WITH_UNIT).drop_null().field("unit").to_pylist()
    unit = mode(units) if len(units) > len(cells) / 2 else ""
    bare = ColumnProfile(profile.missing_values)
    bare.add(pc.replace_substring_regex(cells, f" ?{unit}$", "") if unit else cells)
    numbers = bare.total("integer", *FRACTION_FORMS)
    others = bare.counts.total() - numbers
    is_mixed = len(bare.symbols) > 1 or (bare.counts["."] and bare.counts[","])
    if numbers < TYPE_TUNING.many_numbers or others > TYPE_TUNING.placeholders or is_mixed:
        return None
    return unit, (bare if unit else profile)


def _agreed_form(profiles: Iterable[ColumnProfile], rivals: tuple[str, str]) -> str | None:
    """Give the one of two rival forms that columns use, if they use just one."""
    seen = {form for profile in profiles for form in rivals if profile.counts[form]}
    return seen.pop() if len(seen) == 1 else None


def _note(code: str, name: str, markers: Iterable[str] = ()) -> Note:
    text, advice = _NOTES[code]
    return Note(code, text, (quoted(name),), tuple(map(quoted, sorted(markers))), "Spelt", advice)
