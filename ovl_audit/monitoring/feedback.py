"""Learns from the latest labelled windows where the loss model errs, and corrects the next one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ovl_audit.monitoring.tuning import MONITOR
from ovl_audit.performance.evidence import Evidence
from ovl_audit.performance.labels import DESCRIBED, Predictions
from ovl_audit.performance.loss_model import Forest
from ovl_audit.performance.metrics import as_loss, expect
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

#: The weights of the labelled windows that are learned from, latest first.
RECENCY = MONITOR.recency
#: Rows from each window, and trees. Only a mean is needed, so few will do.
_ROWS = 1_300
_TREES = 12


@stored_as("sources shifts gap noise")
@dataclass(frozen=True)
class Feedback:
    """What earlier labels say of a window.

    Attributes
    ----------
    sources
        Identifies those labels, so that this is worked out again only when they change.
    shifts
        How far to move each metric's estimate, on the scale of loss.
    gap
        How many windows lie between the latest labelled one and this.
    noise
        The standard error of the shift in accuracy or MAE, from the number of labels.
    """

    sources: str
    shifts: dict[str, float]
    gap: int = 0
    noise: float = 0.0

    @classmethod
    def learn(
        cls,
        sources: str,
        earlier: Sequence[tuple[Predictions, Array]],
        window: Predictions,
        evidence: Evidence,
        *,
        gap: int,
    ) -> Self:
        """Fit a forest to the loss model's residuals, and apply it to the window.

        ``earlier`` has windows with their coded labels, latest first.
        """
        task = window.task
        jump = MONITOR.jump_score if task.classes else MONITOR.jump_doublings
        parts = []
        levels = []
        for (past, labels), weight in zip(earlier, MONITOR.recency, strict=False):
            known = labels[past.sample.require("positions")]
            rows = replace(past.sample, labels=known, positions=np.arange(len(known)))
            rows = task.labelled(rows).take(slice(_ROWS))
            residuals = task.losses(rows) - past.expected[rows.require("positions")]
            if not len(rows):
                continue
            level = float(
                residuals.mean() if task.classes else np.log2(1e-30 + task.losses(rows).mean())
            )
            levels.append(level)
            if abs(level - levels[0]) > jump:
                break
            parts.append((rows.features[DESCRIBED], residuals, np.full(len(rows), weight)))
        if sum(len(part[1]) for part in parts) < 2:
            return cls(sources, {})
        matrix, residuals, weights = map(np.concatenate, zip(*parts, strict=True))
        forest = Forest.fit(matrix, residuals, 0, trees=_TREES, weights=weights)
        losses = window.expected + forest.predict(window.sample.features[DESCRIBED])
        values = expect(task, window.sample, losses.clip(0, 1 if task.classes else None))
        shifts = {
            name: as_loss(name, values[name])
            - as_loss(name, past.expected)
            + as_loss(name, past.value)
            - evidence.estimates[name].centre
            for name, past in evidence.backtests.items()
            if name in values and name in evidence.estimates
        }
        # The shift is shrunk by its share of sampling noise, so steady data is left alone.
        noise = residuals.var() * np.sum(weights**2) / weights.sum() ** 2
        if not task.classes:
            noise /= max(window.expected.mean() ** 2, 1e-60)
        signal = max(
            evidence.estimates[task.loss_metric].model_error ** 2,
            shifts[task.loss_metric] ** 2 - 2 * noise,
        )
        trust = float(signal / (signal + noise) if signal > 0 else 0.0) * MONITOR.fading**gap
        shifts = {name: trust * shift for name, shift in shifts.items()}
        return cls(sources, shifts, gap, float(np.sqrt(trust * noise)))
