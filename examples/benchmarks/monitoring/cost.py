"""The CPU time of one window. It also runs on releases that have no ``Monitor``."""

import time
from argparse import Namespace
from collections.abc import Sequence
from itertools import islice
from statistics import median

import ovl_audit as oa
from examples.benchmarks.harness import print_table
from examples.benchmarks.monitoring.streams import Stream

WINDOWS = 3


def cost(streams: Sequence[Stream], options: Namespace) -> None:
    """Print the seconds of the fit and of the median window, and their sums over the streams."""
    times = [_seconds(stream, WINDOWS * options.repeats) for stream in streams]
    lines = [[stream.name, *seconds] for stream, seconds in zip(streams, times, strict=True)]
    lines.append(["**sum**", *map(sum, zip(*times, strict=True))])
    print_table("CPU seconds", ["Stream", "Fit", "One window"], lines)


def _seconds(stream: Stream, count: int) -> tuple[float, float]:
    monitored = hasattr(oa, "Monitor")
    start = time.process_time()
    baseline = stream.fit(
        stream.reference if monitored else stream.reference.drop(columns="window")
    )
    fit = time.process_time() - start
    monitor = oa.Monitor(baseline) if monitored else None
    times = []
    for number, rows in islice(stream.later(), count):
        current = rows[stream.features]
        start = time.process_time()
        if monitored:
            monitor.audit(current, name=f"w{number}")
        else:
            baseline.audit(current)
        times.append(time.process_time() - start)
    return fit, median(times)
