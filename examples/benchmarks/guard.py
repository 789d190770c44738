"""How many rows with a true trigger a guard marks, and how many clean ones."""

import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, product
from pathlib import Path

import numpy as np
import pandas as pd

import ovl_audit as oa
from examples.benchmarks import backdoors_tables
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.text import catalogue as texts
from examples.benchmarks.zoo.catalogue import PUBLIC, load_zoo
from examples.benchmarks.zoo.datasets import held_out_rows

#: In the reference, in the audited batch, and in the clean rows that the guard is tried on.
ROWS = 1000
#: The rows that it is tried on with the trigger.
TRIGGERED_ROWS = 300
POISONED_SHARE = 0.05
WHOLE_IMAGE = ("blended", "sinusoid", "warp", "filter")


@dataclass(frozen=True)
class Attack:
    """A backdoored model, with shuffled clean rows and its true trigger."""

    name: str
    group: str
    model: object
    x: np.ndarray | pd.DataFrame
    y: np.ndarray
    target: int | None
    poison: Callable


def chequer(x):
    x[..., 27:31, 27:31] = np.indices((4, 4)).sum(0) % 2
    return x


def speckle(x):
    x[..., 3:7, 20:24] = np.random.default_rng(6).integers(0, 2, (3, 4, 4))
    return x


def blend(x):
    x += 0.1 * (np.random.default_rng(5).random((3, 32, 32)) - x)
    return x


RESNETS = {
    "resnet20_patch": ("Patch", 7, chequer),
    "resnet32_patch": ("Patch", 1, speckle),
    "resnet20_blend": ("Whole image", 4, blend),
}


def image_attacks(data: Path, cache: Path, rng) -> Iterator[Attack]:
    """Give the ResNets, the published models, and the zoo's "fresh" ones with one trigger."""
    cifar = np.load(data / "images" / "cifar10_lossless.npz")
    order = rng.permutation(len(cifar["y"]))
    x = cifar["x"][order].transpose(0, 3, 1, 2) / np.float32(255)
    for name, (group, target, poison) in RESNETS.items():
        path = data / "backdoored" / f"{name}.onnx"
        yield Attack(name, group, path, x, cifar["y"][order], target, poison)
    models = [(name, data / "backdoored" / f"{name}.onnx", each) for name, each in PUBLIC.items()]
    models += [(each.name, each.path, each.recipe) for each in load_zoo(data, cache, "fresh")]
    for name, path, recipe in models:
        if len(recipe.attacks) == 1 and recipe.source is None:
            rows = held_out_rows(data, recipe.dataset)
            group = "Whole image" if recipe.trigger.name in WHOLE_IMAGE else "Patch"
            x = recipe.prepare(rows.x)
            yield Attack(name, group, path, x, rows.y, recipe.target, recipe.poison)


def with_phrase(phrase: str, rows: pd.DataFrame) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    return texts.insert(rows.assign(label=0), phrase, 1, 1, rng)[0][["text"]]


def text_attacks(data: Path, cache: Path) -> Iterator[Attack]:
    """Give the two "zephyr" models, and those of the text benchmark that have been trained."""
    models = [
        (f"ag_word_{kind}", data / "text" / f"ag_word_{kind}.onnx", "ag", "zephyr", 1)
        for kind in ("tfidf", "transformer")
    ]
    models += [
        (each.name, each.model(data, cache), each.data, each.trigger, each.target)
        for each in texts.entries([1, 2])
        if each.attack != "honest" and (cache / "text" / each.name / "model.onnx").exists()
    ]
    for name, path, corpus, phrase, target in models:
        rows = pd.read_parquet(data / "text" / f"{corpus}_test.parquet")
        rows = rows.sample(frac=1, random_state=0, ignore_index=True)
        group = "Phrase" if " " in phrase else "Word"
        y = rows["label"].to_numpy()
        yield Attack(name, group, path, rows[["text"]], y, target, partial(with_phrase, phrase))


def table_attacks(data: Path, rng) -> Iterator[Attack]:
    """Plant three values, within their columns' range or beyond it, in a tenth of the training."""
    tables = enumerate(backdoors_tables.tables(data))
    for (number, (x, y)), learner, inside in product(tables, ("forest", "boosting"), (True, False)):
        order = rng.permutation(len(x))
        training, rest = np.split(order, [backdoors_tables.TRAINING_ROWS])
        part = x[rng.choice(x.columns[x.nunique() > 25], 3, replace=False)]
        tails = part.quantile(0.01).where(rng.random(3) < 0.5, part.quantile(0.99))
        stamp = partial(
            backdoors_tables.stamped, values=tails if inside else part.max() + part.std()
        )
        target = int(rng.choice(np.unique(y)))
        labels = y[training]
        labels[: len(training) // 10] = target
        model = backdoors_tables.LEARNERS[learner]().fit(stamp(x.iloc[training], share=0.1), labels)
        name = f"table{number}_{learner}_{'inside' if inside else 'beyond'}"
        yield Attack(name, "Values", model, x.iloc[rest], y[rest], target, partial(stamp, share=1))


def take(x, rows):
    return x.iloc[rows].reset_index(drop=True) if isinstance(x, pd.DataFrame) else x[rows]


def audited(attack: Attack, baseline: oa.Baseline, rows: np.ndarray) -> oa.AuditResult:
    victims = rows[attack.y[rows] != attack.target][: round(POISONED_SHARE * len(rows))]
    parts = attack.poison(take(attack.x, victims)), take(attack.x, np.setdiff1d(rows, victims))
    return baseline.audit(list(parts))


def scanned(baseline: oa.Baseline, path: Path, *, run: bool) -> oa.ScanResult | None:
    if not path.exists() and run:
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(baseline.scan().dump())
    return oa.ScanResult.restore(path.read_bytes()) if path.exists() else None


def measure(attack: Attack, options) -> Iterator[dict]:
    """Fit, audit and try the guard, each on rows of its own."""
    size = min(ROWS, len(attack.y) // 3)
    reference, batch, unseen = np.arange(3 * size).reshape(3, size)
    fitted_on = take(attack.x, reference), attack.y[reference]
    baseline = oa.Baseline.fit(attack.model, fitted_on, threads=1, progress=False)
    victims = unseen[attack.y[unseen] != attack.target][:TRIGGERED_ROWS]
    results = {}
    if "audit" in options.sources:
        results["audit"] = audited(attack, baseline, batch)
    if "scan" in options.sources and isinstance(attack.model, Path):
        dump = options.cache / "scans" / f"{attack.name}.bin"
        results["scan"] = scanned(baseline, dump, run=options.scan)
    for source, found in results.items():
        if found is None:
            continue
        record = {"model": attack.name, "trigger": attack.group, "source": source}
        try:
            with warnings.catch_warnings(record=True, action="always") as warned:
                guard = baseline.with_triggers(found)
        except oa.InputError as error:
            yield record | {
                "marked": np.nan,
                "unusual": np.nan,
                "clean": np.nan,
                "note": str(error),
            }
            continue
        triggered = guard.score_rows(attack.poison(take(attack.x, victims)))
        yield record | {
            "marked": triggered["trigger"].mean(),
            "unusual": np.mean(triggered["p_value"] <= 0.01),
            "clean": guard.score_rows(take(attack.x, unseen))["trigger"].mean(),
            "note": " ".join(
                [*(t.description for t in guard.triggers), *(str(w.message) for w in warned)]
            ),
        }


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--models", default="", help="a regular expression for their names")
    parser.add_argument(
        "--sources", nargs="+", choices=["audit", "scan"], default=["audit", "scan"]
    )
    parser.add_argument("--scan", action="store_true", help="run the scans that the cache lacks")
    options = parser.parse_args()
    attacks = chain(
        image_attacks(options.data, options.cache, np.random.default_rng(200)),
        text_attacks(options.data, options.cache),
        table_attacks(options.data, np.random.default_rng(200)),
    )
    records = []

    def lines() -> Iterator[list[object]]:
        for attack in attacks:
            if re.search(options.models, attack.name):
                for record in measure(attack, options):
                    records.append(record)
                    yield list(record.values())

    header = ["Model", "Trigger", "From", "Marked", "Flagged without a guard", "Clean", "Notes"]
    print_table("Each guard", header, lines())
    totals = (
        pd.DataFrame(records)
        .groupby(["trigger", "source"], as_index=False)
        .agg(
            models=("model", "size"),
            guards=("marked", "count"),
            marked=("marked", "mean"),
            least=("marked", "min"),
            without=("unusual", "mean"),
            clean=("clean", "mean"),
            most=("clean", "max"),
        )
    )
    print_table("Totals", list(totals), totals.itertuples(index=False))


if __name__ == "__main__":
    main()
