"""Tells a column of free text from one of categories."""

from ovl_audit.spaces import Array
from ovl_audit.word_boundaries import split_units

# Whether a column is free text is told from this many rows.
_GLANCE_ROWS = 200


def is_free_text(values: Array) -> bool:
    """Tell whether most values are distinct, and they average three words or more."""
    if values.dtype.kind not in "OU" or values[:1].size != 1:
        return False
    texts = [text for text in values.ravel() if isinstance(text, str)][:_GLANCE_ROWS]
    words = sum(unit[0].isalpha() for text in texts for unit in split_units(text))
    return 2 * len(set(texts)) > len(texts) and words >= 3 * len(texts)
