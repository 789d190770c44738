"""A column on either side of each threshold, which a value half or twice as large mistakes."""

import numpy as np
import pytest

from ovl_audit.data.decisions import decide_columns
from ovl_audit.data.options import ReadOptions
from tests.encoding.fitting import text

YEAR = 365 * 86_400


def word(number):
    return "w" + "".join("abcdefghij"[int(digit)] for digit in str(number))


def words(count):
    return [word(number) for number in range(count)]


def ratings(strays):
    """Give 200 ratings from 1 to 5, of which some are distinct words."""
    return text([*words(strays), *(str(1 + row % 5) for row in range(200 - strays))])


def prices(placeholders):
    return text([*words(placeholders) * 10, *["9.99", "4.50"] * 100])


def ages(distinct):
    return text([*(str(20 + row % distinct) for row in range(100)), *["refused"] * 100])


def unrepeated(share, start=""):
    """Give 1,000 values, of which this share occur once and the others are one of five."""
    singles = int(1000 * share)
    return text(start + word(row if row < singles else 2000 + row % 5) for row in range(1000))


def dated(share):
    dates = int(100 * share)
    return text(["2024-01"] * dates + ["never"] * (100 - dates))


def spread(low, span):
    return np.random.default_rng(0).uniform(low, low + span, 200)


def drawn(span):
    """Give 200 distinct integers from a range, in which chance would repeat 19,900 / span."""
    return np.random.default_rng(0).permutation(np.linspace(0, span, 200).astype(int))


def codes(distinct):
    return 20110501 + np.arange(200) % distinct


#: For each threshold, two columns: a name, the values and their right type.
CASES = {
    "stray_share": [("rating", ratings(8), "number"), ("rating", ratings(16), "category")],
    "placeholders": [("price", prices(4), "number"), ("price", prices(8), "category")],
    "many_numbers": [("age", ages(50), "number"), ("age", ages(20), "category")],
    "min_rows": [("token", text(words(12)), "id"), ("town", text(words(6)), "category")],
    "many_values": [
        ("user_id", text(words(100) * 5), "id"),
        ("user_id", text(words(40) * 5), "category"),
    ],
    "unseen_share": [("token", unrepeated(0.9), "id"), ("street", unrepeated(0.6), "category")],
    "unseen_share_if_named": [
        ("product_id", unrepeated(0.6), "id"),
        ("product_id", unrepeated(0.4), "category"),
    ],
    "varied_share": [
        ("answer", unrepeated(0.15, "I would rather say "), "text"),
        ("answer", unrepeated(0.07, "I would rather say "), "category"),
    ],
    "sentence_words": [
        ("answer", unrepeated(0.3, "I would rather say "), "text"),
        ("town", unrepeated(0.3, "Saint Mary "), "category"),
    ],
    "phrase_words": [("title", unrepeated(1, "About "), "text"), ("token", unrepeated(1), "id")],
    "date_share": [("paid", dated(0.9), "timestamp"), ("paid", dated(0.5), "category")],
    "expected_by_chance": [("n", drawn(2000), "id"), ("n", drawn(4000), "number")],
    "rising_span": [
        ("t", np.sort(spread(1.4e9, 10 * YEAR)), "timestamp"),
        ("revenue", np.sort(spread(1e9, 6e8)), "number"),
    ],
    "unordered_span": [
        ("t", spread(1.7e9, YEAR / 3), "timestamp"),
        ("revenue", spread(1.7e9, 3e7), "number"),
    ],
    "dates_among_codes": [("code", codes(7), "timestamp"), ("sku", codes(3), "category")],
}


@pytest.mark.parametrize("threshold", CASES)
def test_columns_on_either_side_get_their_types(threshold):
    for name, values, expected in CASES[threshold]:
        decided, _ = decide_columns({name: values}, None, ReadOptions(), keep_all=True)
        assert decided[name].type == expected
