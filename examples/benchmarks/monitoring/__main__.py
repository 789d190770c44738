"""Measure monitoring on time-ordered data, beside NannyML's CBPE and DLE.

The method is tuned on the streams in the data folder's streams/, except for four new ones. The
held-out ones are built into the cache. Errors and half-widths are in points of accuracy, or in
per cent of the true MAE. A fine window is no worse than the worst reference window. A clearly
worse one is not fine, and has 5 points less accuracy or a fifth more error than the reference.
"""

import sys
import time

from threadpoolctl import threadpool_limits

from examples.benchmarks.harness import argument_parser
from examples.benchmarks.monitoring import estimates
from examples.benchmarks.monitoring.cost import cost
from examples.benchmarks.monitoring.left_out import left_out
from examples.benchmarks.monitoring.peer import build_held_out
from examples.benchmarks.monitoring.simulation import simulation
from examples.benchmarks.monitoring.streams import load_streams

PARTS = {
    "nannyml": estimates.nannyml,
    "no-labels": estimates.no_labels,
    "late-labels": estimates.late_labels,
    "100-labels": estimates.sampled_labels,
    "shuffled": estimates.shuffled,
    "left-out": left_out,
    "simulation": simulation,
    "cost": cost,
}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--streams", choices=["shared", "held-out", "all"], default="shared")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="keep only these streams")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--repeats",
        type=int,
        default=1,
        help="multiplies the shuffles, changed units, simulated streams and timings (default: 1)",
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")

    streams = []
    if options.streams != "held-out":
        streams += load_streams(options.data / "streams", "shared")
    if options.streams != "shared":
        streams += load_streams(build_held_out(options.cache), "held-out")
    if options.only:
        if unknown := set(options.only) - {stream.name for stream in streams}:
            parser.error(f"not among the {options.streams} streams: {', '.join(sorted(unknown))}")
        streams = [stream for stream in streams if stream.name in options.only]

    with threadpool_limits(1):
        for part in options.parts:
            start = time.process_time()
            PARTS[part](streams, options)
            print(f"{part}: {time.process_time() - start:.0f} CPU seconds", file=sys.stderr)


if __name__ == "__main__":
    main()
