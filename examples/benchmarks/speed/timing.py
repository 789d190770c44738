"""Times contenders in turn, and states one's time as a multiple of another's."""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Self

import numpy as np

HEADER = ["Measure", "Ours", "Beside", "Ratio", "In CPU time"]
_MAX_ROUNDS = 21
#: A run is repeated if a virtual machine's host took more than this share of its CPU time.
_MAX_STEAL = 0.05
#: Repeats stop at this multiple of the time that was asked for.
_MAX_WAIT = 3


@dataclass(frozen=True)
class Cost:
    """Seconds by the clock, on all processors together, and of steal time."""

    wall: float
    cpu: float
    steal: float = 0.0

    @classmethod
    def of(cls, work: Callable[[], object]) -> Self:
        steal, wall, cpu = _steal_seconds(), time.perf_counter(), _cpu_seconds()
        work()
        return cls(time.perf_counter() - wall, _cpu_seconds() - cpu, _steal_seconds() - steal)

    @classmethod
    def median(cls, costs: list[Self]) -> Self:
        return cls(*np.median([astuple(cost) for cost in costs], axis=0).tolist())

    @property
    def is_disturbed(self) -> bool:
        return self.steal > _MAX_STEAL * self.cpu

    def each_of(self, calls: int) -> Self:
        return type(self)(*(seconds / calls for seconds in astuple(self)))

    def __str__(self) -> str:
        return self._times() + ", on a busy host" * self.is_disturbed

    def _times(self) -> str:
        if self.wall >= 1:
            return f"{self.wall:.1f} ({self.cpu:.1f}) s"
        digits = 0 if self.wall >= 0.01 else 2
        return f"{1000 * self.wall:.{digits}f} ({1000 * self.cpu:.{digits}f}) ms"


def race(
    contenders: Mapping[str, Callable[[], object]], seconds: float, *, in_step: bool = False
) -> dict[str, Cost]:
    """Give median costs. Contenders take turns, until each has had this many undisturbed seconds.

    Disturbed runs count only if a contender had no others. With ``in_step`` none stops before the
    rest, so that a machine whose speed wanders treats them alike.
    """
    costs, calm = defaultdict(list), defaultdict(list)

    def needs_more(name: str) -> bool:
        counted, spent = (sum(cost.wall for cost in runs[name]) for runs in (calm, costs))
        return counted < seconds and spent < _MAX_WAIT * seconds

    for _ in range(_MAX_ROUNDS):
        short = list(filter(needs_more, contenders))
        for name in contenders if short and in_step else short:
            costs[name].append(cost := Cost.of(contenders[name]))
            calm[name] += [cost] * (not cost.is_disturbed)
    return {name: Cost.median(calm[name] or each) for name, each in costs.items()}


def slower(measure: str, ours: Cost, name: str, other: Cost) -> list[str]:
    """Make the row for a cost as a multiple of another."""
    ratios = ours.wall / other.wall, ours.cpu / other.cpu
    return [measure, str(ours), f"{name}, {other}", *(f"{ratio:.2f}" for ratio in ratios)]


def faster(measure: str, ours: Cost, name: str, other: Cost) -> list[str]:
    """Make the row for a cost as a fraction of another."""
    ratios = other.wall / ours.wall, other.cpu / ours.cpu
    return [measure, str(ours), f"{name}, {other}", *(f"{ratio:.1f} faster" for ratio in ratios)]


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _steal_seconds() -> float:
    if not (counters := Path("/proc/stat")).exists():
        return 0.0
    return int(counters.read_text().split()[8]) / os.sysconf("SC_CLK_TCK")
