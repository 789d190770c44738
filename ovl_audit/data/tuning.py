"""The tuned numbers by which a column's type is inferred."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TypeTuning:
    """Where one type of column ends and another begins.

    Only ``expected_by_chance`` and ``dates_among_codes`` follow from a calculation. The others
    are judgements, and none was fitted to a benchmark. ``tests/columns/test_tuning.py`` has a
    column on either side of each, and fails if one is halved or doubled.

    Attributes
    ----------
    stray_share
        Up to this share of any words, a column of numbers, booleans or dates keeps its type.
    placeholders
        Up to this many distinct words among measurements are placeholders, such as "refused".
    many_numbers
        From this many distinct numbers, a column holds measurements. Fewer are compared well
        enough as categories.
    min_rows
        In fewer rows, values that never repeat are no sign of an id.
    many_values
        Up to this many values, a column is a category even under a name such as "user_id".
    unseen_share, unseen_share_if_named
        A column is an id above this share of rows whose value no other row has, which is the
        chance that the next row's is new. Under an id's name it takes less.
    varied_share
        Above this share of such rows, sentences are free text, and no set of fixed answers.
    sentence_words, phrase_words
        The mean number of words from which values are prose, and from which unrepeated ones are.
    date_share
        From this share of values that look like dates, text is a timestamp.
    expected_by_chance
        A real feature avoids 7 expected repeats, or gaps, with a chance of exp(-7), which is
        less than once in a thousand tables.
    rising_span, unordered_span
        With no name to go by, Unix times span at most this share of their size: about 13 years if
        they rise, and half a year if not. Amounts of that size differ far more.
    dates_among_codes
        Under 4% of the 8-digit numbers in the range spell a day, so codes seldom give this many.
    """

    stray_share: float = 0.05
    placeholders: int = 5
    many_numbers: int = 32
    min_rows: int = 8
    many_values: int = 64
    unseen_share: float = 0.8
    unseen_share_if_named: float = 0.5
    varied_share: float = 0.1
    sentence_words: int = 4
    phrase_words: int = 2
    date_share: float = 0.8
    expected_by_chance: int = 7
    rising_span: float = 0.25
    unordered_span: float = 0.01
    dates_among_codes: int = 5


TYPE_TUNING = TypeTuning()
