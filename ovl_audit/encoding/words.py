"""Names the words whose share of the rows of a text column rose or fell."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from ovl_audit.encoding.cells import is_text
from ovl_audit.encoding.homogeneity import log_p_value, proportion_z
from ovl_audit.findings import FeatureShift
from ovl_audit.messages import quoted
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array
from ovl_audit.word_boundaries import is_word, split_units

_LEVEL = 0.05
_WORDS_EACH_WAY = 3
#: Rows a side whose words are counted. It bounds the time to split texts.
_SAMPLE_ROWS = 500


def with_moved_words(feature: FeatureShift, reference: Rows, current: Rows) -> FeatureShift:
    """Add the words that moved to a text column's change. Both sides are in random order."""
    now = current.fields.get(feature.name)
    if not feature.shift or now is None or now.ndim > 1 or not is_text(now):
        return feature
    words = moved_words(reference.fields[feature.name][:_SAMPLE_ROWS], now[:_SAMPLE_ROWS])
    return replace(feature, change=f"{feature.change}: {words}") if words else feature


def moved_words(reference: Array, current: Array) -> str:
    """Describe the clearest changes, with Bonferroni's correction, or give "" if there is none.

    >>> moved_words(np.array(["it came"] * 50, object), np.array(["it broke"] * 50, object))
    "'broke' in 100% of rows, up from 0%; 'came' in 0% of rows, down from 100%"
    """
    sides = [
        [text.lower() for text in side if isinstance(text, str)] for side in (reference, current)
    ]
    counts = [Counter(word for text in side for word in set(split_units(text))) for side in sides]
    words = sorted(filter(is_word, counts[0] | counts[1]))
    if not (words and all(sides)):
        return ""
    before, now = (np.array([count[word] for word in words]) for count in counts)
    old = before / len(sides[0])
    new = now / len(sides[1])
    z = proportion_z(before, now, len(sides[0]), len(sides[1]))
    is_clear = log_p_value(z) <= math.log(_LEVEL / len(words))
    clear = [index for index in np.argsort(-z, kind="stable") if is_clear[index]]
    return "; ".join(
        f"{quoted(words[i])} in {new[i]:.0%} of rows, {way} from {old[i]:.0%}"
        for way, moved in (("up", new > old), ("down", new < old))
        for i in [index for index in clear if moved[index]][:_WORDS_EACH_WAY]
    )
