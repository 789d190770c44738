"""The estimate and its interval: with no labels, late labels and 100 labels, and when shuffled.

Errors and half-widths are in points of accuracy, or in per cent of the window's true MAE.
"""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import ovl_audit as oa
from examples.benchmarks.harness import print_table
from examples.benchmarks.monitoring.peer import nannyml_estimates
from examples.benchmarks.monitoring.streams import Stream
from examples.benchmarks.monitoring.tables import Record, mean, print_pooled, share

LABELS = 100
SHUFFLED_WINDOWS = 3

_INTERVAL = {"Error": mean("error"), "Covered": share("covered"), "Half-width": mean("half_width")}
_ALARMS = {
    "Worse, of fine": share("worse", among="fine"),
    "Worse, of clearly worse": share("worse", among="clearly_worse"),
}


@dataclass(frozen=True)
class Window:
    """A later window, audited without its labels."""

    number: int
    labels: np.ndarray
    truth: float
    result: Any

    @property
    def name(self) -> str:
        return f"w{self.number}"


def no_labels(streams: Sequence[Stream], options: Namespace) -> None:
    """Print the audit's figures beside NannyML's error, then those of the other metrics."""
    records = []
    for stream in streams:
        peer = nannyml_estimates(stream, options.cache).estimate
        for window in _audited(stream):
            result, truth = window.result, window.truth
            records.append(
                _judge(stream, truth, result.performance)
                | {
                    "peer": _error(stream, truth, peer[window.number]),
                    "repeated": _error(stream, truth, stream.reference_truth),
                    "ceiling": _ceiling_holds(stream, truth, result),
                    "drift": result.drift.detected,
                }
            )
    figures = {
        "Reference's error": mean("repeated"),
        "NannyML's error": mean("peer"),
        **_INTERVAL,
        "Ceiling holds": share("ceiling"),
        **_ALARMS,
        "Unknown": share("unknown"),
        "Drift": share("drift"),
        "Drift, of fine": share("drift", among="fine"),
    }
    print_pooled("No labels", records, figures)
    _print_metrics(streams)


def nannyml(streams: Sequence[Stream], options: Namespace) -> None:
    """Print NannyML's own figures. Its band is for sampling error, and it alerts on either side."""
    records = []
    for stream in streams:
        peer = nannyml_estimates(stream, options.cache)
        for number, rows in stream.later():
            found = peer.loc[number]
            records.append(_compare(stream, stream.truth(rows), found) | {"alert": found.alert})
    alerts = {
        "Alert, of fine": share("alert", among="fine"),
        "Alert, of clearly worse": share("alert", among="clearly_worse"),
    }
    print_pooled("NannyML: CBPE and DLE", records, _INTERVAL | alerts)


def late_labels(streams: Sequence[Stream], options: Namespace) -> None:
    """Give each window's labels before the next window. The first has none, and is not counted."""
    records = []
    for stream in streams:
        monitor = oa.Monitor(_baseline(stream))
        for position, window in enumerate(_audited(stream)):
            seen = monitor.add(window.result, name=window.name)
            if position:
                without = _error(stream, window.truth, window.result.performance.estimate)
                records.append(
                    _judge(stream, window.truth, seen.performance) | {"without": without}
                )
            monitor.add_labels(window.name, window.labels)
    gain = {
        "Error with none": mean("without"),
        "Lower by": lambda rows: f"{1 - rows.error.mean() / rows.without.mean():.0%}",
    }
    print_pooled("Labels one window late", records, gain | _INTERVAL | _ALARMS)


def sampled_labels(streams: Sequence[Stream], options: Namespace) -> None:
    """Label the rows that the audit asks for, each window in a history of its own."""
    records = [
        _judge(stream, window.truth, _labelled(window, requested(window.result, window.labels)))
        for stream in streams
        for window in _audited(stream)
    ]
    print_pooled(f"{LABELS} labels", records, _INTERVAL | _ALARMS)


def shuffled(streams: Sequence[Stream], options: Namespace) -> None:
    """Draw the reference and the windows at random from all of a stream's rows."""
    rng = np.random.default_rng(options.seed)
    figures = _INTERVAL | {
        "Ceiling holds": share("ceiling"),
        "Worse": share("worse"),
        "Drift": share("drift"),
    }
    records = [
        record
        for stream in streams
        for windowed in (True, False) * options.repeats
        for record in _shuffled_records(stream, windowed, rng)
    ]
    for windowed, option in ((True, "with"), (False, "without")):
        chosen = [record for record in records if record["windowed"] == windowed]
        print_pooled(f"Shuffled, {option} window_column", chosen, figures)
    print_pooled("Shuffled, both", records, figures)


def requested(result: Any, labels: np.ndarray) -> np.ndarray:
    """Keep the labels of the rows that an audit asks for, with NaN for the rest."""
    asked = np.asarray(result.rows_to_label(LABELS))
    partial = np.full(len(labels), np.nan)
    partial[asked] = labels[asked]
    return partial


@cache
def _baseline(stream: Stream) -> oa.Baseline:
    return stream.fit(stream.reference)


@cache
def _audited(stream: Stream) -> list[Window]:
    monitor = oa.Monitor(_baseline(stream))
    return [
        Window(
            number,
            rows.label.to_numpy(),
            stream.truth(rows),
            monitor.audit(rows[stream.features], name=f"w{number}"),
        )
        for number, rows in stream.later()
    ]


def _labelled(window: Window, labels: np.ndarray) -> Any:
    history = oa.History()
    history.add(window.result, name=window.name)
    return history.add_labels(window.name, labels).performance


def _shuffled_records(stream: Stream, windowed: bool, rng: np.random.Generator) -> Iterator[Record]:
    pool = pd.concat([stream.reference, stream.windows]).drop(columns="window")
    pool = pool.sample(frac=1, random_state=rng, ignore_index=True)
    reference, rest = pool[: len(stream.reference)], pool[len(stream.reference) :]
    if windowed:
        reference = reference.assign(window=stream.reference.window.to_numpy())
    baseline = stream.fit(reference)
    size = len(stream.windows) // stream.windows.window.nunique()
    for start in range(0, SHUFFLED_WINDOWS * size, size):
        rows = rest[start : start + size]
        result, truth = baseline.audit(rows[stream.features]), stream.truth(rows)
        yield _judge(stream, truth, result.performance) | {
            "windowed": windowed,
            "ceiling": _ceiling_holds(stream, truth, result),
            "drift": result.drift.detected,
        }


def _print_metrics(streams: Sequence[Stream]) -> None:
    """Judge every metric's estimate by the value that the audit gives once it has all labels."""
    records = []
    for stream in streams:
        for window in _audited(stream):
            known = _labelled(window, window.labels)
            if not np.isclose(known.actual, window.truth, rtol=1e-3):
                raise AssertionError(
                    f"{stream.name} {window.name}: actual is {known.actual}, not {window.truth}"
                )
            for name, found in window.result.performance.metrics.items():
                actual = known.metrics[name].actual if name in known.metrics else None
                if None not in (actual, found.estimate, found.low, found.high):
                    records.append(_compare(stream, actual, found) | {"metric": name})
    lines = (
        [*names, len(rows), *(figure(rows) for figure in _INTERVAL.values())]
        for names, rows in pd.DataFrame(records).groupby(["kind", "split", "metric"])
    )
    print_table("No labels, by metric", ["Kind", "Split", "Metric", "Windows", *_INTERVAL], lines)


def _judge(stream: Stream, truth: float, performance: Any) -> Record:
    status = performance.status
    return _compare(stream, truth, performance) | {
        "worse": status == "worse",
        "unknown": status == "unknown",
    }


def _compare(stream: Stream, truth: float, found: Any) -> Record:
    return stream.tags | {
        "fine": stream.is_fine(truth),
        "clearly_worse": stream.is_clearly_worse(truth),
        "error": _error(stream, truth, found.estimate),
        "covered": found.low <= truth <= found.high,
        "half_width": (found.high - found.low) / 2 / _unit(stream, truth),
    }


def _error(stream: Stream, truth: float, estimate: float) -> float:
    return abs(estimate - truth) / _unit(stream, truth)


def _unit(stream: Stream, truth: float) -> float:
    return 1.0 if stream.classifier else truth


def _ceiling_holds(stream: Stream, truth: float, result: Any) -> bool | None:
    return truth <= result.accuracy.ceiling if stream.classifier else None
