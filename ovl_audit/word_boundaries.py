"""Where words begin and end, in any script.

Scripts without spaces have no boundaries that could be found without a dictionary. Their unit is
one character as a reader sees it: a letter with its vowel signs and tone marks.
"""

import re

import regex

# Chinese and Japanese, where a word is one character or a few.
_HAN_AND_KANA = r"\p{Han}\p{Hiragana}\p{Katakana}\u30fc"
# Thai, Lao, Khmer, Burmese and their kin, which spell words in letters but do not part them.
_RUN_ON = r"\p{Line_Break=Complex_Context}"
#: About the length of a word in those scripts, counting vowel signs.
_RUN_ON_WORD_LENGTH = 5

_UNIT = regex.compile(rf"[^\W{_HAN_AND_KANA}{_RUN_ON}]+|(?=\S)\X")
# It splits ASCII alike, and faster.
_ASCII_UNIT = re.compile(r"\w+|\S", re.ASCII)
# Tibetan parts its syllables with a dot, U+0F0B, and Ethiopic its words with two, U+1361.
_SPACED = regex.compile(rf"[{_HAN_AND_KANA}]|[^\s\u0f0b\u1361{_HAN_AND_KANA}]+")
_RUN = regex.compile(rf"{_RUN_ON}+")


def split_units(text: str) -> list[str]:
    """Split text into words, signs, and the characters of scripts that have no spaces.

    >>> split_units("Très bon, 東京 हिन्दी ดีมาก")
    ['Très', 'bon', ',', '東', '京', 'हिन्दी', 'ดี', 'ม', 'า', 'ก']
    """
    return (_ASCII_UNIT if text.isascii() else _UNIT).findall(text)


def unit_spans(text: str) -> list[tuple[int, int]]:
    """Give the start and the end of each unit that :func:`split_units` finds."""
    return [match.span() for match in (_ASCII_UNIT if text.isascii() else _UNIT).finditer(text)]


def is_word(unit: str) -> bool:
    """Tell whether a unit means something by itself, unlike a sign or a single Thai letter."""
    return any(map(str.isalpha, unit)) and not _RUN.match(unit)


def count_words(text: str) -> int:
    """Estimate how many words a text has. A code such as "A-17/b" is one.

    >>> count_words("order A-17/b came"), count_words("สินค้าดีมากส่งเร็ว")
    (3, 4)
    """
    within_runs = sum((len(run) - 1) // _RUN_ON_WORD_LENGTH for run in _RUN.findall(text))
    return len(_SPACED.findall(text)) + within_runs
