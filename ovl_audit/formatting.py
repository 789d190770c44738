"""Turns numbers and users' text into strings that are short and safe to show."""

import math
import unicodedata
from collections.abc import Sequence

#: Joiners are invisible, but some scripts cannot be spelt without them.
_JOINERS = "\u200c\u200d"
#: Keeps a page under 2 MB; the JSON has them all.
_MAX_SENTENCES = 40


def printable(value: object, *, limit: int = 1000) -> str:
    r"""Spell out control characters, and cut to ``limit`` characters.

    >>> print(printable("red\x1b[31m\n"))
    red\x1b[31m\n
    >>> printable("/features/block/Relu_output_0", limit=16)
    '/feature…utput_0'
    """
    text = str(value)
    if not text.isprintable():
        text = "".join(c if _is_visible(c) else c.encode("unicode_escape").decode() for c in text)
    if len(text) <= limit:
        return text
    # Long names often differ only at the end, so the cut goes in the middle.
    return f"{text[: limit // 2]}…{text[len(text) - (limit - 1) // 2 :]}"


def _is_visible(character: str) -> bool:
    return (
        character.isprintable() or character in _JOINERS or unicodedata.category(character) == "Zs"
    )


def name(value: object) -> str:
    """Show the name of a column, class, layer or file."""
    return printable(value, limit=80)


def quoted_name(value: object) -> str:
    """Set a name apart from the sentence around it."""
    return f"“{name(value)}”" if isinstance(value, str) else name(value)


def percent(share: float | None) -> str:
    """Show a share, without rounding a few rows down to none.

    >>> percent(0.2034), percent(0.0), percent(0.00001), percent(None)
    ('20.3%', '0%', '< 0.1%', 'n/a')
    """
    if share is None or not math.isfinite(share):
        return "n/a"
    if 0 < share < 0.0005:
        return "< 0.1%"
    return f"{share:.0%}" if share in (0, 1) else f"{share:.1%}"


def decimal(value: float | None) -> str:
    """Show an overlap, or another figure near 1, to three places."""
    return "n/a" if value is None or not math.isfinite(value) else f"{value:.3f}"


def quantity(value: float | None) -> str:
    """Show a figure of any size to about four significant digits.

    >>> quantity(0.012345), quantity(52.0), quantity(123456.7)
    ('0.01235', '52', '123,457')
    """
    if value is None or not math.isfinite(value):
        return "n/a"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def p_value(value: float | None) -> str:
    """Show a p-value to two significant digits.

    >>> p_value(0.0312), p_value(4.2e-9), p_value(0.0)
    ('0.031', '4.2e-09', '< 1e-99')
    """
    if value is None or not math.isfinite(value):
        return "n/a"
    return "< 1e-99" if value < 1e-99 else f"{value:.2g}"


def count(number: int, noun: str) -> str:
    """Count things.

    >>> count(1, "row"), count(2500, "row")
    ('1 row', '2,500 rows')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def joined(words: Sequence[str], most: int | None = None) -> str:
    """List words as a sentence does, and only count those beyond the first ``most``.

    >>> joined(["a", "b", "c"])
    'a, b and c'
    >>> joined(["a", "b", "c", "d"], most=2)
    'a, b and 2 more'
    """
    if most is not None and len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def abridged(
    sentences: Sequence[str], file: str = "audit.json", *, most: int = _MAX_SENTENCES
) -> list[str]:
    """Keep a list of sentences to a length that can be read."""
    shown = [printable(sentence) for sentence in sentences[:most]]
    if len(sentences) > most:
        shown.append(f"And {len(sentences) - most:,} more, in {file}.")
    return shown
