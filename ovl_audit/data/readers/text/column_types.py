"""Gives each column of text one type, from all of its cells, or says why it cannot.

A :class:`ColumnProfile` counts the forms that the cells take, :class:`TypeInference` chooses a
:class:`ColumnType` from those counts, and that converts the cells.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.columns import MISSING_NUMBER, MISSING_TEXT
from ovl_audit.data.dates import parse_times
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, quoted

_GAP = "[ '\u2019\xa0\u202f]"
_UNIT = "[$€£¥%]"
_DECIMAL = (
    r"[+-]?((\d+|[1-9]\d{{0,2}}(({group}\d{{3}})+|({gap}\d{{3}})+))({mark}\d*)?|{mark}\d+)"
    r"([eE][+-]?\d+)?"
)

#: A value has the first form that it matches. Those with "?" can be read in two ways.
_NUMBER_FORMS = {
    "integer": r"[+-]?(0|[1-9]\d{0,14})",
    "padded": r"[+-]?0\d+",
    "long": r"[+-]?\d{1,18}|[+-]?[1-8]\d{18}",
    "huge": r"[+-]?\d+",
    ".?": r"[+-]?[1-9]\d{0,2}\.\d{3}",
    ",?": r"[+-]?[1-9]\d{0,2},\d{3}",
    "either": rf"[+-]?(\d+[eE][+-]?\d{{1,3}}|[1-9]\d{{0,2}}({_GAP}\d{{3}})+|(?i:inf(inity)?))",
    ".": _DECIMAL.format(mark=r"\.", group=",", gap=_GAP),
    ",": _DECIMAL.format(mark=",", group=r"\.", gap=_GAP),
}

#: "day" and "month" can only be read with that part first, and "day?" gives two different dates.
_DATE_FORMS = ("date", "day", "month", "day?")
# Up to this many distinct words among measurements are refused as typos or missing-value marks.
_FEW_WORDS = 5

_ITEM = r"(-?\d+(\.\d*)?([eE][+-]?\d+)?|nan|NaN)"
# As Python and NumPy print them. Both shorten long arrays with "...", which then does not match.
_LIST = rf"\[ *({_ITEM}((,\s*|\s+){_ITEM})* *)?\]"
_MISSING = pa.array(sorted(MISSING_NUMBER))

# Up to this share, words among numbers are refused as typos; above it, the column is text.
_TYPO_SHARE = 0.05
_FRACTIONS = (".", ",", ".?", ",?")
_AS_TEXT = "text_columns to read the column as text"


@dataclass
class ColumnProfile:
    """What has been seen of a column, in bounded space.

    Attributes
    ----------
    declared
        The user's spellings of a missing value, if any were given.
    counts, examples
        For each form, the number of cells and the first of them.
    markers
        The spellings of a missing value that occur.
    words
        A few of the values that are neither numbers nor dates.
    units
        The currency and per cent signs that occur.
    """

    declared: tuple[str, ...] | None
    counts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    markers: set[str] = field(default_factory=set)
    words: set[str] = field(default_factory=set)
    units: set[str] = field(default_factory=set)

    def add(self, cells: pa.Array) -> None:
        """Take in more cells, of which the empty ones are null."""
        cells = cells.drop_null()
        if self.declared is None:
            absent = pc.is_in(pc.ascii_lower(cells), _MISSING)
        else:
            absent = pc.is_in(cells, pa.array(self.declared, pa.string()))
        if absent.true_count:
            self.markers.update(pc.unique(cells.filter(absent)).to_pylist())
            cells = cells.filter(pc.invert(absent))
        if self.counts["."] and not self.words and _are_floats(cells):
            self.counts["."] += len(cells)
            return
        for sort in (self._integers, self._numbers, self._truths, self._dates, self._words):
            if len(cells):
                cells = sort(cells)

    def _count(self, form: str, cells: pa.Array, matches: pa.Array) -> pa.Array:
        """Count the cells of one form, and give back the others."""
        if not matches.true_count:
            return cells
        self.counts[form] += matches.true_count
        if form not in self.examples:
            self.examples[form] = cells.filter(matches)[0].as_py()
        return cells.filter(pc.invert(matches))

    def _integers(self, cells: pa.Array) -> pa.Array:
        # Compiling a pattern for each of a thousand pixel columns costs more than this shortcut.
        length = pc.binary_length(cells).to_numpy()
        is_padded = pc.starts_with(cells, "0").to_numpy(zero_copy_only=False) & (length > 1)
        is_digits = pc.ascii_is_decimal(cells).to_numpy(zero_copy_only=False)
        return self._count("integer", cells, pa.array(is_digits & ~is_padded & (length < 10)))

    def _numbers(self, cells: pa.Array) -> pa.Array:
        bare, units = strip_currency(cells)
        self.units |= units
        for form, pattern in _NUMBER_FORMS.items():
            matches = _matches(bare, pattern)
            cells = self._count(form, cells, matches)
            bare = bare.filter(pc.invert(matches))
            if not len(cells):
                break
        return cells

    def _truths(self, cells: pa.Array) -> pa.Array:
        return self._count("truth", cells, _matches(cells, "(?i:true|false)"))

    def _dates(self, cells: pa.Array) -> pa.Array:
        by_day = parse_times(cells, day_first=True)
        has_order = pc.match_substring_regex(cells, r"(^| )\d\d?[-/.]\d").true_count
        by_month = parse_times(cells, day_first=False) if has_order else by_day
        no_day = np.isnat(by_day)
        no_month = np.isnat(by_month)
        forms = np.select(
            [no_day & no_month, no_month, no_day, by_day != by_month], [-1, 1, 2, 3], default=0
        )
        for number, form in enumerate(_DATE_FORMS):
            self._count(form, cells, pa.array(forms == number))
        return cells.filter(pa.array(forms < 0))

    def _words(self, cells: pa.Array) -> pa.Array:
        if len(self.words) <= _FEW_WORDS:
            self.words.update(pc.unique(cells)[: _FEW_WORDS + 1].to_pylist())
        self.counts["code"] += _matches(cells, "[A-Z]{2,5}").true_count
        self.counts["list"] += _matches(cells, _LIST).true_count
        return self._count("word", cells, cells.is_valid())


@dataclass(frozen=True)
class ColumnType:
    """How to convert the cells of a column."""

    kind: Literal["integer", "float", "bool", "time", "list", "text"]
    missing: frozenset[str] = frozenset()
    decimal: str = "."
    day_first: bool = False

    def convert(self, cells: pa.Array) -> pa.Array:
        """Convert cells that the column's profile has seen."""
        if self.missing:
            cells = pc.if_else(pc.is_in(cells, pa.array(sorted(self.missing))), None, cells)
        if self.kind == "text":
            return cells
        if self.kind == "bool":
            return pc.equal(pc.ascii_lower(cells), "true")
        if self.kind == "list":
            bare = pc.ascii_trim(cells, "[] ")
            items = pc.split_pattern_regex(pc.if_else(pc.equal(bare, ""), None, bare), r"[,\s]+")
            return items.cast(pa.list_(pa.float64()))
        if self.kind == "time":
            return pa.array(parse_times(cells, day_first=self.day_first), from_pandas=True)
        kind = pa.int64() if self.kind == "integer" else pa.float64()
        return _parse_numbers(cells, self.decimal, kind)


@dataclass(frozen=True)
class TypeInference:
    """What is known of a whole file, for typing its columns.

    Attributes
    ----------
    decimal
        For each ambiguous form, ".?" and ",?", the decimal mark if it is known.
    day_first
        The order of day and month, if it is known.
    locate
        Says where a column first holds a value, such as "line 7".
    lenient
        The columns in which a few stray words are noted, and not refused.
    """

    rows: int
    decimal: dict[str, str | None]
    day_first: bool | None
    locate: Callable[[str, str], str]
    notes: list[Note]
    lenient: Collection[str] = ()

    def choose(self, name: str, profile: ColumnProfile) -> ColumnType:
        """Choose the type that fits every cell."""
        counts = profile.counts
        groups = {
            "numbers": tuple(_NUMBER_FORMS),
            "dates": _DATE_FORMS,
            "true or false": ("truth",),
        }
        sizes = {group: sum(counts[form] for form in forms) for group, forms in groups.items()}
        filled = sum(sizes.values()) + counts["word"]
        if not filled and (profile.declared is not None or profile.markers <= MISSING_TEXT):
            return ColumnType("float", frozenset(profile.markers))
        if filled and counts["list"] == filled:
            return ColumnType("list", frozenset(profile.markers))
        group = max(sizes, key=sizes.__getitem__)
        is_code = counts["padded"] and not any(counts[form] for form in _FRACTIONS)
        if not sizes[group] or (group == "numbers" and is_code):
            return self.text(name, profile)
        if misfits := filled - sizes[group]:
            if not _are_typos(profile, misfits, filled):
                return self.text(name, profile)
            value = next(v for form, v in profile.examples.items() if form not in groups[group])
            if name not in self.lenient:
                raise self._error(
                    name,
                    value,
                    f"though the column holds {group}. Correct it, or set the read option "
                    f"missing_values to read it as missing, or {_AS_TEXT}",
                )
            self.notes.append(stray_note("reference", name, value))
        if group == "numbers":
            return self._numbers(name, profile, is_complete=filled == self.rows)
        if group == "dates":
            return ColumnType("time", frozenset(profile.markers), ".", self._order(name, profile))
        return ColumnType("bool", frozenset(profile.markers))

    def text(self, name: str, profile: ColumnProfile) -> ColumnType:
        """Keep a column as text, in which fewer spellings mean a missing value."""
        if profile.declared is not None:
            return ColumnType("text", frozenset(profile.markers))
        absent = profile.markers & MISSING_TEXT
        if "NA" in absent and profile.counts["code"] > profile.counts["word"] / 2:
            absent.remove("NA")
            text = "a usual mark of a missing value was read as a code in these columns"
            self._note_markers("marker_as_code", text, name, {"NA"})
        if absent:
            text = "text that usually marks a missing value was read as missing in these columns"
            self._note_markers("marker_as_missing", text, name, absent)
        return ColumnType("text", frozenset(absent))

    def _note_markers(self, code: str, text: str, name: str, markers: set[str]) -> None:
        values = tuple(map(quoted, sorted(markers)))
        advice = "The read option missing_values changes that."
        self.notes.append(Note(code, text, (quoted(name),), values, "Spelt", advice))

    def _numbers(self, name: str, profile: ColumnProfile, *, is_complete: bool) -> ColumnType:
        counts = profile.counts
        absent = frozenset(profile.markers)
        if len(profile.units) > 1:
            return self.text(name, profile)
        if any(counts[form] for form in (*_FRACTIONS, "either")):
            return ColumnType("float", absent, self._mark(name, profile))
        # A float would round a long integer, and only a float can be missing.
        if counts["huge"] or (counts["long"] and not is_complete):
            return self.text(name, profile)
        return ColumnType("integer" if is_complete and not profile.units else "float", absent)

    def _mark(self, name: str, profile: ColumnProfile) -> str:
        marks = {mark for mark in ".," if profile.counts[mark]}
        if len(marks) > 1:
            raise self._error(
                name,
                profile.examples[min(marks, key=profile.counts.__getitem__)],
                "so the column has both decimal points and decimal commas. "
                f"Correct it, or set the read option {_AS_TEXT}",
            )
        ambiguous = [form for form in (",?", ".?") if profile.counts[form]]
        mark = marks.pop() if marks else self.decimal[ambiguous[0]] if ambiguous else "."
        if mark is None:
            raise self._error(
                name,
                profile.examples[ambiguous[0]],
                "which may have a decimal mark or a thousands separator. "
                "Set the read option decimal to '.' or ','",
            )
        return mark

    def _order(self, name: str, profile: ColumnProfile) -> bool:
        counts = profile.counts
        examples = profile.examples
        if counts["day"] and counts["month"]:
            raise self._error(
                name,
                examples["month"],
                f"with the month first, but also {quoted(examples['day'])}. "
                f"Correct it, or set the read option {_AS_TEXT}",
            )
        if counts["day"] or counts["month"] or not counts["day?"]:
            return bool(counts["day"])
        if self.day_first is None:
            raise self._error(
                name,
                examples["day?"],
                "which may have the day or the month first. Set the read option day_first",
            )
        return self.day_first

    def _error(self, name: str, value: str, reason: str) -> InputError:
        where = self.locate(name, value) or "a row"
        return InputError(f"{where} has {quoted(value)} in column {quoted(name)}, {reason}.")


def stray_note(role: str, name: str, value: str) -> Note:
    """Name a word among a column's numbers, booleans or dates."""
    return Note(
        "stray_text",
        f"Columns of numbers, booleans or dates in the {role} data hold stray text, which was "
        "compared as missing",
        (quoted(name),),
        (f"{quoted(value)} in {quoted(name)}",),
        advice="Correct it, or set the option missing_values or column_types.",
    )


def read_numbers(cells: pa.Array, decimal: str) -> pa.Array:
    """Convert the cells that are numbers with this decimal mark, and make the others null."""
    if decimal == "." and _are_floats(cells):
        return cells.cast(pa.float64())
    other = "," if decimal == "." else "."
    pattern = "|".join(pattern for form, pattern in _NUMBER_FORMS.items() if form != other)
    fits = _matches(strip_currency(cells)[0], pattern)
    return _parse_numbers(pc.if_else(fits, cells, None), decimal, pa.float64())


def may_be_pairs(profile: ColumnProfile) -> bool:
    """Tell whether commas may part two ids, as is likely in a table that has decimal points."""
    return bool(profile.counts[","] and not profile.counts["."] and not profile.units)


def commas_note(names: Iterable[str]) -> Note:
    """Say that columns which :func:`may_be_pairs` were kept as text."""
    text = "columns with commas, where others have decimal points, were read as text"
    advice = "Set the read option decimal to ',' if they hold numbers."
    return Note("commas_as_text", text, tuple(map(quoted, names)), advice=advice)


def agreed_form(profiles: Iterable[ColumnProfile], forms: tuple[str, str]) -> str | None:
    """Give the one of two rival forms that a file's columns use, if they use just one."""
    seen = {f for profile in profiles for f in forms if profile.counts[f] and not profile.words}
    return seen.pop() if len(seen) == 1 else None


def strip_currency(text: pa.Array) -> tuple[pa.Array, set[str]]:
    """Rewrite accountants' signs, and take off currency and per cent signs.

    >>> bare, units = strip_currency(pa.array(["($5.20)", "7-", "$3"]))
    >>> bare.to_pylist(), units
    (['-5.20', '-7', '3'], {'$'})
    """
    if not pc.any(pc.match_substring_regex(text, f"[(\u2212]|{_UNIT}|-$")).as_py():
        return text, set()
    signs = pc.extract_regex(text, f"(?P<unit>{_UNIT})").drop_null().field("unit")
    for pattern, replacement in (
        ("^\u2212", "-"),
        (rf"^([(-]?){_UNIT}[ \xa0]?", r"\1"),
        (rf"(\d)[ \xa0]?{_UNIT}(\)?)$", r"\1\2"),
        (r"^\((.*\d)\)$", r"-\1"),
        (r"^(.*\d)-$", r"-\1"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text, set(pc.unique(signs).to_pylist())


def _parse_numbers(text: pa.Array, decimal: str, kind: pa.DataType) -> pa.Array:
    """Convert text in which every value has one of the forms above."""
    if decimal == ".":
        try:
            return text.cast(kind)
        except pa.ArrowInvalid:
            pass  # Some value has a sign, a unit or grouped digits.
    bare, _ = strip_currency(text)
    group = "," if decimal == "." else r"\."
    bare = pc.replace_substring_regex(bare, rf"^\+|{group}|{_GAP}", "")
    numbers = pc.replace_substring(bare, ",", ".").cast(kind)
    if pa.types.is_integer(kind):
        return numbers
    return pc.if_else(pc.match_substring(text, "%"), pc.divide(numbers, 100.0), numbers)


def _matches(cells: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def _are_floats(cells: pa.Array) -> bool:
    try:
        cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return False
    return True


def _are_typos(profile: ColumnProfile, misfits: int, filled: int) -> bool:
    """Tell a few mistakes from a column of codes such as 1, 2, 3, A and B."""
    is_measured = any(profile.counts[form] for form in (*_FRACTIONS, *_DATE_FORMS))
    if is_measured and len(profile.words) <= _FEW_WORDS and misfits < filled / 2:
        return True
    return misfits <= filled * _TYPO_SHARE or (misfits == 1 and filled > 2)
