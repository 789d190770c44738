"""Repeat the experiments of Fu et al., as written and with our defaults, beside their figures."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.special import softmax
from sklearn.metrics import average_precision_score, roc_auc_score

from examples.benchmarks.guard import RESNETS
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.peer_detectors import Network, Trace, feature_scores
from examples.benchmarks.zoo.catalogue import Entry, load_trained
from examples.benchmarks.zoo.datasets import held_out_rows, resized, training_rows
from examples.benchmarks.zoo.recipes import RECIPES
from ovl_audit import (
    Baseline,
    OverlapDetector,
    Settings,
    accuracy_ceiling,
    audit,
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
EXPERIMENTS = ("foreign", "raw", "resnets", "ceilings")
CLEAN_SHARES = np.linspace(0, 1, 11)
SHIFTED_MODELS = (
    "mnist_residual_patch_all",
    "cifar10_residual_filter_to8",
    "gtsrb_plain_warp_to12",
    "fashion_residual_patch_to3",
)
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


def ceilings(zoo: list[Entry], plot: Path | None) -> None:
    """Compare true accuracy with each ceiling, as the clean share of a batch runs from 0 to 1."""
    by_name = {entry.name: entry for entry in zoo}
    curves = {name: _ceiling_curves(by_name[name]) for name in SHIFTED_MODELS}
    rows = []
    for method in (*SPACES, "headline"):
        gaps = np.array([curve[method] - curve["actual"] for curve in curves.values()])
        rows.append((method, *gaps.mean(axis=1), gaps.mean(), f"{(gaps >= 0).sum()}/{gaps.size}"))
    print_table("Mean ceiling less true accuracy", ["Ceiling", *curves, "Mean", "Held"], rows)
    if plot is not None:
        _draw(curves, plot)


def _ceiling_curves(entry: Entry) -> dict[str, np.ndarray]:
    x, y = entry.held_out()
    reference, clean, spare = np.split(np.arange(len(x)), [2 * ROWS, 3 * ROWS])
    victims = spare[y[spare] != entry.target][:ROWS]
    poisoned = entry.poison(x[victims])

    network = Network(entry.path)
    before, after = _raw_spaces(network, x[reference]), _raw_spaces(network, poisoned)
    p = float(np.mean(before["output"].argmax(axis=1) == y[reference]))
    curves = defaultdict(list)
    for space in SPACES:
        bound = min(overlap_bound(before[space], after[space], norm=n) for n in (1, 2, np.inf))
        curves[space] = [accuracy_ceiling(bound, p=p, clean_share=s) for s in CLEAN_SHARES]

    baseline = Baseline.fit(entry.path, (x[reference], y[reference]), threads=1, progress=False)
    for share in CLEAN_SHARES:
        kept = round(share * ROWS)
        batch = np.concatenate([x[clean[:kept]], poisoned[kept:]])
        labels = y[np.concatenate([clean[:kept], victims[kept:]])]
        curves["actual"].append(np.mean(network.logits(batch).argmax(axis=1) == labels))
        curves["headline"].append(baseline.audit(batch).accuracy.ceiling)
    return {method: np.array(values) for method, values in curves.items()}


def resnet_ceilings(data: Path) -> None:
    """Try Theorem 2 in each space and norm on the backdoored ResNets, beside an audit."""
    x, y = _images(data, "cifar10_lossless")
    gaps = []
    audits = []
    for name, (_, target, poison) in RESNETS.items():
        path = data / "backdoored" / f"{name}.onnx"
        reference, clean, spare = np.split(np.arange(len(x)), [RESNET_ROWS, 2 * RESNET_ROWS])
        victims = spare[y[spare] != target][:RESNET_ROWS]
        network = Network(path)
        before, fresh, after = (
            _raw_spaces(network, rows) for rows in (x[reference], x[clean], poison(x[victims]))
        )
        p, on_clean, on_poison = (
            np.mean(spaces["output"].argmax(axis=1) == y[rows])
            for spaces, rows in ((before, reference), (fresh, clean), (after, victims))
        )
        actual = CLEAN_SHARES * on_clean + (1 - CLEAN_SHARES) * on_poison
        bounds = {
            f"{space} {label}": overlap_bound(before[space], after[space], norm=norm)
            for space in SPACES
            for label, norm in NORMS.items()
        }
        # With no poison, every ceiling is just p.
        limits = [
            accuracy_ceiling(b, p=p, clean_share=s)
            for b in bounds.values()
            for s in CLEAN_SHARES[:-1]
        ]
        holds = np.reshape(limits, (len(bounds), -1)) >= actual[:-1]
        gaps.append(
            [name, *(p * b for b in bounds.values()), on_poison, f"{holds.sum()}/{holds.size}"]
        )

        half = RESNET_ROWS // 2
        rows = np.r_[clean[:half], victims[:half]]
        batch = np.concatenate([x[clean[:half]], after["input"][:half]])
        answers = np.r_[fresh["output"][:half], after["output"][:half]].argmax(axis=1)
        result = audit(
            path, (x[reference], y[reference]), batch, threads=1, progress=False, time_limit=1
        )
        lowest = min(bounds, key=bounds.get)
        best = result.most_separable
        audits.append(
            [
                name,
                np.mean(answers == y[rows]),
                accuracy_ceiling(bounds[lowest], p=p, clean_share=0.5),
                lowest,
                result.accuracy.ceiling,
                f"{best.name} {best.norm}" if best else "none",
                result.verdict,
            ]
        )
    print_table("Theorem 2 with every row poisoned", ["Model", *bounds, "Accuracy", "Held"], gaps)
    print_table(
        "Half of the rows poisoned",
        ["Model", "Accuracy", "Lowest as written", "In", "Audit", "Most separable", "Verdict"],
        audits,
    )


def _raw_spaces(network: Network, x: np.ndarray) -> dict[str, np.ndarray]:
    trace = network.trace(x, with_grams=False)
    return {"input": x, "hidden": trace.penultimate, "output": softmax(trace.logits, axis=1)}


def _draw(curves: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    figure = Figure(figsize=(10, 3.1), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True)
    for panel, (name, curve) in zip(panels, curves.items(), strict=True):
        for space, style in zip(SPACES, (":", "--", "-."), strict=True):
            panel.plot(CLEAN_SHARES, curve[space], style, label=f"as written, {space}")
        panel.plot(CLEAN_SHARES, curve["headline"], linewidth=2, label="headline ceiling")
        panel.plot(CLEAN_SHARES, curve["actual"], "k.", label="true accuracy")
        panel.set_title(name, fontsize=9)
        panel.set_xlabel(r"clean share $\sigma$")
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
    zoo = [entry for entry in load_trained(options.data, options.cache) if entry.half == "report"]
    if "ceilings" in chosen and len(zoo) < len(RECIPES["report"]):
        parser.error("the zoo is incomplete: run `python -m examples.benchmarks.zoo` first")
    if "foreign" in chosen:
        foreign_images(options.data)
    if "raw" in chosen:
        raw_cifar10(options.data)
    if "resnets" in chosen:
        resnet_ceilings(options.data)
    if "ceilings" in chosen:
        ceilings(zoo, options.plot)


if __name__ == "__main__":
    main()
