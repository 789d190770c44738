"""Drift on a reference window that was left out of the fit, as it is and with a unit changed."""

from argparse import Namespace
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from examples.benchmarks.monitoring.streams import Stream
from examples.benchmarks.monitoring.tables import print_pooled, share

# Factor and offset: cents for dollars, a fraction for per cent, Fahrenheit for Celsius.
UNITS = {"x100": (100, 0), "/100": (0.01, 0), "x1.8+32": (1.8, 32)}


def left_out(streams: Sequence[Stream], options: Namespace) -> None:
    """Leave out each window in turn. The units take turns, on a continuous column at random."""
    records, missed = [], []
    for stream in streams:
        rng = np.random.default_rng(options.seed)
        columns, units = _continuous(stream), cycle(UNITS)
        for window, rows in stream.reference.groupby("window"):
            baseline = stream.fit(stream.reference[stream.reference.window != window])
            current = rows[stream.features]
            record = stream.tags | dict.fromkeys(UNITS)
            record["drift"] = baseline.audit(current).drift.detected
            for _ in range(min(options.repeats, len(UNITS))):
                column, unit = str(rng.choice(columns)), next(units)
                factor, offset = UNITS[unit]
                changed = current.assign(**{column: current[column] * factor + offset})
                record[unit] = baseline.audit(changed).drift.detected
                if not record[unit]:
                    missed.append(f"{stream.name} w{window} {column} {unit}")
            records.append(record)
    figures = {"Drift, unchanged": share("drift")} | {f"Drift, {u}": share(u) for u in UNITS}
    print_pooled("A reference window left out of the fit", records, figures)
    print(f"\nChanged units that were missed: {'; '.join(missed) or 'none'}")


def _continuous(stream: Stream) -> list[str]:
    """Name the columns with more values than a code or an hour has, none of them dominant."""
    shares = {name: stream.reference[name].value_counts(normalize=True) for name in stream.features}
    return [name for name, found in shares.items() if len(found) >= 40 and found.max() < 0.25]
