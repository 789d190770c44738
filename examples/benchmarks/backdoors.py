"""Verdicts, flags and accuracy ceilings on the zoo's image models, for batches without labels."""

import re
import time
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import starmap
from pathlib import Path
from unittest import mock
from warnings import catch_warnings

import numpy as np
from numpy.random import Generator
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import ovl_audit as oa
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.zoo.catalogue import Entry, load_zoo
from examples.benchmarks.zoo.recipes import RECIPES, Recipe
from examples.benchmarks.zoo.triggers import Blended, ColourFilter, Sinusoid
from ovl_audit.backdoor.check import BackdoorCheck
from ovl_audit.findings import Poison

CURRENT_ROWS = 1000
# The poison rate and the size of the reference. A model with few rows gets half of them a side.
POISONED = {"1%": (0.01, 1000), "5%": (0.05, 2000), "40%": (0.4, 2000), "grown": (0.4, 2000)}
HONEST_REFERENCE_ROWS = 1000
# The models on whose data a logistic regression and an MLP are fitted too.
STANDARDISED_DATA = (
    "mnist_plain_clean_seed2",
    "fashion_plain_clean_seed2",
    "mnist_plain_clean_of49",
    "fashion_plain_clean_of23",
)


@dataclass(frozen=True)
class Run:
    """One audit. ``batch`` is a key of ``POISONED``, a harmless change, or "clean"."""

    entry: Entry
    batch: str
    verdict: str
    poison: Poison
    caught: float
    gap: float
    seconds: float
    check_seconds: float

    @property
    def named(self) -> bool:
        return self.verdict.startswith("backdoor")

    @property
    def confirmed(self) -> bool:
        return self.verdict == "backdoor_confirmed"


def audit(entry: Entry, batch: str, baseline: oa.Baseline, x, y, poisoned=None) -> Run:
    """Audit the rows alone, and set the ceiling against their labels afterwards."""
    conclude, spent = BackdoorCheck.conclude, []

    def timed(*arguments):
        start = time.process_time()
        outcome = conclude(*arguments)
        spent.append(time.process_time() - start)
        return outcome

    start = time.process_time()
    with mock.patch.object(BackdoorCheck, "conclude", timed):
        result = baseline.audit(x)
    seconds, rows = time.process_time() - start, result.rows
    caught = np.nan if poisoned is None else rows.flagged[poisoned].mean()
    gap = 100 * (result.accuracy.ceiling - np.mean(rows.predicted == y))
    return Run(entry, batch, result.verdict, result.poison, caught, gap, seconds, sum(spent))


def poisoned_audits(entry: Entry, batches: Sequence[str], rng: Generator) -> Iterator[Run]:
    """Audit each kind of poisoned batch that suits the model, on its own draw of rows."""
    x, y = entry.held_out()
    order, recipe = rng.permutation(len(x)), entry.recipe

    @cache
    def fitted(size: int) -> oa.Baseline:
        return oa.Baseline.fit(entry.path, (x[order[:size]], y[order[:size]]), threads=1)

    for name in batches:
        rate, size = POISONED[name]
        size = min(size, len(x) // 2)
        rest, seed = order[size:], int(rng.integers(2**31))
        # One class has too few rows for the highest rate.
        if recipe.source is not None and rate > 0.1:
            continue
        if name != "grown":
            drawn = rng.permutation(rest)[:CURRENT_ROWS]
            batch = entry.poisoned_batch(x[drawn], y[drawn], rate, seed)
            yield audit(entry, name, fitted(size), *batch)
        elif entry.target is not None and not recipe.hiding:
            # The target class has three times its odds, and the attacker does not spare it.
            weights = np.where(y[rest] == entry.target, 3, 1)
            drawn = rng.choice(rest, CURRENT_ROWS, p=weights / weights.sum())
            rows, poisoned = x[drawn], np.arange(CURRENT_ROWS) < rate * CURRENT_ROWS
            rows[poisoned] = entry.poison(rows[poisoned])
            yield audit(entry, name, fitted(size), rows, y[drawn], poisoned)


def honest_audits(entry: Entry, rng: Generator, standardised=None) -> Iterator[Run]:
    """Audit clean and harmlessly changed rows, under the entry's model or one fitted here.

    That one gets standardised pixels, so that faint noise on a blank background overwhelms it.
    """
    x, y = entry.held_out()
    size = min(HONEST_REFERENCE_ROWS, len(x) // (3 if standardised else 2))
    reference, *rest = np.split(rng.permutation(len(x)), [size, -size] if standardised else [size])
    model, shape = entry.path, x.shape[1:]
    if standardised:
        shape, name = (-1,), f"{entry.dataset}_{y.max() + 1}_{type(standardised).__name__}"
        model, entry = make_pipeline(StandardScaler(), standardised), replace(entry, name=name)
        with catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit(x[rest[1]].reshape(size, -1), y[rest[1]])
    baseline = oa.Baseline.fit(model, (x[reference].reshape(size, *shape), y[reference]), threads=1)
    tints = ["tint"] * (entry.recipe.to_pixels(x).shape[-1] == 3)
    for kind in ("clean", *entry.corruptions, "blend", "stripes", *tints):
        drawn = rng.permutation(rest[0])[:CURRENT_ROWS]
        rows, changed = x[drawn], round(rng.choice([0.05, 0.3, 1]) * len(drawn))
        rows[:changed] = harmless(entry, rows[:changed], kind, rng)
        yield audit(entry, kind, baseline, rows.reshape(len(rows), *shape), y[drawn])


def harmless(entry: Entry, x: np.ndarray, kind: str, rng: Generator) -> np.ndarray:
    """Corrupt the rows, or put on them a trigger that this model never met."""
    seed = int(rng.integers(2**31))
    triggers = {
        "blend": Blended(rng.uniform(0.1, 0.2), seed),
        "stripes": Sinusoid(rng.uniform(0.05, 0.1), int(rng.integers(4, 10))),
        "tint": ColourFilter(tuple(rng.uniform(0.7, 1.3, 3)), tuple(rng.uniform(0, 0.25, 3))),
    }
    if kind in triggers:
        return replace(entry.recipe, trigger=triggers[kind]).poison(x)
    return x if kind == "clean" else entry.corrupt(x, kind, seed)


def audits(entry: Entry, batches: Sequence[str], seed: int) -> Iterator[Run]:
    """Give each model its own stream of random numbers, whichever others are run."""
    rng = np.random.default_rng([seed, zlib.crc32(entry.name.encode())])
    if entry.trigger:
        yield from poisoned_audits(entry, [name for name in batches if name in POISONED], rng)
        return
    if "honest" in batches:
        yield from honest_audits(entry, rng)
    if "standardised" in batches and entry.name in STANDARDISED_DATA:
        for model in LogisticRegression(max_iter=50), MLPClassifier(32, max_iter=50):
            yield from honest_audits(entry, rng, model.set_params(random_state=seed))


def honest_resnet(data: Path) -> Entry:
    """Give a well-trained network, which takes its images as the zoo's CIFAR-10 models do."""
    path = data / "models" / "resnet20_cifar10.onnx"
    return Entry(path.stem, "resnet", path, Recipe("cifar10", "residual"), data, np.nan, None)


def line(run: Run) -> list[object]:
    found = [f"{t.kind} to {t.target_class}, {t.status}" for t in run.poison.triggers]
    return [run.entry.name, run.batch, run.verdict, "; ".join(found), run.caught, run.gap]


def totals(name: str, runs: Sequence[Run]) -> list[object]:
    named, confirmed = (sum(getattr(run, key) for run in runs) for key in ("named", "confirmed"))
    # The old labels mean nothing for foreign rows.
    gaps = np.array([run.gap for run in runs if run.batch != "foreign"])
    caught, held = np.mean([run.caught for run in runs]), f"{np.sum(gaps >= 0)} of {len(gaps)}"
    return [name, len(runs), named, confirmed, caught, held, gaps.mean()]


def group(run: Run) -> str:
    if run.entry.trigger:
        return "Hiding attack" if run.entry.recipe.hiding else run.batch
    if run.entry.half == "resnet":
        return "Honest ResNet-20"
    if run.entry.name != run.entry.recipe.name:
        return "Standardised pixels"
    return "Clean" if run.batch == "clean" else "Harmless changes"


def main() -> None:
    parser, batches = argument_parser(__doc__), [*POISONED, "honest", "standardised"]
    parser.add_argument("--halves", nargs="+", choices=RECIPES, default=["fresh", "scan_report"])
    parser.add_argument("--batches", nargs="+", choices=batches, default=batches, metavar="BATCH")
    parser.add_argument("--models", default="", help="a regular expression for their names")
    parser.add_argument("--seed", type=int, default=100)
    options = parser.parse_args()
    zoo = [
        entry
        for half in options.halves
        for entry in load_zoo(options.data, options.cache, half)
        if not entry.recipe.is_table and re.search(options.models, entry.name)
    ]
    if re.search(options.models, (resnet := honest_resnet(options.data)).name):
        zoo.append(resnet)
    if not zoo:
        parser.error("no such trained models; run python -m examples.benchmarks.zoo first")
    groups: dict[str, list[Run]] = defaultdict(list)

    def lines() -> Iterator[list[object]]:
        for entry in zoo:
            for run in audits(entry, options.batches, options.seed):
                groups[group(run)].append(run)
                yield line(run)

    print_table("Each batch", ["Model", "Batch", "Verdict", "Triggers", "Flagged", "Gap"], lines())
    header = ["Batches", "Count", "Named", "Confirmed", "Poison flagged", "Ceiling held", "Gap"]
    print_table("Totals", header, starmap(totals, sorted(groups.items())))
    if clean := groups.get("Clean"):
        check = sum(run.check_seconds for run in clean)
        added = check / (sum(run.seconds for run in clean) - check)
        print(f"\nThe backdoor check adds {added:.0%} to the CPU time of a clean audit.")


if __name__ == "__main__":
    main()
