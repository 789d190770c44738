"""The drift test on its own: any two data sets, and no model."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from ovl_audit.auditing.checks import audit_warnings, run_checks
from ovl_audit.auditing.fitting import fit_reference
from ovl_audit.auditing.reading import open_current, open_reference
from ovl_audit.auditing.stages import Scan
from ovl_audit.check import Context, Current
from ovl_audit.drift.check import DriftCheck
from ovl_audit.findings import Drift
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings


@dataclass(frozen=True)
class DriftResult(Drift):
    """The outcome of `drift_test`. It has every attribute of `Drift`, and one more.

    Attributes
    ----------
    warnings
        Sentences that qualify the outcome, the most serious first.
    """

    warnings: tuple[str, ...] = ()


def drift_test(
    reference: object,
    current: object,
    *,
    alpha: float = 0.05,
    min_effect: float = 0.04,
    columns: Sequence[str] | None = None,
    seed: int = 0,
) -> DriftResult:
    """Test whether two data sets come from the same distribution, and measure their overlap.

    Parameters
    ----------
    reference, current
        The two data sets. Each is an array with its rows on the first axis, a table, a path, or an
        iterable of batches.
    alpha
        The false-alarm rate. The bound `overlap_certified` holds with confidence `1 - alpha`.
    min_effect
        The smallest shift that counts as drift, measured as one minus the overlap. The default is
        about a move of 0.1 standard deviations. An excess of extreme rows counts even if the shift
        is smaller.
    columns
        The columns to compare. By default all are compared, except ids and timestamps.
    seed
        The seed of every random choice. The same data and seed give the same result.

    Returns
    -------
    DriftResult
        Whether drift was detected, the p-value, the overlap, and the features that moved.

    Raises
    ------
    InputError
        If the data or an option cannot be used.

    Notes
    -----
    Rows are assumed to be independent. Neighbours in a time series are not, so two stretches of one
    series will differ more often than `alpha` says.

    Examples
    --------
    >>> import numpy as np
    >>> reference, current = np.random.default_rng(1).normal(size=(2, 2000, 5))
    >>> drift_test(reference, current).detected
    False
    >>> current[:, 3] += 1  # The true overlap is 0.617.
    >>> result = drift_test(reference, current)
    >>> result.detected, round(result.overlap_estimate, 1), result.features[0].name
    (True, 0.6, '3')
    """
    options = {"alpha": alpha, "min_effect": min_effect, "columns": columns, "seed": seed}
    settings = Settings.of({**options, "progress": False})
    before = open_reference(reference, settings)
    now = open_current(current, settings)
    fitted, _ = fit_reference(None, before, settings, fewest=2)
    checks = [DriftCheck.fit(fitted)]
    # An audit's first pass. No row is flagged, so there is no second.
    scan = Scan(fitted, checks, None, settings, 0, 0)
    deque(scan.read(now), maxlen=0)
    kept = scan.state
    assert kept.totals is not None
    context = Context(
        fitted, Current(kept.totals.rows, kept.sample.collect(), Rows()), settings, None
    )
    outcomes = run_checks(checks, context, kept.totals)
    warnings = audit_warnings(outcomes, context, kept.totals, kept.notes)
    return DriftResult(**vars(outcomes[DriftCheck.name].section.drift), warnings=warnings)
