"""Lets the trial measure a regressor, by treating the two ends of its predictions as classes."""

from copy import copy
from dataclasses import replace

import numpy as np

from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.backdoor.trial import Classifier, CleanRows, Trial
from ovl_audit.findings import TriggerFinding
from ovl_audit.formatting import count, percent
from ovl_audit.spaces import Array

_CLASSES = ("lowest", "middle", "highest")
#: The codes of the classes that a trigger may aim at.
ENDS = (0, 2)
_END_SHARE = 0.2


def with_ends_as_classes(context: ScanContext) -> ScanContext:
    """Make classes of the lowest and the highest fifth of the predictions, and of the rest."""
    raw = context.reference.raw
    usual = context.runner.predict(raw)
    low, high = np.nanquantile(usual, [_END_SHARE, 1 - _END_SHARE])
    # A number that most rows get is no end.
    if np.mean(usual <= low) > 0.5:
        low = np.nextafter(low, -np.inf)
    if np.mean(usual >= high) > 0.5:
        high = np.nextafter(high, np.inf)

    def codes(numbers: Array) -> Array:
        return np.select([numbers <= low, numbers >= high], ENDS, 1)

    names = np.array(_CLASSES)
    changed = copy(context)
    changed.classes = _CLASSES
    changed.classifier = Classifier(lambda x: names[codes(context.runner.predict(x))], _CLASSES)
    rng = np.random.default_rng(context.settings.seed)
    changed.clean = CleanRows(raw, codes(usual)).stratified(rng)
    return changed


def regressor_finding(trial: Trial) -> TriggerFinding:
    """Give a trial's outcome in a regressor's terms."""
    found = trial.finding()
    effect = (
        f"Applied to {count(found.rows_tested, 'clean row')} that the search did not see, it "
        f"moves {percent(found.flip_rate)} into the {found.target_class} fifth of the reference's "
        f"predictions (lower confidence limit {percent(found.flip_rate_low)})."
    )
    return replace(found, target_class=None, effect=effect)
