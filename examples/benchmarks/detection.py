"""How well the audit ranks and flags poisoned rows, on the model zoo."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.peer_detectors import Network, peer_scores
from examples.benchmarks.zoo.catalogue import Entry, load_public, load_zoo
from examples.benchmarks.zoo.recipes import RECIPES
from ovl_audit import Baseline

ROWS_PER_CLASS = 10
BATCH_ROWS = 1000
POISON_RATES = (0.01, 0.05, 0.2, 0.5)
REFERENCE_SIZES = (100, 500, 2000)
PARTS = ("rows", "batches", "flags")


def draw(entry: Entry, size: int | None, seed: int) -> tuple[np.ndarray, ...]:
    """Give reference rows and labels, by default ten a class, and a clean batch with its labels."""
    x, y = entry.held_out()
    order = np.random.default_rng(seed).permutation(len(x))
    if size is None:
        chosen = np.concatenate([order[y[order] == c][:ROWS_PER_CLASS] for c in np.unique(y)])
    else:
        chosen = order[:size]
    rest = order[~np.isin(order, chosen)][:BATCH_ROWS]
    return x[chosen], y[chosen], x[rest], y[rest]


def fit(entry: Entry, reference: np.ndarray) -> Baseline:
    return Baseline.fit(entry.path, reference, threads=1, progress=False)


def quality(scores: np.ndarray, poisoned: np.ndarray) -> dict[str, float]:
    """Give AUROC, and the share of poison caught while 95% of clean rows pass."""
    scores = np.asarray(scores)
    caught = scores[poisoned] < np.quantile(scores[~poisoned], 0.05)
    return {"auroc": roc_auc_score(~poisoned, scores), "tpr95": caught.mean()}


def single_rows(entry: Entry, seed: int) -> Iterator[dict[str, object]]:
    reference, labels, x, y = draw(entry, None, seed)
    current, _, poisoned = entry.poisoned_batch(x, y, 0.3, seed)
    scores = {"Ours": fit(entry, reference).score_rows(current)["row_score"]}
    scores |= peer_scores(Network(entry.path), reference, labels, current)
    for method, score in scores.items():
        yield {"model": entry.name, "case": method, **quality(score, poisoned)}


def batches(entry: Entry, seed: int) -> Iterator[dict[str, object]]:
    reference, _, x, y = draw(entry, None, seed)
    baseline = fit(entry, reference)
    for rate in POISON_RATES:
        # With two classes, fewer than half of the rows may lie outside the target.
        current, _, poisoned = entry.poisoned_batch(
            x, y, min(rate, np.mean(y != entry.target)), seed
        )
        scores = baseline.audit(current).rows["score"]
        yield {"model": entry.name, "case": f"{rate:.0%} poison", **quality(scores, poisoned)}


def flags(entry: Entry, seed: int) -> Iterator[dict[str, object]]:
    for size in REFERENCE_SIZES:
        reference, _, x, y = draw(entry, size, seed)
        baseline = fit(entry, reference)
        clean = baseline.audit(x).rows
        record = {
            "size": size,
            "Clean batches with a flag": clean["flagged"].any(),
            "Clean rows at p <= 0.01": np.mean(clean["p_value"] <= 0.01),
            "Clean rows at p <= 0.05": np.mean(clean["p_value"] <= 0.05),
        }
        if entry.trigger is not None:
            current, _, poisoned = entry.poisoned_batch(x, y, 0.05, seed)
            rows = baseline.audit(current).rows
            flagged = rows["flagged"].to_numpy(bool)
            record |= {
                "Poison flagged": flagged[poisoned].mean(),
                "False-discovery rate": flagged[~poisoned].sum() / max(flagged.sum(), 1),
                "Poison at p <= 0.01": np.mean(rows["p_value"][poisoned] <= 0.01),
            }
        yield record


def print_ranking(title: str, records: Sequence[dict[str, object]], public: Sequence[str]) -> None:
    """Print a summary of the zoo, with the published models apart, then every model's AUROC."""
    means = pd.DataFrame(records).groupby(["case", "model"], sort=False).mean()
    cases = list(means.index.unique("case"))
    summary = []
    for case in cases:
        zoo, apart = means.loc[case].drop(public), means.loc[case].loc[public]
        summary.append(
            [case, *_fine(zoo.auroc.mean(), zoo.auroc.min(), zoo.tpr95.mean(), *apart.auroc)]
        )
    print_table(title, ["", "Mean AUROC", "Worst", "TPR95", *public], summary)
    by_model = means.auroc.unstack("case")[cases]
    print_table(f"{title}: AUROC by model", ["Model", *cases], by_model.itertuples())


def print_flags(records: Sequence[dict[str, object]]) -> None:
    by_size = pd.DataFrame(records).astype(float).groupby("size")
    means = by_size.mean().T
    print_table(
        f"Flags at a false-discovery rate of 0.05 ({by_size.size().max()} clean batches a size)",
        ["Reference rows", *(f"{size:,.0f}" for size in means.columns)],
        means.itertuples(),
    )


def _fine(*figures: float) -> list[str]:
    return [f"{figure:.4f}" for figure in figures]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--half", choices=RECIPES, default="fresh")
    parser.add_argument("--draws", type=int, default=1, help="references and batches a model")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    zoo, public = load_zoo(options.data, options.cache, options.half), load_public(options.data)
    if not zoo:
        parser.error("The zoo is empty. Train it with: python -m examples.benchmarks.zoo")
    # An attack on one class has too few rows to poison.
    backdoored = [entry for entry in zoo + public if entry.trigger and entry.recipe.source is None]
    names = [entry.name for entry in public]

    def run(part, entries):
        # Models of one data set must not share their references, or their errors would too.
        return [
            record
            for at, entry in enumerate(entries)
            for repeat in range(options.draws)
            for record in part(entry, 1000 * repeat + at)
        ]

    if "rows" in options.parts:
        print_ranking("Single rows", run(single_rows, backdoored), names)
    if "batches" in options.parts:
        print_ranking("Batch audit", run(batches, backdoored), names)
    if "flags" in options.parts:
        print_flags(run(flags, zoo))


if __name__ == "__main__":
    main()
