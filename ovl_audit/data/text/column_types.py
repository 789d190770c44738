"""Gives each column one type, from all of its cells, or says why it cannot."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.text.dates import parse_times
from ovl_audit.data.text.numbers import MISSING_TEXT, NUMBER_FORMS, parse_numbers
from ovl_audit.data.text.profile import DATE_FORMS, FEW_WORDS, Profile
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, quoted

_STRAY_SHARE = 0.05
_FRACTIONS = (".", ",", ".?", ",?")
_AS_TEXT = "text_columns to read the column as text"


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
            items = pc.split_pattern_regex(pc.ascii_trim(cells, "[] "), r"[,\s]+")
            return items.cast(pa.list_(pa.float64()))
        if self.kind == "time":
            return pa.array(parse_times(cells, day_first=self.day_first), from_pandas=True)
        kind = pa.int64() if self.kind == "integer" else pa.float64()
        return parse_numbers(cells, self.decimal, kind)


@dataclass(frozen=True)
class Typing:
    """What is known of a whole file, for typing its columns.

    Attributes
    ----------
    decimal
        For each ambiguous form, ".?" and ",?", the decimal mark if it is known.
    day_first
        The order of day and month, if it is known.
    locate
        Says where a column first holds a value, such as "line 7".
    """

    rows: int
    decimal: dict[str, str | None]
    day_first: bool | None
    locate: Callable[[str, str], str]
    notes: list[str]

    def choose(self, name: str, profile: Profile) -> ColumnType:
        """Choose the type that fits every cell."""
        counts = profile.counts
        groups = {"numbers": tuple(NUMBER_FORMS), "dates": DATE_FORMS, "true or false": ("truth",)}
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
        if strays := filled - sizes[group]:
            if _are_slips(profile, strays, filled):
                value = next(v for form, v in profile.examples.items() if form not in groups[group])
                raise self._refusal(
                    name,
                    value,
                    f"though the column holds {group}. Correct it, or set the read option "
                    f"missing_values to read it as missing, or {_AS_TEXT}",
                )
            return self.text(name, profile)
        if group == "numbers":
            return self._numbers(name, profile, is_complete=filled == self.rows)
        if group == "dates":
            return ColumnType("time", frozenset(profile.markers), ".", self._order(name, profile))
        return ColumnType("bool", frozenset(profile.markers))

    def text(self, name: str, profile: Profile) -> ColumnType:
        """Keep a column as text, in which fewer spellings mean a missing value."""
        if profile.declared is not None:
            return ColumnType("text", frozenset(profile.markers))
        absent = profile.markers & MISSING_TEXT
        advice = "The read option missing_values changes that."
        if "NA" in absent and profile.counts["code"] > profile.counts["word"] / 2:
            absent.remove("NA")
            self.notes.append(
                f"'NA' in column {quoted(name)} was read as a code like the others, "
                f"not as missing. {advice}"
            )
        if absent:
            self.notes.append(
                f"{listed(sorted(absent))} in column {quoted(name)} was read as missing. {advice}"
            )
        return ColumnType("text", frozenset(absent))

    def _numbers(self, name: str, profile: Profile, *, is_complete: bool) -> ColumnType:
        counts, absent = profile.counts, frozenset(profile.markers)
        if len(profile.units) > 1:
            return self.text(name, profile)
        if any(counts[form] for form in (*_FRACTIONS, "either")):
            return ColumnType("float", absent, self._mark(name, profile))
        # A float would round a long integer, and only a float can be missing.
        if counts["huge"] or (counts["long"] and not is_complete):
            return self.text(name, profile)
        return ColumnType("integer" if is_complete and not profile.units else "float", absent)

    def _mark(self, name: str, profile: Profile) -> str:
        marks = {mark for mark in ".," if profile.counts[mark]}
        if len(marks) > 1:
            raise self._refusal(
                name,
                profile.examples[min(marks, key=profile.counts.__getitem__)],
                "so the column has both decimal points and decimal commas. "
                f"Correct it, or set the read option {_AS_TEXT}",
            )
        doubts = [form for form in (",?", ".?") if profile.counts[form]]
        mark = marks.pop() if marks else self.decimal[doubts[0]] if doubts else "."
        if mark is None:
            raise self._refusal(
                name,
                profile.examples[doubts[0]],
                "which may have a decimal mark or a thousands separator. "
                "Set the read option decimal to '.' or ','",
            )
        return mark

    def _order(self, name: str, profile: Profile) -> bool:
        counts, examples = profile.counts, profile.examples
        if counts["day"] and counts["month"]:
            raise self._refusal(
                name,
                examples["month"],
                f"with the month first, but also {quoted(examples['day'])}. "
                f"Correct it, or set the read option {_AS_TEXT}",
            )
        if counts["day"] or counts["month"] or not counts["day?"]:
            return bool(counts["day"])
        if self.day_first is None:
            raise self._refusal(
                name,
                examples["day?"],
                "which may have the day or the month first. Set the read option day_first",
            )
        return self.day_first

    def _refusal(self, name: str, value: str, reason: str) -> InputError:
        where = self.locate(name, value) or "a row"
        return InputError(f"{where} has {quoted(value)} in column {quoted(name)}, {reason}.")


def agreed_form(profiles: Iterable[Profile], forms: tuple[str, str]) -> str | None:
    """Give the one of two rival forms that a file's columns use, if they use just one."""
    seen = {f for profile in profiles for f in forms if profile.counts[f] and not profile.words}
    return seen.pop() if len(seen) == 1 else None


def _are_slips(profile: Profile, strays: int, filled: int) -> bool:
    """Tell a few mistakes from a column of codes such as 1, 2, 3, A and B."""
    is_measured = any(profile.counts[form] for form in (*_FRACTIONS, *DATE_FORMS))
    if is_measured and len(profile.words) <= FEW_WORDS and strays < filled / 2:
        return True
    return strays <= filled * _STRAY_SHARE or (strays == 1 and filled > 2)
