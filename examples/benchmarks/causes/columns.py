"""Measure how well broken columns are found and priced, without current labels.

Faults are put into one column of a later window, on all its rows or on a segment of 30%. A harmful
fault truly costs 5 points of accuracy, 10 of F1 or a fifth more MAE. A harmless one costs under 1,
2 and 2.5%. An untouched window is fine unless it has 5 points less accuracy or a fifth more MAE
than the reference. Errors are in points of accuracy, or in per cent of the true MAE.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import pandas as pd
from threadpoolctl import threadpool_limits

import ovl_audit as oa
from examples.benchmarks.causes import column_data
from examples.benchmarks.causes.column_data import Subject
from examples.benchmarks.causes.column_faults import designed_for
from examples.benchmarks.causes.column_trials import Trial, faulty, untouched
from examples.benchmarks.causes.other_column_faults import mild, not_designed_for
from examples.benchmarks.harness import argument_parser, print_table

SETS = {
    "held-out": column_data.HELD_OUT_STREAMS,
    "tuning": column_data.TUNING_STREAMS,
    "tables": column_data.TABLES,
}
PARTS = ("designed", "unforeseen", "no-windows", "mild", "small")
SMALL_ROWS = 200


def trials(subject: Subject, part: str, count: int) -> Iterable[Trial]:
    """Give the batches of one part of the benchmark."""
    if part == "unforeseen":
        return faulty(subject, not_designed_for, count // 2)
    if part == "mild":
        return faulty(subject, mild, count // 2)
    if part == "small":
        faults = faulty(subject, designed_for, count // 2, SMALL_ROWS)
        return chain(untouched(subject, SMALL_ROWS), faults)
    count = count if part == "designed" else count // 2
    return chain(untouched(subject), faulty(subject, designed_for, count))


def records(subject: Subject, part: str, count: int) -> Iterator[dict[str, object]]:
    """Audit each batch, without its labels."""
    reference = subject.reference
    if part == "no-windows":
        reference = reference.drop(columns="window", errors="ignore")
    options = {"window_column": "window"} if "window" in reference else {}
    baseline = oa.Baseline.fit(
        subject.model, reference, label="label", progress=False, threads=1, **options
    )
    for trial in trials(subject, part, count):
        result = baseline.audit(trial.rows)
        performance = result.performance
        first = result.causes[0] if result.causes else None
        is_first = bool(first and first.kind == "column" and {*first.columns} & {*trial.columns})
        unit = 100 / trial.headline if performance.metric == "mae" else 100
        is_priced = is_first and first.harm is not None
        yield {
            "name": subject.name,
            "grade": trial.grade,
            "fault": trial.fault,
            "worse": performance.status == "worse",
            "usual": performance.status == "usual",
            "first": is_first,
            "named": any(cause.kind == "column" for cause in result.causes),
            "blamed": any(cause.kind == "column" and cause.is_harmful for cause in result.causes),
            "covered": performance.low <= trial.headline <= performance.high,
            "harm": unit * trial.harm,
            "error": unit * abs(first.harm - trial.harm) if is_priced else None,
        }


def line(name: str, rows: pd.DataFrame) -> list[str]:
    """Give the figures of some records."""

    def share(grade: str, column: str) -> str:
        values = rows[rows.grade == grade][column]
        return f"{values.sum()}/{len(values)} ({values.mean():.0%})" if len(values) else ""

    priced = rows[(rows.grade == "harmful") & rows.error.notna()]
    return [
        name,
        *(share("harmful", column) for column in ("worse", "usual", "first", "covered")),
        f"{priced.error.median():.1f} of {priced.harm.median():.1f}" if len(priced) else "",
        share("harmless", "worse"),
        share("fine", "worse"),
        share("fine", "named"),
        share("decayed", "blamed"),
    ]


HEADER = [
    "Harmful: worse",
    "Harmful: usual",
    "Column first",
    "Truth in the interval",
    "Median error of the cost",
    "Harmless: worse",
    "Fine: worse",
    "Fine: a column named",
    "Decayed: a column blamed",
]


def main() -> None:
    """Print the tables of the parts that are asked for."""
    parser = argument_parser(__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--on", choices=SETS, default="held-out", help="the data to use")
    parser.add_argument("--count", type=int, default=25, help="faults of each grade per stream")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no part is named {', '.join(sorted(unknown))}")
    subjects = [column_data.load(name, args.data) for name in SETS[args.on]]
    for part in args.parts:
        found = pd.DataFrame([r for each in subjects for r in records(each, part, args.count)])
        by_name = [line(str(name), rows) for name, rows in found.groupby("name", sort=False)]
        print_table(f"{part}, on {args.on}", ["Data", *HEADER], [*by_name, line("All", found)])
        faults = found[found.fault != ""].groupby("fault")
        print_table(f"{part}, by fault", ["Fault", *HEADER], (line(str(f), r) for f, r in faults))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
