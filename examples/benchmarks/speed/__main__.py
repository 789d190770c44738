"""Times the audit and its parts beside their peers, and prints the ratios in one table."""

from argparse import Namespace
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.speed import arrays, command, ratios, real_size
from examples.benchmarks.speed.timing import HEADER

PARTS = {
    "real-size": real_size.real_size,
    "images": ratios.images,
    "table": ratios.table,
    "one-image": ratios.one_image,
    "start": command.start,
    "memory": command.memory,
    "scan": command.scan,
    "bound": arrays.bound,
    "drift": arrays.drift,
    "mmd": arrays.permutation,
    "score": arrays.score,
}
#: These race other libraries, with one BLAS thread for every contender.
ON_ONE_THREAD = {"bound", "drift", "mmd", "score"}


def rows(options: Namespace) -> Iterator[list[str]]:
    for part in options.parts:
        with threadpool_limits(1 if part in ON_ONE_THREAD else options.threads):
            yield from PARTS[part](options)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--threads", type=int, help="for audits and inference (default: all; real-size has one)"
    )
    parser.add_argument(
        "--models",
        nargs="+",
        choices=real_size.ROWS,
        default=list(real_size.ROWS),
        help="for the part real-size (default: all)",
    )
    parser.add_argument(
        "--reference-rows", type=int, help="for real-size, images and table (default: their own)"
    )
    parser.add_argument("--current-rows", type=int, help="likewise")
    parser.add_argument(
        "--patience",
        type=float,
        default=1.0,
        help="multiplies the time that is spent on repeats (default: 1)",
    )
    print_table("Speed", HEADER, rows(parser.parse_args()))


if __name__ == "__main__":
    main()
