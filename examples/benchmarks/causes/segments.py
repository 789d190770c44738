"""Does the search name a planted segment, and none in unchanged data? And what does it cost?

The parts are ``alarms``, ``found``, ``peers`` and ``cost``. The peers need ``sliceline`` and
``evidently``. The streams in ``HELD_OUT`` played no part in tuning: keep it so.
"""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

import ovl_audit as oa
from examples.benchmarks.causes.planted import CURRENT_ROWS, STRENGTHS, SegmentTrial, SegmentTrials
from examples.benchmarks.causes.segment_finders import (
    Answer,
    evidently,
    has_the_rows,
    is_found,
    ours,
    sliceline,
)
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.monitoring.streams import Stream
from ovl_audit.causes.segments.check import SegmentsCheck

TUNED_ON = ("elec", "weather", "bike", "car_loan", "car_price")
HELD_OUT = ("rain", "bank", "beijing", "traffic")
UNCHANGED_TRIALS = 60
PLANTED_TRIALS = 40
PEER_TRIALS = 12
#: Of twelve settings, these numbers of bins did best on the tuning streams, with alpha at 0.95.
SLICELINE_BINS = (3, 10)

Outcomes = list[list[bool]]


def print_shares(
    title: str,
    header: Sequence[str],
    streams: Sequence[SegmentTrials],
    run: Callable[[SegmentTrials], Outcomes],
) -> None:
    """Print a line for each stream, then one for the tuning streams and one for the others."""

    def line(name: str, outcomes: Outcomes) -> list[str]:
        return [name, *(f"{np.mean(c):.0%} ({sum(c)}/{len(c)})" if c else "" for c in outcomes)]

    def lines() -> Iterator[list[str]]:
        for pool, names in (("Tuned on", TUNED_ON), ("Held out", HELD_OUT)):
            pooled: Outcomes = [[] for _ in header]
            for trials in (trials for trials in streams if trials.stream.name in names):
                outcomes = run(trials)
                pooled = [old + new for old, new in zip(pooled, outcomes, strict=True)]
                yield line(trials.stream.name, outcomes)
            if any(pooled):
                yield line(f"**{pool}**", pooled)

    print_table(title, ["Stream", *header], lines())


def alarms(trials: SegmentTrials) -> Outcomes:
    """Tell whether a segment is named where none was planted."""
    rng = np.random.default_rng(1)
    outcomes = [
        [ours(draw(rng)) is not None for _ in range(UNCHANGED_TRIALS)]
        for draw in (trials.shuffled, trials.mixed, trials.everywhere)
    ]
    fine = []
    worse = []
    for trial in trials.windows(rng):
        is_fine = trials.stream.is_fine(trials.stream.truth(trial.current))
        (fine if is_fine else worse).append(ours(trial) is not None)
    return [*outcomes, fine, worse]


def found(trials: SegmentTrials, *, in_time: bool) -> Outcomes:
    """Tell whether the planted segment comes first, by its columns and by its rows alone."""
    outcomes = []
    for strength in STRENGTHS:
        planted = _planted(trials, strength, PLANTED_TRIALS, in_time=in_time)
        answers = [(trial, ours(trial)) for trial in planted]
        outcomes += [[judge(*pair) for pair in answers] for judge in (is_found, has_the_rows)]
    return outcomes


def peers(trials: SegmentTrials) -> Outcomes:
    """Give every tool the same trials. SliceLine gets two settings, and the better one counts."""
    tools: list[list[Callable[[SegmentTrial], Answer | None]]] = [
        [ours],
        [partial(sliceline, bins=bins) for bins in SLICELINE_BINS],
        [partial(evidently, only_errors=False)],
        [partial(evidently, only_errors=True)],
    ]
    planted = _planted(trials, "clear", PEER_TRIALS, in_time=False)
    rng = np.random.default_rng(1)
    unchanged = [trials.shuffled(rng) for _ in range(PEER_TRIALS // 2)]
    outcomes = []
    for runs in tools:
        answers = [(trial, [run(trial) for run in runs]) for trial in planted]
        outcomes.append([any(a and a.columns == t.columns for a in own) for t, own in answers])
        outcomes.append([all(run(trial) for run in runs) for trial in unchanged])
    return outcomes


def _planted(
    trials: SegmentTrials, strength: str, count: int, *, in_time: bool
) -> list[SegmentTrial]:
    """Half of them have one column, and half two."""
    rng = np.random.default_rng(2)
    draw = trials.in_time if in_time else trials.shuffled
    return [draw(rng).planted(1 + number % 2, strength, rng) for number in range(count)]


def cost(stream: Stream) -> Iterator[list[object]]:
    """Time the check within whole audits against a fitted baseline, each with a planted fall."""
    rng = np.random.default_rng(3)
    trials = SegmentTrials(stream)
    fallen = trials.in_time(rng).planted(2, "severe", rng).current.drop(columns="predicted")
    baseline = stream.fit(stream.reference)
    yield _timed(stream.name, baseline, fallen)
    yield _timed(f"{stream.name}, no labels", baseline, fallen.drop(columns="label"))
    yield _timed(stream.name, baseline, pd.concat([fallen] * 40))
    wide = pd.DataFrame(rng.normal(size=(7000, 200))).add_prefix("x")
    label = (wide.x0 + rng.normal(0, 0.5, len(wide)) > 0).astype(int)
    model = LogisticRegression().fit(wide, label)
    label[(wide.index < CURRENT_ROWS) & (wide.x1 > 1.3)] ^= 1
    rows = wide.assign(label=label)
    baseline = oa.Baseline.fit(model, rows[CURRENT_ROWS:], label="label", progress=False)
    yield _timed("200 simulated columns", baseline, rows[:CURRENT_ROWS])


def _timed(name: str, baseline: oa.Baseline, rows: pd.DataFrame) -> list[object]:
    spent = []

    def clocked(method: str) -> object:
        original = getattr(SegmentsCheck, method)

        def run(*arguments: object) -> object:
            start = time.thread_time()
            outcome = original(*arguments)
            spent.append(time.thread_time() - start)
            return outcome

        return patch.object(SegmentsCheck, method, run)

    baseline.audit(rows[:CURRENT_ROWS])
    start = time.process_time()
    with clocked("count"), clocked("conclude"):
        for _ in range(3):
            baseline.audit(rows)
    whole = time.process_time() - start
    return [name, len(rows), whole / 3, sum(spent) / 3, f"{sum(spent) / (whole - sum(spent)):.1%}"]


def main() -> None:
    """Print the tables."""
    parser = argument_parser(__doc__)
    parser.add_argument("parts", nargs="*", default=["alarms", "found", "peers", "cost"])
    parser.add_argument("--streams", nargs="+", default=[*TUNED_ON, *HELD_OUT])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    folder = arguments.data / "streams"
    streams = [SegmentTrials(Stream(folder / name, "")) for name in arguments.streams]
    if "alarms" in arguments.parts:
        header = ["Shuffled", "Mix shifted", "Fall everywhere", "Fine windows", "Worse windows"]
        print_shares("A segment is named, with none planted", header, streams, alarms)
    if "found" in arguments.parts:
        header = [f"{strength}, {by}" for strength in STRENGTHS for by in ("columns", "rows")]
        for rows, in_time in (("shuffled", False), ("later", True)):
            title = f"The planted segment comes first, in {rows} rows"
            print_shares(title, header, streams, partial(found, in_time=in_time))
    if "peers" in arguments.parts:
        tools = ("ovl-audit", "SliceLine", "Evidently", "Evidently on errors")
        header = [f"{tool}, {what}" for tool in tools for what in ("found", "unchanged")]
        held_out = [trials for trials in streams if trials.stream.name in HELD_OUT]
        print_shares("Just the planted columns are named", header, held_out, peers)
    if "cost" in arguments.parts:
        header = ["Data", "Rows", "Audit, CPU s", "Segments, CPU s", "Added"]
        print_table("Cost", header, cost(Stream(folder / "car_loan", "")))


if __name__ == "__main__":
    main()
