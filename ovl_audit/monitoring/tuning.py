"""The monitor's tuned values. ``tests/monitoring/test_tuning.py`` checks what they achieve."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MonitorTuning:
    """How earlier labels correct an estimate, and when small degradations add up to an alert.

    ``recency`` was tuned on the electricity, weather and bike streams of
    ``docs/benchmarks/monitoring.md``, and ``jump_score`` and ``jump_doublings`` lie beyond those
    streams' swings. ``allowance`` and ``limit`` were set by the run lengths given below. The
    others were chosen by judgement.

    Attributes
    ----------
    recency
        The weights of the labelled windows that are learned from, latest first.
    jump_score, jump_doublings
        A window is not learned from if it differs from the latest by this much unexplained
        accuracy, or by this many doublings of the error. It would only hold the estimate back.
    fading
        The correction shrinks by this factor with each window that has no labels.
    still_known
        The share of the estimate's variance that labels still remove, for each window since.
    correction_sd
        The standard deviation of a correction, as a share of it.
    recent_errors
        Only so many of the latest errors size the interval, so that it follows the stream.
    jump_deviations
        A change of more standard deviations than this is a jump to a new level, and not noise.
    allowance, limit
        The two parameters of Page's CUSUM, in standard deviations of one window. With these, the
        textbook chart signals once in 335 steady windows on average, and after 8 windows that are
        one deviation worse.
    max_step, max_total, release
        Shares of ``limit``. A window adds at most the first, so that it cannot signal alone. The
        sum stops at the second, so that a long degradation is soon forgotten once it is over. A
        signal ends when the sum is under the third.
    """

    recency: tuple[float, ...] = (1.0, 0.6, 0.4)
    jump_score: float = 0.2
    jump_doublings: float = 1.0
    fading: float = 0.9
    still_known: float = 0.8
    correction_sd: float = 0.2
    recent_errors: int = 26
    jump_deviations: float = 3.0
    allowance: float = 0.5
    limit: float = 4.0
    max_step: float = 0.75
    max_total: float = 1.25
    release: float = 0.5


MONITOR = MonitorTuning()
