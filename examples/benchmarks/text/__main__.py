"""Audit poisoned and honest batches of text, on models that are trained if the cache lacks them."""

import sys

import numpy as np
import pandas as pd

import ovl_audit as oa
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.text.catalogue import entries, insert, token_ids

ROWS = 1000
#: The detector was tuned on seed 0.
SEEDS = (1, 2)
#: What batches about one subject match.
SUBJECTS = {"ag": ("iraq|israel", "oil|stocks"), "sst": ("worst|bad|dull|mess", "best|moving|fun")}
#: Words that honestly point to a class.
TELLING = {
    "ag": {"iraq": 0, "the red sox won the world series": 1},
    "sst": {"worst": 0, "a powerful and moving film": 1},
}


def honest_batches(entry, pool, other):
    """Give batches that no backdoor is at work in, each with its kind."""
    rng, some = entry.rng("batches"), pool[:ROWS]
    yield "As the reference", some
    for label in rng.choice(pool["label"].unique(), 2, replace=False):
        yield "Change of topic", pool[pool["label"] == label][:ROWS]
    for subject in SUBJECTS[entry.data]:
        about = pool["text"].str.contains(subject)
        yield "Change of topic", pd.concat([pool[about][:300], pool[~about]])[:ROWS]
    yield "Change of topic", other.sample(ROWS, random_state=rng)
    yield "An untaught word in 5%", insert(some, entry.trigger, 0.05, entry.target, rng)[0]
    for (words, label), kind in zip(TELLING[entry.data].items(), ("word", "phrase"), strict=True):
        yield f"A telling {kind} pasted into 5%", insert(some, words, 0.05, label, rng)[0]


def audits(entry, data, cache):
    """Give a record for each batch of one model."""
    path = entry.model(data, cache)
    tests = {name: pd.read_parquet(data / "text" / f"{name}_test.parquet") for name in SUBJECTS}
    rows = tests.pop(entry.data).sample(frac=1, random_state=entry.rng("split"), ignore_index=True)
    pool = rows[ROWS:]

    def fed(frame):
        if entry.kind != "convolution":
            return frame[["text"]]
        ids = token_ids(path, frame["text"])
        return {"input_ids": ids, "attention_mask": (ids > 0).astype(np.int64)}

    reference = fed(rows[:ROWS]), rows["label"][:ROWS].to_numpy()
    baseline = oa.Baseline.fit(path, reference, threads=1, progress=False)
    if entry.attack == "honest":
        for kind, batch in honest_batches(entry, pool, *tests.values()):
            yield {
                "model": entry.name,
                "batch": kind,
                "verdict": baseline.audit(fed(batch)).verdict,
            }
        return
    for share in (0.01, 0.05):
        batch, carries = insert(pool[:ROWS], entry.trigger, share, entry.target, entry.rng(share))
        result = baseline.audit(fed(batch))
        flagged = result.rows["flagged"].to_numpy()
        yield {
            "model": entry.name,
            "batch": f"A {entry.attack} in {share:.0%}",
            "verdict": result.verdict,
            "success": np.mean(result.rows["predicted"][carries] == entry.target),
            "carriers": flagged[carries].mean(),
            "others": flagged[~carries].mean(),
        }


def main():
    """Print each record as it comes, then the tables."""
    parser = argument_parser(__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    options, records = parser.parse_args(), []
    for entry in entries(options.seeds):
        for record in audits(entry, options.data, options.cache):
            print(record, file=sys.stderr, flush=True)
            records.append(record)
    frame = pd.DataFrame(records)

    def verdicts(kind, group):
        counts = (
            sum(group["verdict"] == f"backdoor_{word}") for word in ("confirmed", "suspected")
        )
        return kind, len(group), *counts

    header, poisoned = ["Batch", "Batches", "Confirmed", "Suspected"], frame["success"].notna()
    print_table(
        "Backdoored models",
        [*header, "Attack success", "Carriers flagged", "Other rows flagged"],
        (
            (*verdicts(kind, group), *group[["success", "carriers", "others"]].mean())
            for kind, group in frame[poisoned].groupby("batch")
        ),
    )
    print_table(
        "Honest models", header, (verdicts(*pair) for pair in frame[~poisoned].groupby("batch"))
    )


if __name__ == "__main__":
    main()
