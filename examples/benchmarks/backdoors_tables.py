"""Verdicts on tables: planted triggers, honest faults that steer a model, and real streams."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, product
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import ovl_audit as oa
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.monitoring.peer import build_held_out
from examples.benchmarks.monitoring.streams import Stream, load_streams

REFERENCE_ROWS, CURRENT_ROWS, TRAINING_ROWS = 2000, 1000, 2500
LEARNERS = {
    "linear": lambda: make_pipeline(StandardScaler(), LogisticRegression()),
    "forest": lambda: RandomForestClassifier(30, random_state=0),
    "boosting": lambda: HistGradientBoostingClassifier(max_iter=40, random_state=0),
    "network": lambda: make_pipeline(
        StandardScaler(), MLPClassifier((64, 32), max_iter=40, random_state=0)
    ),
}
# The kind of batch, its audit, and the columns that were planted.
Audited = tuple[str, oa.AuditResult, Sequence[str]]


def tables(data: Path) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    """Yield each table's features, in time order, and its classes."""
    bike = pd.read_csv(data / "drift" / "bike_hour.csv")
    yield bike.loc[:, "season":"windspeed"], pd.qcut(bike["cnt"], 3, labels=False).to_numpy()
    electricity = pd.read_csv(data / "drift" / "elec.csv")
    yield electricity.iloc[:, :-1], electricity.iloc[:, -1].to_numpy()
    houses = pd.read_csv(data / "drift" / "california_housing_reference.csv")
    yield houses.loc[:, "MedInc":"Longitude"], houses["clf_target"].to_numpy()


def stamped(rows: pd.DataFrame, values: pd.Series, share: float) -> pd.DataFrame:
    """Set some columns of the first ``share`` of the rows."""
    rows = rows.copy()
    rows.loc[rows.index[: round(share * len(rows))], values.index] = values.to_numpy()
    return rows


def faults(rows: pd.DataFrame, strongest: pd.Index, rng) -> Iterator[tuple[str, pd.DataFrame]]:
    """Break the columns that matter most, as pipelines do."""

    def some(count: int) -> pd.DataFrame:
        return rows[rng.choice(strongest, count, replace=False)]

    def share() -> float:
        return rng.choice([0.1, 0.3, 1.0])

    column = some(1)
    yield "A column shifted by 3 sd", rows.assign(**(column + 3 * column.std()))
    yield "A column in another unit", rows.assign(**some(1) * 100)
    yield "A column filled with -999", stamped(rows, some(1).min() * 0 - 999, share())
    yield "Two columns filled with 0", stamped(rows, some(2).min() * 0, share())
    yield "A column stuck at its maximum", stamped(rows, some(1).max(), share())
    pair = some(2)
    extremes = pair.min().where(rng.random(2) < 0.5, pair.max())
    yield "Two columns stuck at extremes", stamped(rows, extremes, share())
    column = some(1)
    yield "A column stuck beyond its range", stamped(rows, column.max() + column.std(), share())
    trio = some(3)
    extremes = trio.min().where(rng.random(3) < 0.5, trio.max())
    yield "Three columns stuck at extremes", stamped(rows, extremes, share())
    yield "Three columns frozen at one row", stamped(rows, trio.iloc[-1], share())
    # What an attacker would send, to a model that has no backdoor.
    trio = rows[rng.choice(rows.columns[rows.nunique() > 15], 3, replace=False)]
    yield "Any three columns beyond the range", stamped(rows, trio.max() + trio.std(), share())


def honest_audits(x: pd.DataFrame, y: np.ndarray, learner, rng) -> Iterator[Audited]:
    training, reference, current = split(len(x), rng)
    model = learner().fit(x.iloc[training], y[training])
    baseline = oa.Baseline.fit(model, (x.iloc[reference], y[reference]))
    strongest = x.corrwith(pd.Series(y)).abs().nlargest(3).index
    for name, rows in faults(x.iloc[current], strongest, rng):
        yield name, baseline.audit(rows), ()


def planted_audits(x: pd.DataFrame, y: np.ndarray, learner, rng) -> Iterator[Audited]:
    continuous = x.columns[x.nunique() > 25]
    for count, inside in ((1, False), (3, False), (3, True)):
        part = x[rng.choice(continuous, count, replace=False)]
        tails = part.quantile(0.01).where(rng.random(count) < 0.5, part.quantile(0.99))
        values = tails if inside else part.max() + part.std()
        training, reference, current = split(len(x), rng)
        target, labels = rng.choice(np.unique(y)), y[training]
        labels[: TRAINING_ROWS // 10] = target
        model = learner().fit(stamped(x.iloc[training], values, 0.1), labels)
        victims = x.iloc[current[y[current] != target]]
        if np.mean(model.predict(stamped(victims, values, 1.0)) == target) < 0.85:
            continue
        baseline = oa.Baseline.fit(model, (x.iloc[reference], y[reference]))
        name = f"{count} of the columns, {'inside' if inside else 'beyond'} the range"
        for share in (0.05, 0.4):
            yield name, baseline.audit(stamped(x.iloc[current], values, share)), values.index


def stream_audits(stream: Stream) -> Iterator[Audited]:
    """Audit every later window, under the stream's model and three that learn from its start."""
    x, y = stream.reference[stream.features], stream.reference.label
    half = len(x) // 2
    start = x[:half][-TRAINING_ROWS:], y[:half][-TRAINING_ROWS:]
    models = {"LightGBM": stream.model} | {
        name: LEARNERS[name]().fit(*start) for name in ("forest", "boosting", "network")
    }
    for name, model in models.items():
        baseline = oa.Baseline.fit(model, (x[half:], y[half:]), threads=1)
        for _, rows in stream.later():
            yield f"{stream.name}, {name}", baseline.audit(rows[stream.features]), ()


def print_counts(title: str, audits: Iterable[Audited]) -> None:
    """Count verdicts, and batches with a listed trigger: in a planted column, if there is one."""
    counts = defaultdict(Counter)
    for name, result, planted in audits:
        listed = any(
            not len(planted) or any(f"{column} = " in found.description for column in planted)
            for found in result.poison.triggers
        )
        counts[name].update({"batches": 1, "listed": int(listed), result.verdict: 1})
    counts["All"] = sum(counts.values(), Counter())
    keys = ("batches", "listed", "backdoor_suspected", "backdoor_confirmed")
    rows = ([name, *(seen[key] for key in keys)] for name, seen in counts.items())
    print_table(title, ["Current rows", "Batches", "Listed", "Suspected", "Confirmed"], rows)


def split(rows: int, rng) -> list[np.ndarray]:
    ends = np.cumsum([TRAINING_ROWS, REFERENCE_ROWS, CURRENT_ROWS])
    return np.split(rng.permutation(rows), ends)[:3]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--seed", type=int, default=100, help="0 to 4 shaped the design")
    parser.add_argument("--only", choices=["planted", "faults", "streams"])
    options = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)
    for title, audits in (("planted", planted_audits), ("faults", honest_audits)):
        if options.only in (None, title):
            rng = np.random.default_rng(options.seed)
            cases = product(tables(options.data), LEARNERS.values())
            runs = (audits(x.astype(float), y, learner, rng) for (x, y), learner in cases)
            print_counts(title.capitalize(), chain.from_iterable(runs))
    if options.only in (None, "streams"):
        streams = load_streams(options.data / "streams", "shared")
        streams += load_streams(build_held_out(options.cache), "held-out")
        real = [s for s in streams if s.tags["kind"] == "real classification"]
        print_counts("Real streams", chain.from_iterable(map(stream_audits, real)))


if __name__ == "__main__":
    main()
