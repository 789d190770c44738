"""Searches a model's trees for each class in turn, tries what is found, and gives the verdict."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.backdoor.halving import split_rows
from ovl_audit.backdoor.scan_context import ScanContext, ScanPart
from ovl_audit.backdoor.tables.matrix import ColumnMatrix
from ovl_audit.backdoor.tables.trees.regressors import ENDS, regressor_finding, with_ends_as_classes
from ovl_audit.backdoor.tables.trees.search import MOST_VALUES, SEARCH_ROWS, Choice, LeafSearch
from ovl_audit.backdoor.tables.trees.splits import ColumnSplits, has_trees
from ovl_audit.backdoor.tables.trees.support import LeafSupport, Strength
from ovl_audit.backdoor.tables.trees.tuning import TREE_SCAN
from ovl_audit.backdoor.tables.values import ranges_trigger, values_trigger
from ovl_audit.backdoor.trial import TRIAL_ROWS, CleanRows, Trial, run_trial
from ovl_audit.backdoor.trigger import Rate, Trigger
from ovl_audit.formatting import count
from ovl_audit.messages import listed
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Bounds the reference's rows times the trees, unless that would leave too few rows.
_MAX_LEAVES_REACHED = 10_000_000


def scan_trees(context: ScanContext, names: list[str]) -> ScanPart | None:
    """Scan the named fields, or give None unless the model's trees split on their columns."""
    is_regressor = context.plan.head.task == "regressor"
    if not (has_trees(context) and (context.classes or is_regressor)):
        return None
    raw = context.reference.raw
    table = ColumnMatrix.of(raw, raw.take(slice(1)), names, min_rows=TREE_SCAN.reference_rows)
    splits = ColumnSplits(context, table, raw)
    if not splits.is_readable:
        return None
    if not is_regressor:
        return TreeScan(context, splits).run(list(range(len(context.classes))))
    part = TreeScan(with_ends_as_classes(context), splits).run(list(ENDS))
    finds = tuple((regressor_finding(trial), trial.exhibit()) for trial in part.trials)
    gap = (
        "Triggers that move predictions to a value in the middle of their range, or only a little."
    )
    return replace(part, trials=(), finds=finds, not_searched=(*part.not_searched, gap))


class TreeScan:
    """The scan of one model's trees. Half of the rows guide a search, and the others try it."""

    def __init__(self, context: ScanContext, splits: ColumnSplits) -> None:
        self._context = context
        self._splits = splits
        self._table = splits.table
        self._halves = split_rows(context)
        most = max(_MAX_LEAVES_REACHED // splits.trees.count, TREE_SCAN.reference_rows)
        # Shuffled, since the classes take turns and a rare one would come to seem common.
        order = np.random.default_rng(context.settings.seed).permutation(len(context.clean.classes))
        self._reference = context.clean.take(order[:most])
        self._features = splits.features(self._reference.rows)
        self._leaves = splits.trees.leaves(self._features)

    def run(self, targets: list[int]) -> ScanPart:
        """Search for each of some classes, until done or out of time."""
        context = self._context
        known = [target for target in targets if target in self._reference.classes]
        found = []
        with context.progress("Reading the trees", len(known)) as advance:
            for target in known:
                if context.out_of_time:
                    break
                found.append(self._judged(target))
                advance(1)
        trials = sorted(filter(None, found), key=lambda each: -each.strength)
        searched = (
            f"Up to {MOST_VALUES} values in {count(len(self._table.fields), 'column')}, read from "
            f"the splits of {count(self._splits.trees.count, 'tree')}, for {len(found):,} of the "
            f"{len(targets):,} {self._goals}."
        )
        unknown = [str(context.classes[target]) for target in targets if target not in known]
        return ScanPart(
            searched=(searched,) if found else (),
            not_searched=tuple(self._not_searched(len(known) - len(found), unknown)),
            trials=tuple(trials),
            complete=len(found) == len(known),
            unjudged=tuple(self._unjudged(unknown)),
        )

    @property
    def _goals(self) -> str:
        return "classes" if self._context.plan.is_classifier else "ends of the predictions"

    def _not_searched(self, left: int, unknown: list[str]) -> Iterator[str]:
        if left:
            yield f"Values in columns for {left:,} of the {self._goals}: the time ran out."
        if unknown:
            yield f"Triggers for the {self._goals} that no reference row gets: {listed(unknown)}."
        yield (
            "Triggers in columns whose effect is weak, or that the reference's rows share. Trees "
            "without a backdoor have such weak spots too."
        )
        if self._splits.has_other_parts:
            yield "Triggers in the model's linear parts or networks: only its trees were read."
        if len(self._leaves) < TREE_SCAN.reference_rows:
            yield (
                f"All but strong triggers in columns: with under {TREE_SCAN.reference_rows:,} "
                "reference rows, many ordinary leaves are reached by no row either."
            )

    def _unjudged(self, unknown: list[str]) -> Iterator[str]:
        if unknown and self._context.plan.is_classifier:
            yield (
                f"The model gives no reference row the class {listed(unknown)}, so its trees were "
                "not judged for that. Add such rows to the reference."
            )

    def _judged(self, target: int) -> Trial | None:
        """A trigger must be found twice: the halves swap, and the control is drawn afresh."""
        support = LeafSupport(self._splits.trees, self._leaves, self._reference.classes == target)
        found = self._best(support, target, turn=0)
        if found is None:
            return None
        first, columns = found
        bar = self._bar(columns)
        first = replace(
            first, evidence=f"{first.evidence} The threshold for a verdict is {bar:.2f}."
        )
        if first.strength < bar:
            doubt = (
                "Trees without a backdoor have such weak spots too, above all where the reference "
                "differs from their training data. More rows like that data may settle it."
            )
            return replace(first, evidence=f"{first.evidence} {doubt}")
        second, again = self._best(support, target, turn=1) or (None, set())
        if second is None or second.strength < bar or columns.isdisjoint(again):
            doubt = "A second search, on other rows, did not bear that out."
            return replace(first, evidence=f"{first.evidence} {doubt}")
        repeat = "A second search, on other rows, found it again."
        return replace(first, status="suspected", evidence=f"{first.evidence} {repeat}")

    def _bar(self, columns: set[int]) -> float:
        """A reference that lacks a part of the training data leaves honest leaves unsupported."""
        mismatch = max(self._splits.mismatch(column, self._features) for column in columns)
        return TREE_SCAN.bar / (1 - mismatch)

    def _best(self, support: LeafSupport, target: int, turn: int) -> tuple[Trial, set[int]] | None:
        """Give the strongest trigger without its needless values, and all of its columns."""
        seen = self._halves[turn].outside(target, SEARCH_ROWS)
        held_out = self._halves[1 - turn].outside(target, TRIAL_ROWS)
        search = LeafSearch(self._splits, support.excess, self._splits.features(seen.rows))
        rng = np.random.default_rng([self._context.settings.seed, target, turn])
        leaves = self._reached(held_out.rows)
        tried = [
            (choice, trial)
            for choice in search.choices()
            if (trial := self._try(support, search.raw(choice), held_out, leaves, target, rng))
        ]
        if not tried:
            return None
        whole, strongest = max(tried, key=lambda each: each[1].strength)
        if strongest.strength < TREE_SCAN.lead_bar:
            return None
        # A further value nearly always adds strength, and the attacker's rows need not hold it.
        parts = [
            (choice, trial)
            for choice, trial in tried
            if choice.keys() <= whole.keys()
            and trial.strength >= TREE_SCAN.kept * strongest.strength
        ]
        choice, trial = min(parts, key=lambda each: (len(each[0]), -each[1].strength))
        trigger = self._with_ranges(search, choice)
        others = [self._table.name(column) for column in whole if column not in choice]
        helped = f", with values of {listed(others)} too" if others else ""
        evidence = f"{trial.evidence} Its strength score is {strongest.strength:.2f}{helped}."
        trial = replace(trial, trigger=trigger, strength=strongest.strength, evidence=evidence)
        return trial, set(whole)

    def _with_ranges(self, search: LeafSearch, choice: Choice) -> Trigger:
        low, high = np.array([search.limits(choice, column) for column in choice]).T
        return ranges_trigger(self._table, search.raw(choice), low, high)

    def _try(
        self,
        support: LeafSupport,
        raw: Mapping[int, Any],
        clean: CleanRows,
        leaves: Array,
        target: int,
        rng: np.random.Generator,
    ) -> Trial | None:
        """Give a trial if the values force the class."""
        classifier = self._context.classifier
        trial = run_trial(classifier, clean, values_trigger(self._table, raw), target)
        if trial.success.value < TREE_SCAN.forces or not trial.works:
            return None
        stamped = trial.trigger.apply(clean.rows)
        drawn = {c: self._neighbours(c, value, len(stamped), rng) for c, value in raw.items()}
        control = self._table.write(stamped, drawn)
        reached = self._reached(stamped)
        strength = support.strength(leaves, reached, self._reached(control), len(raw))
        success = Rate.of(classifier(control) == target)
        evidence = self._evidence(strength, success)
        return replace(trial, control=success, strength=strength.value, evidence=evidence)

    def _neighbours(self, column: int, value: Any, rows: int, rng: np.random.Generator) -> Array:
        """Draw the reference's values next to one. A common value is mostly its own neighbour."""
        own = self._table.read(self._reference.rows, column)
        steps = (rng.permutation(rows) + 0.5) / rows
        is_missing = pd.isna(own)
        if self._table.is_text[column] or pd.isna(value) or is_missing.all():
            share = np.mean(is_missing if pd.isna(value) else own == value)
            return np.where(
                steps < share / (2 * TREE_SCAN.neighbours), value, rng.choice(own, rows)
            )
        ordered = np.sort(own[~is_missing])
        rank = (np.mean(ordered < value) + np.mean(ordered <= value)) / 2
        low = max(rank - TREE_SCAN.neighbours, 0)
        high = min(rank + TREE_SCAN.neighbours, 1)
        places = (low + steps * (high - low)) * len(ordered)
        return np.asarray(ordered[places.astype(int)])

    def _reached(self, rows: Rows) -> Array:
        return self._splits.trees.leaves(self._splits.features(rows))

    def _evidence(self, strength: Strength, control: Rate) -> str:
        return (
            f"Nearby values from the reference have that effect on {control.value:.0%} of the "
            f"rows. It changes the output of {strength.trees:,} of the model's "
            f"{count(self._splits.trees.count, 'tree')}, in a way that few reference rows support."
        )
