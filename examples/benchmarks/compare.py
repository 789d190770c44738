"""How often ``compare`` is right, and whether its intervals cover, on real tables.

    python -m examples.benchmarks.compare

Models are trained once and their answers cached. A trial draws rows with replacement from a pool of
held-out rows, on which the true difference is known, and runs the comparison's own statistics.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from examples.benchmarks.harness import argument_parser, print_table
from ovl_audit.comparing.interval import paired_estimate, value_of
from ovl_audit.comparing.pair import Pair
from ovl_audit.comparing.strata import FIRST_CHANGED, STRATA, STRATUM, WeightedPair, strata_of
from ovl_audit.performance.metrics import METRICS, metrics_for
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows

#: The default margin was chosen on the first group alone.
TUNED_ON = ("elec", "weather", "car_loan", "bike")
HELD_OUT = ("telco", "rain", "bank", "beijing", "traffic", "car_price")
REGRESSIONS = ("bike", "traffic", "car_price")
ROWS = 3_000
TWINS = 4
AUC = METRICS["roc_auc"]


@dataclass(frozen=True)
class Pool:
    """Held-out rows, as each of several models that were trained alike answers them."""

    task: Task
    twins: list[Rows]


def read_table(data, name):
    if name == "telco":
        table = pd.read_csv(data / "tables/telco_churn.csv").drop(columns="customerID")
        table["TotalCharges"] = pd.to_numeric(table["TotalCharges"], errors="coerce")
        table = table.rename(columns={"Churn": "label"})
    else:
        parts = (data / "streams" / name / f"{part}.parquet" for part in ("reference", "windows"))
        table = pd.concat(map(pd.read_parquet, parts)).drop(columns="window", errors="ignore")
    for column in table.select_dtypes(exclude="number"):
        table[column] = pd.factorize(table[column], sort=True)[0]
    table = table.sample(min(len(table), 30_000), random_state=0)
    return table.drop(columns="label").to_numpy(float), table["label"].to_numpy()


def load_pool(arguments, name):
    """Train each twin on its own 80% of the training rows, with its own seed."""
    file = arguments.cache / f"compare-{name}.npz"
    if not file.exists():
        values, labels = read_table(arguments.data, name)
        cut = min(len(labels) // 2, 10_000)
        answers = []
        for seed in range(TWINS):
            rows = np.random.default_rng(seed).permutation(cut)[: cut * 4 // 5]
            options = {"max_iter": 60, "max_leaf_nodes": 15, "max_features": 0.5}
            if name in REGRESSIONS:
                model = HistGradientBoostingRegressor(random_state=seed, **options)
                answers.append(model.fit(values[rows], labels[rows]).predict(values[cut:]))
            else:
                model = HistGradientBoostingClassifier(random_state=seed, **options)
                answers.append(model.fit(values[rows], labels[rows]).predict_proba(values[cut:]))
        file.parent.mkdir(parents=True, exist_ok=True)
        np.savez(file, answers=answers, labels=labels[cut:])
    saved = np.load(file)
    if name in REGRESSIONS:
        labels = saved["labels"].astype(float)
        return Pool(Task(), [Rows(labels=labels, predicted=own) for own in saved["answers"]])
    labels = np.unique(saved["labels"], return_inverse=True)[1]
    classes = tuple(range(labels.max() + 1))
    task = Task(classes, (1,) if len(classes) == 2 else classes)
    return Pool(task, [scored(labels, own) for own in saved["answers"]])


def scored(labels, scores):
    return Rows(labels=labels, predicted=scores.argmax(axis=1), probabilities=scores)


def weakened(pool, drop):
    """Add noise to the second twin's logits, until its AUC is this far under the first one's."""
    champion, twin = pool.twins[:2]
    noise = np.random.default_rng(0).normal(size=twin.probabilities.shape)

    def noisy(scale):
        logits = np.log(twin.probabilities) + scale * noise
        return scored(twin.labels, special.softmax(logits, axis=1))

    target = value_of(AUC, pool.task, champion) - drop
    return noisy(optimize.brentq(lambda s: value_of(AUC, pool.task, noisy(s)) - target, 0, 20))


def drawn(champion, challenger, rows, rng):
    return Pair(champion, challenger).take(rng.integers(len(champion), size=rows))


def status_lines(pools, trials, margins):
    rng = np.random.default_rng(1)
    for name, pool in pools.items():
        metric = AUC if pool.task.classes else METRICS[pool.task.headline]
        twins = []
        for _ in range(trials):
            first, second = rng.choice(TWINS, 2, replace=False)
            pair = drawn(pool.twins[first], pool.twins[second], ROWS, rng)
            twins.append(paired_estimate(metric, pool.task, pair))
        weak = []
        if pool.task.classes:
            challenger = weakened(pool, 0.03)
            pairs = (drawn(pool.twins[0], challenger, ROWS, rng) for _ in range(trials))
            weak = [paired_estimate(metric, pool.task, pair) for pair in pairs]
        for margin in margins if weak else [None]:
            of_twins = Counter(found.judged(margin).status for found in twins)
            of_weak = Counter(found.judged(margin).status for found in weak)
            cells = [*shares(of_twins, trials), *(shares(of_weak, trials) if weak else [""] * 3)]
            yield name, metric.label, margin or "default", *cells


def shares(statuses, trials):
    counts = (statuses["worse"], statuses["unknown"], statuses["no_worse"] + statuses["better"])
    return [f"{count / trials:.1%}" for count in counts]


def from_picked_labels(task, pair, metric, count):
    """Keep only the labels that ``rows_to_label`` would ask for, and compare by those."""
    strata = strata_of(task, pair, 0.1 * pair.champion.predicted.std())
    pair = pair.with_columns(fields={STRATUM: strata})
    changed = np.flatnonzero(strata >= FIRST_CHANGED)
    others = 0 if metric.name == "accuracy" else max(count // 2, count - len(changed))
    has_label = np.zeros(len(pair), bool)
    has_label[changed[: count - others]] = True
    has_label[np.flatnonzero(strata < FIRST_CHANGED)[:others]] = True
    counts = np.zeros((STRATA, 2), int)
    np.add.at(counts, (strata, (~has_label).astype(int)), 1)
    weighted = WeightedPair.of(task, pair.take(has_label), pair.take(~has_label), counts)
    return weighted and weighted.change(metric)


def coverage_lines(pools, trials):
    """Count the intervals that hold the pool's difference, for twins and weakened challengers."""
    rng = np.random.default_rng(2)
    covered = defaultdict(lambda: defaultdict(list))
    for pool in pools.values():
        task = pool.task
        champion = pool.twins[0]
        rivals = [pool.twins[1], weakened(pool, 0.03) if task.classes else pool.twins[2]]
        for metric in metrics_for(task):
            truths = [value_of(metric, task, r) - value_of(metric, task, champion) for r in rivals]
            for trial in range(0 if np.isnan(truths).any() else trials):
                rival = rivals[trial % 2]
                changes = []
                for rows in (300, ROWS):
                    pair = drawn(champion, rival, rows, rng)
                    found = paired_estimate(metric, task, pair)
                    changes.append(found and found.judged())
                changes.append(from_picked_labels(task, pair, metric, 200))
                for column, change in enumerate(changes):
                    if change and change.low is not None:
                        is_inside = change.low <= truths[trial % 2] <= change.high
                        covered[metric.title][column].append(is_inside)
    for title, columns in covered.items():
        yield title, *(f"{np.mean(columns[c]):.1%} of {len(columns[c])}" for c in range(3))


def main():
    parser = argument_parser(__doc__)
    parser.add_argument("--parts", nargs="+", default=["statuses", "coverage"])
    parser.add_argument("--tables", nargs="+", default=HELD_OUT, choices=TUNED_ON + HELD_OUT)
    parser.add_argument("--margins", nargs="+", type=float, default=[], help="besides the default")
    parser.add_argument("--trials", type=int, default=100, help="for each table")
    arguments = parser.parse_args()
    pools = {name: load_pool(arguments, name) for name in arguments.tables}
    if "statuses" in arguments.parts:
        outcomes = ("worse", "unknown", "passes")
        header = [f"{who}: {what}" for who in ("Twin", "Weaker") for what in outcomes]
        lines = status_lines(pools, arguments.trials, [None, *arguments.margins])
        print_table(f"Statuses on {ROWS:,} rows", ["Table", "Metric", "Margin", *header], lines)
    if "coverage" in arguments.parts:
        header = ["Metric", "300 rows", f"{ROWS:,} rows", f"200 picked labels of {ROWS:,} rows"]
        print_table("Coverage of the 95% interval", header, coverage_lines(pools, arguments.trials))


if __name__ == "__main__":
    main()
