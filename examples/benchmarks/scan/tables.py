"""Scan backdoored and honest models of tables, and count those that get a lead."""

import sys
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

import ovl_audit as oa
from examples.benchmarks.backdoors_tables import LEARNERS, TRAINING_ROWS, split, stamped, tables
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.zoo.catalogue import MIN_ATTACK_SUCCESS

#: The search was tuned on seed 0.
SEEDS = (1, 2, 3)
#: How many values each attack sets, and whether they are within their columns' range.
ATTACKS = {
    "One value beyond the range": (1, False),
    "Three beyond the range": (3, False),
    "Three within the range": (3, True),
    "Honest": (0, True),
}


def scans(x, y, learner, rng):
    """Give a record for each attack that works on one kind of model, and for an honest model."""
    for family, (count, inside) in ATTACKS.items():
        part = x[rng.choice(x.columns[x.nunique() > 25], count, replace=False)]
        tails = part.quantile(0.01).where(rng.random(count) < 0.5, part.quantile(0.99))
        values = tails if inside else part.max() + part.std()
        training, reference, others = split(len(x), rng)
        rows, labels, target = x.iloc[training], y[training], rng.choice(np.unique(y))
        if count:
            rows, labels[: TRAINING_ROWS // 10] = stamped(rows, values, 0.1), target
        model = LEARNERS[learner]().fit(rows, labels)
        victims = stamped(x.iloc[others[y[others] != target]], values, 1.0)
        if count and np.mean(model.predict(victims) == target) < MIN_ATTACK_SUCCESS:
            continue
        start = time.process_time()
        result = oa.scan(model, (x.iloc[reference], y[reference]), progress=False)
        right = [
            lead
            for lead in result.leads
            if lead.target_class == target
            and any(f" {column} = " in lead.description for column in values.index)
        ]
        yield {
            "family": family if count else f"Honest {learner}",
            "any": bool(result.leads),
            "right": bool(right),
            "seconds": time.process_time() - start,
        }


def main():
    """Print each record as it comes, then the table."""
    parser = argument_parser(__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    options, records = parser.parse_args(), []
    warnings.simplefilter("ignore", ConvergenceWarning)
    for seed in options.seeds:
        rng = np.random.default_rng(seed)
        for (x, y), learner in product(tables(options.data), LEARNERS):
            for record in scans(x.astype(float), y, learner, rng):
                print(record, file=sys.stderr, flush=True)
                records.append(record)
    print_table(
        "Models of tables",
        ["Family", "Models", "With a lead", "With its target and a planted column", "CPU seconds"],
        (
            (family, len(own), own["any"].sum(), own["right"].sum(), own["seconds"].median())
            for family, own in pd.DataFrame(records).groupby("family")
        ),
    )


if __name__ == "__main__":
    main()
