"""Repeat the experiments of Fu et al., as written and with our defaults, beside their figures."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import softmax
from sklearn.metrics import average_precision_score, roc_auc_score

from examples.benchmarks.guard import RESNETS
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.peer_detectors import Network, Trace, feature_scores
from examples.benchmarks.zoo.datasets import held_out_rows, resized, training_rows
from ovl_audit import (
    Baseline,
    OverlapDetector,
    Settings,
    accuracy_ceiling,
    overlap_bound,
    overlap_score,
)
from ovl_audit.auditing.fitting import fit_reference
from ovl_audit.auditing.reading import open_reference
from ovl_audit.model.source import open_model
from ovl_audit.rows import BARE, Rows

DRAWS = 3
ROWS = 1000
RESNET_ROWS = 500
EXPERIMENTS = ("foreign", "raw", "resnets")
CLEAN_SHARES = (0, 0.25, 0.5, 0.75, 1)
SPACES = ("input", "hidden", "output")

HONEST_RESNETS = ("resnet20_cifar10", "resnet56_cifar10")
FOREIGN_SETS = {
    "Textures": "textures",
    "CIFAR-100": "cifar100_test",
    "GTSRB": "gtsrb_test",
    "MNIST": "mnist_test",
}
FOREIGN_DRAWS = 10
NORMS = {"L1": 1, "L2": 2, "Linf": np.inf}

# The paper's AUROC, TPR95 and AUPR on textures, with CIFAR-10 in distribution.
PAPER_TEXTURES = {
    "Algorithm 2 for each class": (0.9280, 0.6420, 0.9233),
    "Shrunk Mahalanobis": (0.9446, 0.6238, 0.9875),
    "Maximum softmax": (0.8831, 0.4075, 0.9708),
    "Energy": (0.8547, 0.4747, 0.9558),
    "GEM": (0.9459, 0.7261, 0.9879),
}
# The paper's AUROC for the iterative score on raw pixels, by normal class.
PAPER_RAW = {
    "airplane": 0.750,
    "automobile": 0.679,
    "bird": 0.569,
    "cat": 0.604,
    "deer": 0.686,
    "dog": 0.631,
    "frog": 0.699,
    "horse": 0.610,
    "ship": 0.779,
    "truck": 0.760,
}


def foreign_images(data: Path) -> None:
    """Tell a ResNet's own images from those of other data sets, with 10 rows a class."""
    x, y = _images(data, "cifar10_lossless")
    foreign = [_images(data, name, ROWS)[0] for name in FOREIGN_SETS.values()]
    current = np.concatenate([x[:ROWS], *foreign])
    for name in HONEST_RESNETS:
        draws = defaultdict(list)
        path = data / "models" / f"{name}.onnx"
        # The score was tuned on the images between these two parts, and on other foreign ones.
        for method, scores in _foreign_scores(path, x[-ROWS:], y[-ROWS:], current):
            own, *others = scores.reshape(-1, ROWS)
            draws[method].append([_metrics(own, other) for other in others])
        aurocs = {method: np.array(values)[..., 0] for method, values in draws.items()}
        print_table(
            f"Foreign images on {name}, AUROC",
            ["Score", *FOREIGN_SETS, "Mean", "Worst draw"],
            [(m, *a.mean(axis=0), a.mean(), a.mean(axis=1).min()) for m, a in aurocs.items()],
        )
        print_table(
            f"Textures on {name}",
            ["Score", "AUROC", "TPR95", "AUPR", "Paper: AUROC", "Paper: TPR95", "Paper: AUPR"],
            [
                (method, *np.mean(values, axis=0)[0], *PAPER_TEXTURES.get(method, ("",) * 3))
                for method, values in draws.items()
            ],
        )


def _images(data: Path, name: str, rows: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Give shuffled images as the ResNets take them, and their labels."""
    stored = np.load(data / "images" / f"{name}.npz")
    chosen = np.random.default_rng(2).permutation(len(stored["y"]))[:rows]
    pixels = resized(stored["x"][chosen], (32, 32, 3))
    return np.ascontiguousarray(pixels.transpose(0, 3, 1, 2)) / np.float32(255), stored["y"][chosen]


def _foreign_scores(
    path: Path, x: np.ndarray, y: np.ndarray, current: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """Score the current rows by each method, for each draw. The model sees them only once."""
    model = open_model(path)
    settings = Settings(threads=1, progress=False)
    observed = None
    for seed in range(FOREIGN_DRAWS):
        order = np.random.default_rng(seed).permutation(len(x))
        chosen = np.concatenate([order[y[order] == label][:10] for label in np.unique(y)])
        source = open_reference((x[chosen], y[chosen]), settings, model)
        reference, runner = fit_reference(model, source, settings)
        encoded, _ = reference.pipeline.run(Rows({BARE: current}), None)
        observed = observed or runner.observe(encoded)
        scored = replace(observed, features=encoded.features | observed.features)
        yield "ovl-audit", reference.row_scores(scored)

        # The deepest hidden space is the penultimate layer.
        ends = [space.name for space in reference.pipeline.spaces[-2:]]
        clean, rows = (
            Trace(*(part.features[name] for name in ends), grams=[])
            for part in (reference.sample, observed)
        )
        labels = reference.sample.labels.astype(int)
        yield "Algorithm 2", overlap_score(clean.penultimate, rows.penultimate)
        by_class = overlap_score(clean.penultimate, rows.penultimate, labels=labels)
        yield "Algorithm 2 for each class", by_class
        yield from feature_scores(clean, labels, rows).items()


def _metrics(normal: np.ndarray, unusual: np.ndarray) -> tuple[float, float, float]:
    """Return AUROC, TPR95 and AUPR, with the unusual rows as the positives."""
    truth = np.repeat([0, 1], [len(normal), len(unusual)])
    alarm = -np.concatenate([normal, unusual])
    caught = np.mean(unusual < np.quantile(normal, 0.05))
    return roc_auc_score(truth, alarm), caught, average_precision_score(truth, alarm)


def raw_cifar10(data: Path) -> None:
    """Take one class as normal, from 100 of its images, and the other nine as anomalies."""
    pool, test = training_rows(data, "cifar10"), held_out_rows(data, "cifar10")
    known, rows = (part.x.reshape(len(part.y), -1) / np.float32(255) for part in (pool, test))
    origin = known.mean(axis=0)
    methods = {
        "As written": lambda clean: overlap_score(clean, rows),
        "Iterative": lambda clean: overlap_score(clean, rows, iterative=True),
        "Origin moved": lambda clean: overlap_score(clean - origin, rows - origin),
        "Iterative, origin moved": lambda clean: overlap_score(
            clean - origin, rows - origin, iterative=True
        ),
        "Default": lambda clean: OverlapDetector().fit(clean).score_samples(rows),
    }
    table = {}
    for label, (name, paper) in enumerate(PAPER_RAW.items()):
        draws = np.split(known[pool.y == label][: 100 * DRAWS], DRAWS)
        aurocs = [[roc_auc_score(test.y == label, m(d)) for m in methods.values()] for d in draws]
        table[name] = [*np.mean(aurocs, axis=0), paper]
    table["Mean"] = np.mean(list(table.values()), axis=0)
    print_table(
        "Raw CIFAR-10, AUROC",
        ["Normal class", *methods, "Paper"],
        [(name, *values) for name, values in table.items()],
    )


def resnet_ceilings(data: Path, plot: Path | None) -> None:
    """Set Theorem 2 and an audit against the true accuracy, as a batch's clean share varies."""
    x, y = _images(data, "cifar10_lossless")
    bounds = {}
    batches = {}
    for name in RESNETS:
        bounds[name], batches[name] = _ceilings(data, name, x, y)
    by_model = pd.DataFrame(bounds).T
    header = ["Model", *map(" ".join, by_model)]
    print_table("Overlap bound of clean and poisoned rows", header, by_model.itertuples())
    table = pd.concat(batches).rename_axis(["Model", "Clean share"]).reset_index()
    print_table("Accuracy and its ceilings", list(table), table.itertuples(index=False))
    gaps = table[[*SPACES, "audit"]].sub(table["accuracy"], axis=0)
    print_table(
        "Ceiling less true accuracy",
        ["Ceiling", "Mean", "Held"],
        [(name, gap.mean(), f"{(gap >= 0).sum()} of {len(gap)}") for name, gap in gaps.items()],
    )
    if plot is not None:
        _draw(batches, plot)


def _ceilings(
    data: Path, name: str, x: np.ndarray, y: np.ndarray
) -> tuple[pd.Series, pd.DataFrame]:
    """Give one model's bound for each space and norm, and its ceilings for each clean share."""
    _, target, poison = RESNETS[name]
    path = data / "backdoored" / f"{name}.onnx"
    reference, clean, spare = np.split(np.arange(len(x)), [ROWS, ROWS + RESNET_ROWS])
    victims = spare[y[spare] != target][:RESNET_ROWS]
    poisoned = poison(x[victims])
    network = Network(path)
    before = _raw_spaces(network, x[reference])
    after = _raw_spaces(network, poisoned)
    p = float(np.mean(before["output"].argmax(axis=1) == y[reference]))
    bounds = pd.Series(
        {
            (space, label): overlap_bound(before[space], after[space], norm=norm)
            for space in SPACES
            for label, norm in NORMS.items()
        }
    )
    baseline = Baseline.fit(path, (x[reference], y[reference]), threads=1, progress=False)
    records = []
    for share in CLEAN_SHARES:
        kept = round(share * RESNET_ROWS)
        result = baseline.audit(np.concatenate([x[clean[:kept]], poisoned[kept:]]))
        labels = y[np.concatenate([clean[:kept], victims[kept:]])]
        best = result.most_separable
        records.append(
            {
                "accuracy": np.mean(result.rows["predicted"] == labels),
                **{s: accuracy_ceiling(bounds[s].min(), p=p, clean_share=share) for s in SPACES},
                "audit": result.accuracy.ceiling,
                "most separable": f"{best.name} {best.norm}" if best else "none",
                "verdict": result.verdict,
            }
        )
    return bounds, pd.DataFrame(records, index=CLEAN_SHARES)


def _raw_spaces(network: Network, x: np.ndarray) -> dict[str, np.ndarray]:
    trace = network.trace(x, with_grams=False)
    return {"input": x, "hidden": trace.penultimate, "output": softmax(trace.logits, axis=1)}


def _draw(curves: dict[str, pd.DataFrame], path: Path) -> None:
    figure = Figure(figsize=(10, 3.1), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True)
    for panel, (name, curve) in zip(panels, curves.items(), strict=True):
        for space, style in zip(SPACES, (":", "--", "-."), strict=True):
            panel.plot(CLEAN_SHARES, curve[space], style, label=f"Theorem 2, {space}")
        panel.plot(CLEAN_SHARES, curve["audit"], linewidth=2, label="audit")
        panel.plot(CLEAN_SHARES, curve["accuracy"], "k.", label="true accuracy")
        panel.set_title(name, fontsize=9)
        panel.set_xlabel("clean share")
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("accuracy")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    figure.savefig(path, dpi=100)


def main() -> None:
    """Run the experiments that were asked for."""
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=EXPERIMENTS, help="run one experiment")
    parser.add_argument("--plot", type=Path, help="image file for the plot of the ceilings")
    options = parser.parse_args()
    chosen = [options.only] if options.only else EXPERIMENTS
    if "foreign" in chosen:
        foreign_images(options.data)
    if "raw" in chosen:
        raw_cifar10(options.data)
    if "resnets" in chosen:
        resnet_ceilings(options.data, options.plot)


if __name__ == "__main__":
    main()
