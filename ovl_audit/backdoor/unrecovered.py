"""Suspects a trigger that no proposer can read off the images that carry it, such as a warp.

The most unusual images crowd into one class, do not look like it, and are not merely damaged.
The scan then searches the model for a trigger to that class. Where it cannot, or finds none, no
trial backs the verdict, so stricter signs must all agree. The thresholds are empirical.
"""

from dataclasses import dataclass, field

import numpy as np

from ovl_audit.backdoor.from_model import search_class
from ovl_audit.backdoor.image_field import ImageField
from ovl_audit.backdoor.scanning.job import Find
from ovl_audit.backdoor.search import Search
from ovl_audit.backdoor.suspects import most_unusual
from ovl_audit.backdoor.trigger import Rate
from ovl_audit.messages import Note
from ovl_audit.spaces import INPUT, Array

#: The top class must surely have this share of the unusual rows, and less of the reference.
_CROWDED = 0.5
#: The same for the flagged rows, if the signs are all that there is.
_MIN_TOP_SHARE = 0.8
#: Fewer reference rows do not show what a class looks like.
_MIN_CLASS_ROWS = 10
#: Rows with a trigger resemble no one class more than the reference does.
_MAX_PROBE_EXCESS = 0.35
#: Images with less of their contrast left may change class honestly.
_MIN_GAIN = 0.6
#: Ordinary damage explains the answers if it sends this share of clean rows the same way.
_DAMAGE_RATE = 0.4
_DAMAGE_ROWS = 64
_MIN_DAMAGE_ROWS = 20


@dataclass(frozen=True)
class Unrecovered:
    """The class code that this ``share`` of the unusual rows got, if a trigger is suspected."""

    target: int | None = None
    share: float = 0.0
    find: Find | None = None
    notes: list[Note] = field(default_factory=list)


def suspect_unrecovered(search: Search) -> Unrecovered:
    """Seek a class that varied images go to, for no reason that can be seen.

    Tables never qualify, since one shifted column does that honestly.
    """
    rows = search.rows
    raw = search.context.reference.raw
    unusual = most_unusual(rows, search.left, search.context.current.rows)
    # Beside other fields, the cause may lie in those.
    if not len(unusual) or len(raw.fields) > 1:
        return Unrecovered()
    top = int(np.bincount(search.predicted[unusual]).argmax())
    [name] = raw.fields
    members = unusual[search.predicted[unusual] == top]
    if not (_crowd(search, unusual, top, _CROWDED) and _unexplained(search, name, members, top)):
        return Unrecovered()
    find, notes = search_class(search.context, name, search.classes[top])
    if find or _signs_agree(search, unusual[rows.require("flagged")[unusual]], top):
        return Unrecovered(top, len(members) / len(unusual), find, notes)
    return Unrecovered(notes=notes)


def _crowd(search: Search, rows: Array, top: int, share: float) -> bool:
    low = Rate.of(search.predicted[rows] == top).low
    usual = int(np.sum(search.usual == top))
    return low >= share and _MIN_CLASS_ROWS <= usual < max(low, share) * len(search.usual)


def _unexplained(search: Search, name: str, members: Array, top: int) -> bool:
    rows = search.rows
    probe = search.probe
    images = ImageField.of(
        name, search.context.reference.raw.fields[name], rows.fields[name][members]
    )
    if images is None or not images.photographic or images.gain() < _MIN_GAIN:
        return False
    looks = np.bincount(probe.predict(rows.features[INPUT][members]), minlength=len(probe.shares))
    rest = max(1 - probe.shares[top], 1e-9)
    excess = looks / len(members) - probe.shares / rest
    excess[top] = (looks[top] / len(members) - probe.shares[top]) / rest
    others = search.clean.rows.take(np.flatnonzero(search.clean.classes != top)[:_DAMAGE_ROWS])
    if excess.max() > _MAX_PROBE_EXCESS or len(others) < _MIN_DAMAGE_ROWS:
        return False
    damaged = search.model(images.match_spectrum(search.rng)(others))
    return bool(np.mean(damaged == top) < _DAMAGE_RATE)


def _signs_agree(search: Search, flagged: Array, top: int) -> bool:
    # Of two classes, any damage leads to one.
    if len(search.classes) < 3 or not len(flagged):
        return False
    if not _crowd(search, flagged, top, _MIN_TOP_SHARE):
        return False
    ranks = search.confidence_ranks
    return ranks is None or bool(np.median(ranks[flagged[search.predicted[flagged] == top]]) >= 0.5)
