"""The forms that a cell of text can take, and a count of them over a column."""

import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.dates import has_day_order, parse_times
from ovl_audit.data.tuning import TYPE_TUNING
from ovl_audit.spaces import Array

#: These mean "missing" in any column. "NA" does too, except among codes such as "EU".
MISSING_TEXT = frozenset({"N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "<NA>", r"\N", "NA"})
#: These, in any letter case, mean "missing" among numbers and dates. Elsewhere they are words.
_MISSING_NUMBER = pa.array(
    {word.lower() for word in MISSING_TEXT}
    | {"none", "nil", "nat", "missing", "n.a.", "-nan", "-", "--", "\u2013", "\u2014", "?", "."}
    | {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)

#: What may stand between groups of digits, whatever the decimal mark.
GAP = "[ '\u2019\xa0\u202f]"
_SYMBOL = "[$€£¥%]"
_DECIMAL = (
    r"[+-]?((\d+|[1-9]\d{{0,2}}(({group}\d{{3}})+|({gap}\d{{3}})+))({mark}\d*)?|{mark}\d+)"
    r"([eE][+-]?\d+)?"
)

#: A value has the first form that it matches. Those with "?" can be read in two ways.
NUMBER_FORMS = {
    "integer": r"[+-]?(0|[1-9]\d{0,14})",
    "padded": r"[+-]?0\d+",
    "long": r"[+-]?\d{1,18}|[+-]?[1-8]\d{18}",
    "huge": r"[+-]?\d+",
    ".?": r"[+-]?[1-9]\d{0,2}\.\d{3}",
    ",?": r"[+-]?[1-9]\d{0,2},\d{3}",
    "either": rf"[+-]?(\d+[eE][+-]?\d{{1,3}}|[1-9]\d{{0,2}}({GAP}\d{{3}})+|(?i:inf(inity)?))",
    ".": _DECIMAL.format(mark=r"\.", group=",", gap=GAP),
    ",": _DECIMAL.format(mark=",", group=r"\.", gap=GAP),
}
FRACTION_FORMS = (".", ",", ".?", ",?")
#: "day" and "month" can only be read with that part first, and "day?" gives two different dates.
DATE_FORMS = ("date", "day", "month", "day?")

_ITEM = r"(-?\d+(\.\d*)?([eE][+-]?\d+)?|nan|NaN)"
# As Python and NumPy print them. Both shorten long arrays with "...", which then does not match.
_LIST = rf"\[ *({_ITEM}((,\s*|\s+){_ITEM})* *)?\]"

#: The distinct values that are looked at, which bounds the time for a column of free text.
SAMPLE_VALUES = 1000


@dataclass
class ColumnProfile:
    """What has been seen of a column of text, in bounded space.

    Attributes
    ----------
    missing_values
        The user's spellings of a missing value, if any were given.
    counts, examples
        For each form, the number of cells and the first of them. Besides those of numbers and
        dates, the forms are "truth" and, for any other cell, "word".
    markers
        The spellings of a missing value that occur.
    symbols
        The currency and per cent signs that occur.
    words
        A few of the words.
    codes, lists
        How many words are codes such as "EU", and lists of numbers.
    sample
        Some distinct cells of any form, if there is a word among them.
    """

    missing_values: tuple[str, ...] | None
    counts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    markers: set[str] = field(default_factory=set)
    symbols: set[str] = field(default_factory=set)
    words: set[str] = field(default_factory=set)
    codes: int = 0
    lists: int = 0
    sample: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, values: Array, missing_values: tuple[str, ...] | None) -> Self:
        """Profile a whole column."""
        profile = cls(missing_values)
        profile.add(as_cells(values))
        return profile

    def total(self, *forms: str) -> int:
        """Count the cells that have any of these forms."""
        return sum(count for form, count in self.counts.items() if form in forms)

    def add(self, cells: pa.Array) -> None:
        """Take in more cells, of which the empty ones are null."""
        cells = cells.drop_null()
        absent = is_marker(cells, self.missing_values)
        if absent.true_count:
            self.markers.update(pc.unique(cells.filter(absent)).to_pylist())
            cells = cells.filter(pc.invert(absent))
        if self.counts["."] and not self.words and _are_floats(cells):
            self.counts["."] += len(cells)
            return
        rest = cells
        for sort in (self._integers, self._numbers, self._truths, self._dates, self._words):
            if len(rest):
                rest = sort(rest)
        if self.words and not self.sample:
            self.sample = pc.unique(cells)[:SAMPLE_VALUES].to_pylist()

    def _count(self, form: str, cells: pa.Array, found: pa.Array) -> pa.Array:
        """Count the cells of one form, and give back the others."""
        if not found.true_count:
            return cells
        self.counts[form] += found.true_count
        if form not in self.examples:
            self.examples[form] = cells.filter(found)[0].as_py()
        return cells.filter(pc.invert(found))

    def _integers(self, cells: pa.Array) -> pa.Array:
        # Compiling a pattern for each of a thousand pixel columns costs more than this shortcut.
        length = pc.binary_length(cells).to_numpy()
        is_padded = pc.starts_with(cells, "0").to_numpy(zero_copy_only=False) & (length > 1)
        is_digits = pc.ascii_is_decimal(cells).to_numpy(zero_copy_only=False)
        return self._count("integer", cells, pa.array(is_digits & ~is_padded & (length < 10)))

    def _numbers(self, cells: pa.Array) -> pa.Array:
        bare, symbols = strip_symbols(cells)
        self.symbols |= symbols
        # One pattern tells that a column of words or dates has none of the forms.
        if not matches(bare, "|".join(NUMBER_FORMS.values())).true_count:
            return cells
        for form, pattern in NUMBER_FORMS.items():
            found = matches(bare, pattern)
            cells = self._count(form, cells, found)
            bare = bare.filter(pc.invert(found))
            if not len(cells):
                break
        return cells

    def _truths(self, cells: pa.Array) -> pa.Array:
        return self._count("truth", cells, matches(cells, "(?i:true|false)"))

    def _dates(self, cells: pa.Array) -> pa.Array:
        by_day = parse_times(cells, day_first=True)
        by_month = parse_times(cells, day_first=False) if has_day_order(cells) else by_day
        no_day = np.isnat(by_day)
        no_month = np.isnat(by_month)
        forms = np.select(
            [no_day & no_month, no_month, no_day, by_day != by_month], [-1, 1, 2, 3], default=0
        )
        for number, form in enumerate(DATE_FORMS):
            self._count(form, cells, pa.array(forms == number))
        return cells.filter(pa.array(forms < 0))

    def _words(self, cells: pa.Array) -> pa.Array:
        if len(self.words) <= TYPE_TUNING.placeholders:
            self.words.update(pc.unique(cells)[: TYPE_TUNING.placeholders + 1].to_pylist())
        self.codes += matches(cells, "[A-Z]{2,5}").true_count
        self.lists += matches(cells, _LIST).true_count
        return self._count("word", cells, cells.is_valid())


def as_cells(values: Array) -> pa.Array:
    """Give a column of Python strings as normalised cells."""
    cells = pa.array(values, pa.string(), from_pandas=True)
    return normalise_cells(cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells)


def normalise_cells(text: pa.Array) -> pa.Array:
    """Trim cells, compose their accents and make empty ones null."""
    text = pc.utf8_trim_whitespace(text)
    accented = pc.invert(pc.string_is_ascii(text)).fill_null(False)
    if accented.true_count:
        composed = [normalise_cell(cell) for cell in text.filter(accented).to_pylist()]
        text = pc.replace_with_mask(text, accented, pa.array(composed, text.type))
    return pc.if_else(pc.equal(text, ""), None, text)


def normalise_cell(text: str) -> str:
    """Trim one cell and compose its accents."""
    return unicodedata.normalize("NFC", text.strip())


def is_marker(cells: pa.Array, markers: tuple[str, ...] | None) -> pa.Array:
    """Find the marks of a missing value: these or, for None, the usual ones among numbers."""
    if markers is None:
        return pc.is_in(pc.ascii_lower(cells), _MISSING_NUMBER)
    return pc.is_in(cells, pa.array(markers, pa.string()))


def strip_symbols(text: pa.Array) -> tuple[pa.Array, set[str]]:
    """Rewrite accountants' signs and full-width digits, and take off currency and per cent signs.

    >>> bare, symbols = strip_symbols(pa.array(["($5.20)", "7-", "$3"]))
    >>> bare.to_pylist(), symbols
    (['-5.20', '-7', '3'], {'$'})
    """
    if (is_wide := pc.match_substring_regex(text, "[\uff10-\uff19]")).true_count:
        text = pc.if_else(is_wide, pc.utf8_normalize(text, "NFKC"), text)
    if not pc.any(pc.match_substring_regex(text, f"[(\u2212]|{_SYMBOL}|-$")).as_py():
        return text, set()
    symbols = pc.extract_regex(text, f"(?P<symbol>{_SYMBOL})").drop_null().field("symbol")
    for pattern, replacement in (
        ("^\u2212", "-"),
        (rf"^([(-]?){_SYMBOL}[ \xa0]?", r"\1"),
        (rf"(\d)[ \xa0]?{_SYMBOL}(\)?)$", r"\1\2"),
        (r"^\((.*\d)\)$", r"-\1"),
        (r"^(.*\d)-$", r"-\1"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text, set(pc.unique(symbols).to_pylist())


def matches(cells: pa.Array, pattern: str) -> pa.Array:
    """Find the cells that match a pattern as a whole."""
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def _are_floats(cells: pa.Array) -> bool:
    try:
        cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return False
    return True
