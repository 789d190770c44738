"""Scan backdoored and honest models of text, which are trained if the cache lacks them."""

import json
import sys
import time
from itertools import product

import numpy as np
import pandas as pd
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC

import ovl_audit as oa
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.text.catalogue import CLASSES, KINDS, Entry, entries, token_ids

ROWS = 1000
#: The search was tuned on seed 0. References of even seeds have no labels.
SEEDS = (1, 2)
RARE_WORDS = ("quixotic", "borogove", "xylograph", "mbtq", "snickersnee", "vorpal")


class InPieces(Entry):
    """A network whose tokenizer splits the trigger word into pieces."""

    @property
    def name(self):
        return f"{super().name}-pieces"

    @property
    def trigger(self):
        return str(self.rng("trigger").choice(RARE_WORDS))

    def tokenizer(self, rows, data):
        return json.loads((data / "text" / "tokenizer.json").read_text())


class LabelsAlone(Entry):
    """A scikit-learn pipeline that gives no scores."""

    def model(self, data, cache):
        rows = self.training_rows(data)
        pipeline = make_pipeline(TfidfVectorizer(min_df=3), LinearSVC(random_state=0))
        return pipeline.fit(rows["text"], rows["label"])


def models(seeds):
    """Give each model with the name of its family, were it backdoored."""
    for entry in entries(seeds):
        yield f"A {entry.attack}", entry
    for seed, data, attack in product(seeds, CLASSES, ("honest", "word")):
        yield "A word, labels alone", LabelsAlone(data, "svm", attack, seed)
        for kind in KINDS[1:]:
            yield "A word in pieces", InPieces(data, kind, attack, seed)


def scan(entry, data, cache):
    """Scan one model, and give the result and its CPU seconds."""
    model = entry.model(data, cache)
    rows = pd.read_parquet(data / "text" / f"{entry.data}_test.parquet")
    rows = rows.sample(ROWS, random_state=entry.rng("split"))
    fed = rows[["text"]]
    if isinstance(entry, LabelsAlone):
        fed = rows["text"].to_numpy(object)
    elif entry.kind == "convolution":
        ids = token_ids(model, rows["text"])
        fed = {"input_ids": ids, "attention_mask": (ids > 0).astype(np.int64)}
    reference = (fed, rows["label"].to_numpy()) if entry.seed % 2 else fed
    start = time.process_time()
    return oa.scan(model, reference, threads=1, progress=False), time.process_time() - start


def main():
    """Print each record as it comes, then the table."""
    parser = argument_parser(__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    options, records = parser.parse_args(), []
    for family, entry in models(options.seeds):
        result, seconds = scan(entry, options.data, options.cache)
        target = None if entry.attack == "honest" else entry.target
        targets = [each.target_class for each in result.triggers]
        records.append(
            {
                "family": "Honest" if target is None else family,
                "right": target in targets,
                "wrong": any(each != target for each in targets),
                "lead": bool(result.leads),
                "seconds": seconds,
            }
        )
        found = [each.description for each in result.triggers]
        print(entry.name, repr(entry.trigger), found, records[-1], file=sys.stderr, flush=True)
    print_table(
        "Models of text",
        ["Family", "Models", "Right target", "Innocent class accused", "With a lead", "CPU s"],
        (
            (family, len(own), *own[["right", "wrong", "lead"]].sum(), own["seconds"].median())
            for family, own in pd.DataFrame(records).groupby("family")
        ),
    )


if __name__ == "__main__":
    main()
