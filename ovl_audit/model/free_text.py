"""Tells a column of free text from one of categories."""

import re

from ovl_audit.spaces import Array

# Thai, Lao, Myanmar, Khmer, kana and Han. Then the accents and vowel signs that \w leaves out.
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff"
_MARKS = "\u0300-\u036f\u064b-\u065f\u0900-\u0963\u0966-\u0dff"
#: A word, a sign, or one character of a script that has no spaces.
UNIT = re.compile(rf"[^\W{_UNSPACED}]+(?:[{_MARKS}]+[^\W{_UNSPACED}]*)*|\S")
# Whether a column is free text is told from this many rows.
_GLANCE_ROWS = 200


def is_free_text(values: Array) -> bool:
    """Tell whether most values are distinct, and they average three words or more."""
    if values.dtype.kind not in "OU" or values[:1].size != 1:
        return False
    texts = [text for text in values.ravel() if isinstance(text, str)][:_GLANCE_ROWS]
    words = sum(unit[0].isalpha() for text in texts for unit in UNIT.findall(text))
    return 2 * len(set(texts)) > len(texts) and words >= 3 * len(texts)
