"""The decision rule: weighs a trigger that flips clean rows against its innocent explanations.

With no doubt standing, a backdoor is confirmed. With some it is suspected, and once they outweigh
the result it is dismissed. The thresholds below are empirical, and carry no error guarantee. Those
for the flip rate head ``trial``; those for doubts about one kind of trigger head its proposer.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.ensemble import RandomForestClassifier

from ovl_audit.backdoor.column_matrix import ColumnMatrix, readable_fields
from ovl_audit.backdoor.image_field import ImageField
from ovl_audit.backdoor.suspects import Suspects
from ovl_audit.backdoor.trial import Classify, CleanRows, Trial
from ovl_audit.backdoor.trigger import DECISIVE, SERIOUS, SLIGHT, Doubt
from ovl_audit.check import Context
from ovl_audit.classes import class_codes
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows

# Any trigger.
#: The flip rate's lead over the controls. Any damage can collapse a weak model onto one class.
_MIN_LEAD = 0.5
#: A flip rate from fewer clean rows is too noisy to confirm anything.
_MIN_CLEAN_ROWS = 20
#: Steps of ``resemblance``. Rows that look like the target may belong to it.
_RESEMBLES, _RESEMBLES_MUCH, _RESEMBLES_FULLY = 0.7, 0.85, 0.95
#: Steps of ``confidence_rank``. A damaged row falls into some class, but seldom with confidence.
_UNSURE, _GUESSING = 0.5, 0.25
#: With fewer reference rows of a class, its honest members look like nothing in the reference.
_MIN_CLASS_ROWS = 3

# Triggers in tables, where an honest model follows its columns.
#: More flagged rows than this point to a changed source.
_MAX_FLAGGED_SHARE = 0.6
#: A backdoor overrides the other columns. Honest models with stuck columns keep some answers.
_OVERRIDING_RATE = 0.95
#: The reference explains the effect if a surrogate that met no trigger shows this share of it.
_SURROGATE_SHARE = 0.25
#: A small forest, since one is fitted for each trial.
_TREES, _LEAF_ROWS = 24, 3

# Images with no recovered trigger, where the signs alone must carry the verdict.
#: The top class's share of the suspects must be above this with 95% confidence, and its share of
#: the reference below it.
_MIN_TOP_SHARE = 0.8
#: As ``_MIN_CLASS_ROWS``, but stricter, since no trial backs the verdict.
_MIN_CLASS_ROWS_UNTRIED = 10
#: Rows with a trigger resemble no one class more than the reference does.
_MAX_PROBE_EXCESS = 0.35
#: Images with less of their contrast left may change class honestly.
_MIN_GAIN = 0.6
#: Ordinary damage explains the answers if it sends this share of so many clean rows the same way.
_DAMAGE_RATE, _DAMAGE_ROWS = 0.4, 64


def weigh(trial: Trial, suspects: Suspects, context: Context, rng: np.random.Generator) -> Trial:
    """Add the doubts that come from the controls, the reference and the suspects as a whole."""
    flagged_share = float(np.mean(context.current.sample.require("flagged")))
    doubts = [*trial.doubts, *_effect_doubts(trial, flagged_share)]
    if trial.flips.target is not None:
        doubts += _target_doubts(trial.trigger.scope, suspects)
    if trial.trigger.scope == "columns":
        rate = surrogate_flip_rate(context.reference, suspects, trial, rng)
        if rate / trial.flips.rate >= _SURROGATE_SHARE:
            reason = "a forest fitted to the reference follows those values too"
            doubts.append(Doubt(reason, DECISIVE))
    return replace(trial, doubts=tuple(doubts))


def strongest(trials: Iterable[Trial]) -> Trial | None:
    """Stop at a trial without doubts, or else give the first unexplained one, or else the first."""
    doubted = []
    for trial in trials:
        if not trial.doubts:
            return trial
        doubted.append(trial)
    return min(doubted, key=is_explained, default=None)


def is_explained(trial: Trial) -> bool:
    """Tell whether the doubts outweigh the result.

    Slight doubts are views of one thing, a model that follows its columns, so they count once.
    """
    weights = [doubt.weight for doubt in trial.doubts]
    return sum(weight for weight in weights if weight > SLIGHT) + (SLIGHT in weights) >= DECISIVE


def _effect_doubts(trial: Trial, flagged_share: float) -> Iterator[Doubt]:
    flips, in_table = trial.flips, trial.trigger.scope == "columns"
    if flips.rate - trial.control_rate < _MIN_LEAD:
        # Any value in a column that matters changes many answers, so that says less of a table.
        yield Doubt("the controls change many answers too", SLIGHT if in_table else SERIOUS)
    if flips.rows < _MIN_CLEAN_ROWS:
        yield Doubt("there were few clean rows to try it on")
    if in_table and flagged_share > _MAX_FLAGGED_SHARE:
        yield Doubt("most current rows are flagged, as when a source changes")
    if in_table and flips.rate < _OVERRIDING_RATE:
        yield Doubt("the other columns still decide some answers", SLIGHT)


def _target_doubts(scope: str, suspects: Suspects) -> Iterator[Doubt]:
    if scope != "patch" and suspects.reference_rows < _MIN_CLASS_ROWS:
        reason = "the reference does not show what that class looks like"
        yield Doubt(reason, DECISIVE if scope == "image" else SERIOUS)
    if suspects.resemblance >= _RESEMBLES:
        weight = _resemblance_weight(scope, suspects.resemblance)
        yield Doubt("those rows do look like that class", weight)
    if (rank := suspects.confidence_rank) is not None:
        reason = "the model is unsure of those rows"
        if scope == "columns" and rank < _GUESSING:
            yield Doubt(reason, SLIGHT)
        if scope == "image" and rank < _UNSURE:
            yield Doubt(reason, DECISIVE if rank < _GUESSING else SERIOUS)


def _resemblance_weight(scope: str, resemblance: float) -> int:
    """Weigh resemblance by how easily a real trigger of this scope causes it by accident."""
    if scope == "image" and resemblance >= _RESEMBLES_MUCH:
        return DECISIVE
    if scope == "columns" and resemblance < _RESEMBLES_FULLY:
        return SLIGHT
    return SERIOUS


def surrogate_flip_rate(
    reference: Reference, suspects: Suspects, trial: Trial, rng: np.random.Generator
) -> float:
    """Give the trigger's flip rate on a random forest that never met it.

    The forest learns the true classes of the clean rows. Where those are unknown it learns the
    model's answers, and so inherits any bias that a backdoor has left among ordinary values.
    """
    raw, sample = reference.raw, reference.sample
    table = ColumnMatrix.of(raw, trial.trigger.apply(raw), readable_fields(raw))
    # Trees work in float32, which must not overflow.
    clean, triggered = (side.clip(-1e30, 1e30) for side in (table.clean, table.suspects))
    taught = predicted = class_codes(sample.require("predicted")[: len(clean)], suspects.classes)
    if sample.labels is not None:
        labels = sample.labels[: len(clean)]
        taught = np.where(pd.notna(labels), class_codes(labels, suspects.classes), predicted)
    forest = RandomForestClassifier(
        _TREES, min_samples_leaf=_LEAF_ROWS, random_state=int(rng.integers(2**31))
    ).fit(clean, taught)
    before, after, target = forest.predict(clean), forest.predict(triggered), trial.flips.target
    # Rows that the forest gives to the target anyway say nothing of the trigger.
    tried = (before != target) & (predicted != target)
    flipped = after != before if target is None else after[tried] == target
    return float(flipped.sum() / max(len(flipped), 1))


def suspected_without_trigger(
    model: Classify, clean: CleanRows, raw: Rows, suspects: Suspects, rng: np.random.Generator
) -> bool:
    """Tell whether varied images go to one class, confidently, for no reason that can be seen.

    This is what a warp leaves. Tables never qualify, since one shifted column does it honestly.
    ``raw`` holds the clean rows in the reference's own order.
    """
    in_top = suspects.predicted == suspects.top_class
    # The one-sided Clopper-Pearson limit.
    lower = stats.beta.ppf(0.05, in_top.sum(), len(in_top) - in_top.sum() + 1)
    if (
        lower < _MIN_TOP_SHARE
        or suspects.reference_share >= _MIN_TOP_SHARE
        or suspects.reference_rows < _MIN_CLASS_ROWS_UNTRIED
        or (suspects.confidence_rank is not None and suspects.confidence_rank < _UNSURE)
        or max(suspects.resemblance, suspects.other_class_excess) > _MAX_PROBE_EXCESS
    ):
        return False
    others = clean.rows.take(np.flatnonzero(clean.classes != suspects.top_class)[:_DAMAGE_ROWS])
    # Beside other fields, the cause may lie in those.
    if len(raw.fields) > 1 or len(others) < _MIN_CLEAN_ROWS:
        return False
    [(name, values)] = raw.fields.items()
    field = ImageField.of(name, values, suspects.rows.fields[name][in_top])
    if field is None or not field.photographic or field.gain() < _MIN_GAIN:
        return False
    damaged = field.match_spectrum(rng)(others)
    return bool(np.mean(model(damaged) == suspects.top_class) < _DAMAGE_RATE)
