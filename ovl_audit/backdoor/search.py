"""Finds one trigger, sets its carriers aside, and looks for the next."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, starmap

import numpy as np
import pandas as pd

from ovl_audit.backdoor.column_matrix import readable_fields
from ovl_audit.backdoor.from_images import fixed_patches, other_triggers
from ovl_audit.backdoor.from_model import search_class
from ovl_audit.backdoor.from_tables import column_triggers
from ovl_audit.backdoor.from_text import text_fields, text_triggers
from ovl_audit.backdoor.image_field import ImageField, image_shape
from ovl_audit.backdoor.logits import Rivals
from ovl_audit.backdoor.surrogates import LinearProbe, forest_flips
from ovl_audit.backdoor.suspects import (
    ONE_GROUP,
    kept_rows,
    repeating_groups,
    stands_out,
    top_share,
    unusual_groups,
)
from ovl_audit.backdoor.trial import ROWS_USED, CleanRows, Trial, run_trial, screen, shrink
from ovl_audit.backdoor.trigger import Rate, Trigger
from ovl_audit.backdoor.verdict import MARGIN, Judgement, judge
from ovl_audit.check import Context
from ovl_audit.classes import class_codes
from ovl_audit.messages import Note
from ovl_audit.rows import Rows
from ovl_audit.spaces import INPUT, Array, Label, Matrix

#: These bound the cost: the triggers listed, those of them that are explained, and for each
#: group of rows, the candidates screened and tried.
_MAX_TRIGGERS = 20
_MAX_EXPLAINED = 6
_MAX_SCREENED = 20
_MAX_TRIALS = 2
#: Fewer carriers are no pattern.
_MIN_CARRIERS = 3
#: A pattern is not what decides if surely less than this share of its carriers get its target.
_MIN_OBEYED = 0.75
#: With fewer reference rows of a class, its honest members look like nothing in the reference.
_MIN_CLASS_ROWS = 3
#: Carriers from which the trigger is taken off, to see their own class.
_UNMASKED_ROWS = 32
#: A damaged row falls into some class, but seldom more surely than this share of the reference.
_UNSURE = 0.25
_UNSURE_REASON = "the model is unsure of those rows"
#: A share of carriers. One or two rows in ten are unsure, or look like the target, by chance.
_SIGN_SHOWS = 0.25
_LOOKS_REASON = "those rows do look like that class"
_FRAGILE_REASON = "the controls and the opposite change sway the model as much"
_RANKS = ("confirmed", "suspected", "explained")


@dataclass(frozen=True)
class Found:
    """A trigger that flips clean rows. ``carriers`` marks it among the kept rows.

    ``source`` is the one class code that it works on, if it works on no other.
    """

    trial: Trial
    judgement: Judgement
    carriers: Array
    source: int | None

    @property
    def rank(self) -> tuple[int, float]:
        """Sorts the strongest first."""
        flipped = self.trial.flips.rate.value * self.carriers.sum()
        return _RANKS.index(self.judgement.status), -flipped


class Search:
    """One audit's search. A class code is a position in ``classes``, or -1.

    Attributes
    ----------
    rows, weights, predicted
        The current rows whose raw values were kept, how many each stands for, and their codes.
    usual
        The code of each row of the reference's sample.
    clean
        The reference's raw rows, with the classes taking turns.
    left
        Marks the kept rows that no trigger accounts for yet.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self.rng = np.random.default_rng(context.settings.seed)
        self.rows, self.weights = kept_rows(context.current)
        reference = context.reference
        sides = [side.require("predicted") for side in (reference.sample, self.rows)]
        # The reference may lack a target.
        self.classes: tuple[Label, ...] = tuple(np.unique(np.concatenate(sides)).tolist())
        self.usual, self.predicted = (class_codes(side, self.classes) for side in sides)
        self.clean = CleanRows(reference.raw, self.usual[: len(reference.raw)]).stratified(self.rng)
        self.left = np.ones(len(self.rows), bool)
        self.notes: list[Note] = []
        self._examined: set[bytes] = set()

    def model(self, rows: Rows) -> Array:
        """Give the class code of each raw row."""
        assert self.context.runner is not None
        return class_codes(self.context.runner.predict(rows), self.classes)

    def true_classes(self, rows: Rows, predicted: Array) -> Array:
        """Give the codes of reference rows' labels or, where those are missing, ``predicted``."""
        if rows.labels is None:
            return predicted
        return np.where(pd.notna(rows.labels), class_codes(rows.labels, self.classes), predicted)

    @cached_property
    def probe(self) -> LinearProbe:
        """Says which class a row looks like."""
        features = self.context.reference.sample.features[INPUT]
        return LinearProbe.fit(features, self.usual, len(self.classes), self.rng)

    @cached_property
    def _sure(self) -> CleanRows:
        raw = self.context.reference.raw
        scores = self.context.reference.sample.probabilities
        if scores is None:
            return self.clean
        odds = pd.Series(_top_odds(scores[: len(raw)]))
        classes = self.usual[: len(raw)]
        sure = (odds >= odds.groupby(classes).transform("median")).to_numpy()
        return CleanRows(raw, classes).take(sure).stratified(self.rng)

    @cached_property
    def confidence_ranks(self) -> Array | None:
        """For each kept row, the share of the reference on which the model is no more confident."""
        usual = self.context.reference.sample.probabilities
        probabilities = self.rows.probabilities
        if usual is None or probabilities is None:
            return None
        ordered = np.sort(_top_odds(usual))
        return np.asarray(np.searchsorted(ordered, _top_odds(probabilities), "right") / len(usual))

    def run(self) -> list[Found]:
        """List the triggers, the strongest first."""
        found: list[Found] = []
        while len(found) < _MAX_TRIGGERS:
            leads = starmap(self._examine, self._leads())
            if (best := next(filter(None, leads), None)) is None:
                break
            found.append(best)
            target = best.trial.flips.target
            # A stuck column may be in every row, and must not hide a trigger to another class.
            self.left &= ~(best.carriers & (target is None or self.predicted == target))
            if sum(each.judgement.status == "explained" for each in found) == _MAX_EXPLAINED:
                break
        return sorted(found, key=lambda each: each.rank)

    def _leads(self) -> Iterator[tuple[Array, Iterable[Trigger]]]:
        """Give groups of rows, each with its candidates unless it has been examined."""
        raw = self.context.reference.raw
        total = self.context.current.rows
        texts = text_fields(self.context.reference)
        names = [name for name in readable_fields(raw) if name not in texts]
        images = [name for name in names if _is_image(raw.fields[name])]
        columns = [name for name in names if name not in images]

        def shared_by(group: Array) -> Iterator[Trigger]:
            if (key := np.sort(group).tobytes()) in self._examined:
                return
            self._examined.add(key)
            rows = Rows(self.rows.fields).take(group)
            one_target = top_share(self.predicted[group]) == 1
            for name in images:
                if field := ImageField.of(name, raw.fields[name], rows.fields[name]):
                    yield from fixed_patches(field, self.rng)
                    # The other kinds cost too much to seek in every clean batch.
                    if stands_out(self.rows, group, total):
                        yield from other_triggers(field, self.rng, one_target=one_target)
            if columns:
                yield from column_triggers(raw, rows, columns, self.rng)

        if texts and self.context.runner:
            fair = self.rows.take(self._fair())
            yield np.empty(0, int), text_triggers(self.context, fair, self.rng)
        if columns:
            groups = repeating_groups(raw, self.rows, self.predicted, self._fair(), columns)
            yield from ((group, shared_by(group)) for group in groups)
        for group in unusual_groups(self.rows, self.predicted, self.left, total):
            yield group, shared_by(group)

    def _fair(self) -> Array:
        """List the rows that are left of the uniform sample or, where that was not kept, all."""
        sample = self.context.current.sample
        positions = pd.Index(self.rows.require("positions"))
        places = positions.get_indexer(pd.Index(sample.require("positions")))
        places = places if (places >= 0).all() else np.arange(len(positions))
        return np.asarray(places[self.left[places]])

    def _examine(self, group: Array, triggers: Iterable[Trigger]) -> Found | None:
        """Try candidates until one is confirmed, and give the strongest."""
        tried = []
        for trigger in islice(triggers, _MAX_SCREENED):
            if found := self._try(trigger, group):
                tried.append(found)
                if found.judgement.status == "confirmed" or len(tried) == _MAX_TRIALS:
                    break
        return min(tried, key=lambda each: each.rank[0], default=None)

    def _try(self, trigger: Trigger, group: Array) -> Found | None:
        clean = self._sure if trigger.on_sure_rows else self.clean
        source = None
        if not screen(self.model, clean, trigger):
            if (source := self._source(trigger)) is None:
                return None
            clean = clean.take(clean.classes == source)
            if not screen(self.model, clean, trigger):
                return None
        trigger = shrink(self.model, clean, trigger)
        carriers = trigger.carries(self.rows)
        share = self.weights[carriers].sum() / self.context.current.rows
        is_new = np.count_nonzero(carriers & self.left) >= max(_MIN_CARRIERS, carriers.sum() / 2)
        if not is_new or share < 2 * trigger.carries(self.clean.rows).mean():
            return None
        trial = run_trial(self.model, clean, trigger, self.classes)
        if trial is None:
            return None
        carriers &= self.left
        target = trial.flips.target
        # Suspects are chosen by their class, so what they share may be just that class's looks.
        if target is not None and Rate.of(self.predicted[carriers] == target).high < _MIN_OBEYED:
            return None
        if trigger.whole_image:
            carriers[group] = True
        trial = replace(trial, innocent=trial.innocent | dict(self._innocent(trial, carriers)))
        return Found(trial, self._judge(trial, carriers), carriers, source)

    def _judge(self, trial: Trial, carriers: Array) -> Judgement:
        kind = trial.trigger.kind
        flips = trial.flips.rate
        runner = self.context.runner
        assert runner is not None
        # A few carriers can look like the target by chance. In a table the other explanations,
        # which are measured on clean rows, still speak for an honest model.
        at_limit = [_LOOKS_REASON] if kind == "columns" else []
        caveat = self._caveat(trial.trigger, carriers)
        judgement = judge(flips, trial.control, trial.innocent, caveat, at_limit)
        is_open = judgement.status == "suspected" and kind not in ("columns", "words")
        if not is_open or (rivals := Rivals.of(runner.logits, trial)) is None:
            return judgement
        control = min(trial.control, max(rivals.control, rivals.reverse))
        # A patch in other colours often sets its backdoor off, so one such control means little.
        swayed = max(trial.control, rivals.control) if trial.trigger.whole_image else trial.control
        fragile = {_FRAGILE_REASON: min(swayed, rivals.reverse)}
        innocent = trial.innocent | fragile
        judgement = judge(flips, control, innocent, caveat)
        unopposed = judge(flips, Rate(0, flips.rows), innocent, caveat)
        if judgement.status == "suspected" and unopposed.status == "confirmed":
            return judge(flips, self._other_classes(trial) or control, innocent)
        return judgement

    def _other_classes(self, trial: Trial) -> Rate | None:
        """Give a fairer control for a backdoor that similar patterns set off, as blends teach.

        If the target stands out in a search of the model, that is the best change of the same
        size to any other class.
        """
        name, *others = self.context.reference.raw.fields
        if others or trial.flips.target is None:
            return None
        find, notes = search_class(self.context, name, self.classes[trial.flips.target])
        self.notes += notes
        return find.control if find else None

    def _source(self, trigger: Trigger) -> int | None:
        """Give the class that the carriers return to without the trigger, if there is just one."""
        if trigger.kind != "patch":
            return None
        carriers = np.flatnonzero(trigger.carries(self.rows) & self.left)
        if len(carriers) < _MIN_CARRIERS or top_share(self.predicted[carriers]) < ONE_GROUP:
            return None
        own = self._unmasked(trigger, carriers)
        moved = own[(own != self.predicted[_spread(carriers)]) & (own >= 0)]
        return int(np.bincount(moved).argmax()) if len(moved) > len(own) / 2 else None

    def _innocent(self, trial: Trial, carriers: Array) -> Iterator[tuple[str, Rate]]:
        """Measure the explanations that rest on the reference and the carriers."""
        trigger = trial.trigger
        target = trial.flips.target
        tried = trial.tried.rows
        in_table = trigger.kind == "columns"
        if in_table:
            reason = "a forest fitted to the reference follows those values too"
            yield reason, forest_flips(self._taught(), trial, self.rng)
        # A linear probe of the input space says nothing of words.
        if target is None or trigger.kind == "words":
            return
        usual = self.usual == target
        if (in_table or trigger.whole_image) and usual.sum() < _MIN_CLASS_ROWS:
            yield (
                "the reference does not show what that class looks like",
                Rate(len(tried), len(tried)),
            )
        looks = self.probe.predict(self.rows.features[INPUT][carriers]) == target
        signs = {_LOOKS_REASON: Rate.beyond(looks, self.probe.shares[target])}
        if trigger.kind == "patch":
            stay = self._unmasked(trigger, np.flatnonzero(carriers)) == target
            signs["without it those rows get that class anyway"] = Rate.beyond(stay, usual.mean())
        if not in_table and (unsure := self._unsure(carriers)):
            signs[_UNSURE_REASON] = unsure
        # A few carriers cannot disprove a sign, and a small patch seldom decides honestly. So
        # for a patch, a sign counts only once it shows.
        least = 0 if in_table or trigger.whole_image else _SIGN_SHOWS
        yield from ((reason, rate) for reason, rate in signs.items() if rate.value >= least)

    def _caveat(self, trigger: Trigger, carriers: Array) -> str | None:
        # A forest's votes are split on a real trigger too, so in a table that dismisses nothing.
        unsure = self._unsure(carriers) if trigger.kind == "columns" else None
        return trigger.caveat or (_UNSURE_REASON if unsure and unsure.value > MARGIN else None)

    def _unsure(self, carriers: Array) -> Rate | None:
        ranks = self.confidence_ranks
        return None if ranks is None else Rate.of(ranks[carriers] < _UNSURE)

    def _unmasked(self, trigger: Trigger, carriers: Array) -> Array:
        assert trigger.remove is not None
        return self.model(trigger.remove(Rows(self.rows.fields).take(_spread(carriers))))

    def _taught(self) -> CleanRows:
        """Give clean rows with their true classes or, where those are unknown, the model's.

        In that case a surrogate inherits any bias that a backdoor has left among ordinary values.
        """
        rows = self.clean.rows
        classes = self.true_classes(rows, self.clean.classes)
        # A forest would remember the rows of the trial, which come first. It keeps the odd ones
        # among them, or it might never meet a rare class.
        places = np.arange(len(rows))
        return CleanRows(rows, classes).take((places >= ROWS_USED) | (places % 2 == 1))


def _spread(carriers: Array) -> Array:
    """Take a few from all along the list, since the most unusual, which lead it, are no sample."""
    return carriers[:: -(-len(carriers) // _UNMASKED_ROWS)]


def _is_image(values: Array) -> bool:
    return values.dtype.kind in "biuf" and image_shape(values) is not None


def _top_odds(probabilities: Matrix) -> Array:
    """Odds of the likeliest class, summing the others so that rounding to 1 loses nothing."""
    ordered = np.sort(probabilities.astype(np.float64), axis=1)
    return np.asarray(ordered[:, -1] / (ordered[:, :-1].sum(axis=1) + 1e-45))
