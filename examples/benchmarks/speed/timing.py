"""Times contenders in turn, and states one's time as a multiple of another's."""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

HEADER = ["Measure", "Ours", "Beside", "Ratio", "In CPU time"]
_MAX_ROUNDS = 21


@dataclass(frozen=True)
class Cost:
    """Seconds by the clock, and on all processors together."""

    wall: float
    cpu: float

    @classmethod
    def of(cls, work: Callable[[], object]) -> Self:
        wall, cpu = time.perf_counter(), _cpu_seconds()
        work()
        return cls(time.perf_counter() - wall, _cpu_seconds() - cpu)

    @classmethod
    def median(cls, costs: list[Self]) -> Self:
        return cls(*np.median([(cost.wall, cost.cpu) for cost in costs], axis=0))

    def each_of(self, calls: int) -> Self:
        return type(self)(self.wall / calls, self.cpu / calls)

    def __str__(self) -> str:
        if self.wall >= 1:
            return f"{self.wall:.1f} ({self.cpu:.1f}) s"
        digits = 0 if self.wall >= 0.01 else 2
        return f"{1000 * self.wall:.{digits}f} ({1000 * self.cpu:.{digits}f}) ms"


def race(contenders: Mapping[str, Callable[[], object]], seconds: float) -> dict[str, Cost]:
    """Give median costs. Contenders take turns, each until it has had this many seconds."""
    costs = defaultdict(list)
    for _ in range(_MAX_ROUNDS):
        for name, work in contenders.items():
            if sum(cost.wall for cost in costs[name]) < seconds:
                costs[name].append(Cost.of(work))
    return {name: Cost.median(each) for name, each in costs.items()}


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
