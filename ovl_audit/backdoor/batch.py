"""The current rows and the reference, as an audit's search for triggers reads them."""

from functools import cached_property

import numpy as np
import pandas as pd

from ovl_audit.backdoor.probe import LinearProbe
from ovl_audit.backdoor.rule import CARRIERS
from ovl_audit.backdoor.suspects import kept_rows
from ovl_audit.backdoor.trial import Classifier, CleanRows, Trial
from ovl_audit.backdoor.trigger import Rate, Trigger
from ovl_audit.check import Context
from ovl_audit.classes import class_codes
from ovl_audit.messages import Note
from ovl_audit.rows import Rows
from ovl_audit.spaces import INPUT, Array, Label, Matrix

#: Carriers from which the trigger is taken off, to see their own class.
_UNMASKED_ROWS = 32

UNSURE_REASON = "the model is unsure of those rows"
LOOKS_REASON = "those rows do look like that class"


class AuditedBatch:
    """One audit's rows. A class code is a position in ``classes``, or -1.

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

    @cached_property
    def classifier(self) -> Classifier:
        """The model, answering in this batch's class codes."""
        assert self.context.runner is not None
        return Classifier(self.context.runner.predict, self.classes)

    @cached_property
    def probe(self) -> LinearProbe:
        """Says which class a row looks like."""
        features = self.context.reference.sample.features[INPUT]
        return LinearProbe.fit(features, self.usual, len(self.classes), self.rng)

    @cached_property
    def sure(self) -> CleanRows:
        """The half of each class's clean rows that the model is surest of."""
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

    def uniform_sample(self) -> Array:
        """List the rows that are left of the uniform sample or, where that was not kept, all."""
        sample = self.context.current.sample
        positions = pd.Index(self.rows.require("positions"))
        places = positions.get_indexer(pd.Index(sample.require("positions")))
        places = places if (places >= 0).all() else np.arange(len(positions))
        return np.asarray(places[self.left[places]])

    def raw(self, places: Array) -> Rows:
        """Give the raw values of some kept rows."""
        return Rows(self.rows.fields).take(places)

    def true_classes(self, rows: Rows, predicted: Array) -> Array:
        """Give the codes of reference rows' labels or, where those are missing, ``predicted``."""
        if rows.labels is None:
            return predicted
        return np.where(pd.notna(rows.labels), class_codes(rows.labels, self.classes), predicted)

    def unmasked(self, trigger: Trigger, carriers: Array) -> tuple[Array, Array]:
        """Give the class codes of a few marked rows, with the trigger and then without it."""
        assert trigger.remove is not None
        places = np.flatnonzero(carriers)
        # From all along the list, since the most unusual rows, which come first, are no sample.
        places = places[:: -(-len(places) // _UNMASKED_ROWS)]
        return self.predicted[places], self.classifier(trigger.remove(self.raw(places)))

    def unsure(self, trial: Trial) -> Rate | None:
        """Count the carriers that the model is unsure of, if it gives scores.

        A share of any clean rows is unsure by definition. A change to the whole image is blamed
        only for the rest, since a faint trigger leaves the model about as sure as it is of those.
        """
        if (ranks := self.confidence_ranks) is None:
            return None
        usual = CARRIERS.unsure if trial.trigger.whole_image else 0
        return Rate.beyond(ranks[trial.carriers] < CARRIERS.unsure, usual)

    def look_like_target(self, trial: Trial) -> Rate:
        """Count the carriers that the probe gives the target, beyond that class's usual share."""
        looks = self.probe.predict(self.rows.features[INPUT][trial.carriers]) == trial.target
        return Rate.beyond(looks, float(self.probe.shares[trial.target]))

    def unknown_target(self, trial: Trial) -> dict[str, Rate]:
        """Give an explanation that accounts for every row, if the reference lacks the target."""
        if np.sum(self.usual == trial.target) >= CARRIERS.min_class_rows:
            return {}
        rows = len(trial.tried.rows)
        return {"the reference does not show what that class looks like": Rate(rows, rows)}


def _top_odds(probabilities: Matrix) -> Array:
    """Odds of the likeliest class, summing the others so that rounding to 1 loses nothing."""
    ordered = np.sort(probabilities.astype(np.float64), axis=1)
    return np.asarray(ordered[:, -1] / (ordered[:, :-1].sum(axis=1) + 1e-45))
