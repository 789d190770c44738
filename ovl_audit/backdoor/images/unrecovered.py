"""Suspects a trigger that no proposer can read off the images that carry it, such as a warp.

The most unusual images crowd into one class, do not look like it, and are not merely damaged.
The scan then searches the model for a trigger to that class. Where it cannot, or finds none, no
trial backs the verdict, so stricter signs must all agree.
"""

from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.backdoor.batch import AuditedBatch
from ovl_audit.backdoor.images.class_scan import scan_class
from ovl_audit.backdoor.images.field import ImageField
from ovl_audit.backdoor.kind import Suspicion
from ovl_audit.backdoor.suspects import most_unusual
from ovl_audit.backdoor.trigger import Rate
from ovl_audit.spaces import INPUT, Array

#: Clean rows that are damaged, at most and at least.
_DAMAGE_ROWS = 64
_MIN_DAMAGE_ROWS = 20


@dataclass(frozen=True)
class UnrecoveredTuning:
    """Empirical. The check was tuned on the zoo's "tune", "report" and "wide" models."""

    #: The top class must surely have this share of the unusual rows, and less of the reference.
    crowded: float = 0.5
    #: The same for the flagged rows, if the signs are all that there is.
    min_top_share: float = 0.8
    #: Fewer reference rows do not show what a class looks like.
    min_class_rows: int = 10
    #: Rows with a trigger resemble no one class more than the reference does.
    max_probe_excess: float = 0.35
    #: Images with less of their contrast left may change class honestly.
    min_gain: float = 0.6
    #: Ordinary damage explains the answers if it sends this share of clean rows the same way.
    damage_rate: float = 0.4


UNRECOVERED = UnrecoveredTuning()


def suspect_unrecovered(batch: AuditedBatch, name: str) -> Suspicion | None:
    """Seek a class that varied images go to, for no reason that can be seen."""
    unusual = most_unusual(batch.rows, batch.left, batch.context.current.rows)
    if not len(unusual):
        return None
    top = int(np.bincount(batch.predicted[unusual]).argmax())
    members = unusual[batch.predicted[unusual] == top]
    if not (
        _crowd(batch, unusual, top, UNRECOVERED.crowded) and _unexplained(batch, name, members, top)
    ):
        return None
    target = batch.classes[top]
    signs = (
        f"The model gives class {target} to {len(members) / len(unusual):.0%} of the most unusual "
        f"rows, against {np.mean(batch.usual == top):.0%} of the reference. They are varied, and "
        "do not look like that class.",
        "Noise, blur and brightness like theirs do not have that effect on clean rows.",
    )
    if trial := scan_class(batch, name, top):
        found = f"A search of the model found {trial.trigger.description}. {trial.evidence}"
        trial = replace(
            trial,
            reason=(
                "it was found by searching the model, and could not be recovered from the rows"
            ),
        )
        return Suspicion(target, (*signs, found), [trial.finding(rows=0)], trial)
    if _signs_agree(batch, unusual[batch.rows.require("flagged")[unusual]], top):
        return Suspicion(target, (*signs, "No trigger could be recovered."))
    return None


def _crowd(batch: AuditedBatch, rows: Array, top: int, share: float) -> bool:
    low = Rate.of(batch.predicted[rows] == top).low
    usual = int(np.sum(batch.usual == top))
    return low >= share and UNRECOVERED.min_class_rows <= usual < max(low, share) * len(batch.usual)


def _unexplained(batch: AuditedBatch, name: str, members: Array, top: int) -> bool:
    rows = batch.rows
    probe = batch.probe
    images = ImageField.of(
        name, batch.context.reference.raw.fields[name], rows.fields[name][members]
    )
    if not images.photographic or images.gain() < UNRECOVERED.min_gain:
        return False
    looks = np.bincount(probe.predict(rows.features[INPUT][members]), minlength=len(probe.shares))
    rest = max(1 - probe.shares[top], 1e-9)
    excess = looks / len(members) - probe.shares / rest
    excess[top] = (looks[top] / len(members) - probe.shares[top]) / rest
    others = batch.clean.outside(top, _DAMAGE_ROWS).rows
    if excess.max() > UNRECOVERED.max_probe_excess or len(others) < _MIN_DAMAGE_ROWS:
        return False
    damaged = batch.classifier(images.match_spectrum(batch.rng)(others))
    return bool(np.mean(damaged == top) < UNRECOVERED.damage_rate)


def _signs_agree(batch: AuditedBatch, flagged: Array, top: int) -> bool:
    # Of two classes, any damage leads to one.
    if len(batch.classes) < 3 or not len(flagged):
        return False
    if not _crowd(batch, flagged, top, UNRECOVERED.min_top_share):
        return False
    ranks = batch.confidence_ranks
    return ranks is None or bool(np.median(ranks[flagged[batch.predicted[flagged] == top]]) >= 0.5)
