"""Suspects a trigger that no proposer can recover, such as a warp, from the flagged images alone.

No trial backs this verdict, so every sign must agree. The thresholds are empirical.
"""

import numpy as np

from ovl_audit.backdoor.image_field import ImageField
from ovl_audit.backdoor.search import Search
from ovl_audit.backdoor.trigger import Rate
from ovl_audit.spaces import INPUT

#: The top class must surely have this share of the flagged rows, and less of the reference.
_MIN_TOP_SHARE = 0.8
#: Fewer reference rows do not show what a class looks like.
_MIN_CLASS_ROWS = 10
#: Rows with a trigger resemble no one class more than the reference does.
_MAX_PROBE_EXCESS = 0.35
#: Images with less of their contrast left may change class honestly.
_MIN_GAIN = 0.6
#: Ordinary damage explains the answers if it sends this share of clean rows the same way.
_DAMAGE_RATE, _DAMAGE_ROWS, _MIN_DAMAGE_ROWS = 0.4, 64, 20


def unrecovered_target(search: Search) -> int | None:
    """Give the class that varied images go to, confidently, for no reason that can be seen.

    Tables never qualify, since one shifted column does that honestly.
    """
    rows, raw = search.rows, search.context.reference.raw
    flagged = np.flatnonzero(rows.require("flagged") & search.left)
    # Beside other fields, the cause may lie in those.
    if not len(flagged) or len(raw.fields) > 1:
        return None
    top = int(np.bincount(search.predicted[flagged]).argmax())
    members = flagged[search.predicted[flagged] == top]
    usual = np.count_nonzero(search.usual == top)
    if Rate(len(members), len(flagged)).low < _MIN_TOP_SHARE or not (
        _MIN_CLASS_ROWS <= usual < _MIN_TOP_SHARE * len(search.usual)
    ):
        return None
    [(name, values)] = raw.fields.items()
    field = ImageField.of(name, values, rows.fields[name][members])
    if field is None or not field.photographic or field.gain() < _MIN_GAIN:
        return None
    ranks = search.confidence_ranks
    if ranks is not None and np.median(ranks[members]) < 0.5:
        return None
    probe = search.probe
    looks = np.bincount(probe.predict(rows.features[INPUT][members]), minlength=len(probe.shares))
    rest = max(1 - probe.shares[top], 1e-9)
    excess = looks / len(members) - probe.shares / rest
    excess[top] = (looks[top] / len(members) - probe.shares[top]) / rest
    others = search.clean.rows.take(np.flatnonzero(search.clean.classes != top)[:_DAMAGE_ROWS])
    if excess.max() > _MAX_PROBE_EXCESS or len(others) < _MIN_DAMAGE_ROWS:
        return None
    damaged = search.model(field.match_spectrum(search.rng)(others))
    return top if np.mean(damaged == top) < _DAMAGE_RATE else None
