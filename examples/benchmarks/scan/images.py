"""The scan on image models: the backdoors that it finds, and the honest models that it accuses.

Each scan adds a line to ``--log``, and is not run again. Delete that file when the method changes.
"""

import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import torch

import ovl_audit as oa
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.scan.neural_cleanse import accused_classes
from examples.benchmarks.zoo.catalogue import Entry, load_zoo
from examples.benchmarks.zoo.recipes import RECIPES, Recipe

ROWS = 1000
#: An honest model's reference size at each seed. Each seed also draws other rows.
HONEST_ROWS = (300, 1000, 400, 300, 2000)
#: Other people's honest models, with the scaling that each takes and its number of seeds.
PUBLISHED = {
    "zoo_mnist8": (Recipe("mnist", "plain"), 5),
    "torch_cifar10_cnn": (Recipe("cifar10", "plain", signed=True), 3),
    "qdq_cifar10_cnn": (Recipe("cifar10", "plain", signed=True), 2),
    "resnet20_cifar10": (Recipe("cifar10", "residual"), 1),
}


@dataclass(frozen=True)
class Run:
    """One scan. ``triggers`` and ``leads`` hold each one's kind, target and evidence."""

    model: str
    seed: int
    rows: int
    triggers: list
    leads: list
    complete: bool
    seconds: float

    @property
    def targets(self) -> list:
        """The accused classes, the strongest first."""
        return [target for _, target, _ in self.triggers]


class RunLog:
    """Scans a model, unless the file already holds that scan."""

    def __init__(self, path: Path, dumps: Path) -> None:
        self._path = path
        self._dumps = dumps
        dumps.mkdir(parents=True, exist_ok=True)

    def run(self, entry: Entry, seed: int, rows: int) -> Run:
        """Give the outcome for so many held-out rows. A backdoored model's result is kept whole."""
        x = entry.held_out()[0]
        x = np.roll(x, -ROWS * seed, axis=0)[:rows]
        lines = self._path.read_text().splitlines() if self._path.exists() else []
        for run in (Run(**json.loads(line)) for line in lines):
            if (run.model, run.seed, run.rows) == (entry.name, seed, len(x)):
                return run
        start = time.process_time()
        result = oa.scan(entry.path, x, threads=1, seed=seed, progress=False)
        seconds = time.process_time() - start
        triggers = [[t.kind, t.target_class, t.evidence] for t in result.triggers]
        leads = [[t.kind, t.target_class, t.evidence] for t in result.leads]
        run = Run(entry.name, seed, len(x), triggers, leads, result.complete, seconds)
        if entry.trigger:
            draft = self._dumps / f"{entry.name}.draft"
            draft.write_bytes(result.dump())
            draft.replace(draft.with_suffix(".bin"))
        with self._path.open("a") as file:
            print(json.dumps(asdict(run)), file=file)
        return run


def is_found(entry: Entry, named: Sequence) -> bool:
    """Tell whether the first find has a right target."""
    return bool(named) and named[0] in [attack.target for attack in entry.recipe.attacks]


def family(entry: Entry) -> str:
    recipe = entry.recipe
    special = {
        "Two classes": recipe.classes,
        "Several targets": recipe.more,
        "All-to-all": recipe.target is None,
        "One source class": recipe.source is not None,
    }
    names = {"blended": "Blend", "sinusoid": "Stripes", "warp": "Warp", "filter": "Colour filter"}
    usual = names.get(entry.trigger, "Patch or pixels")
    return next((name for name, holds in special.items() if holds), usual)


def report_backdoored(log: RunLog, zoo: Sequence[Entry]) -> None:
    found = {}

    def lines() -> Iterator[list[object]]:
        for entry in zoo:
            run = log.run(entry, 0, ROWS)
            found[entry.name] = is_found(entry, run.targets)
            named = "; ".join(f"{kind} to {target}" for kind, target, _ in run.triggers)
            yield [entry.name, named, len(run.leads), round(run.seconds)]

    print_table("Each backdoored model", ["Model", "Triggers", "Leads", "CPU seconds"], lines())
    names = sorted({family(entry) for entry in zoo})
    groups = {name: [found[e.name] for e in zoo if family(e) == name] for name in names}
    groups["All"] = list(found.values())
    totals = ([name, len(hits), sum(hits)] for name, hits in groups.items())
    print_table("Backdoors found", ["Models", "Count", "Found"], totals)


def report_honest(log: RunLog, seeds: Sequence[tuple[Entry, int]]) -> None:
    # A seed at a time, so that a run that is stopped early has covered every model.
    runs = [
        log.run(entry, seed, rows)
        for seed, rows in enumerate(HONEST_ROWS)
        for entry, count in seeds
        if seed < count
    ]
    groups = {entry.name: [run for run in runs if run.model == entry.name] for entry, _ in seeds}
    groups["All"] = runs
    totals = (
        [
            name,
            len(some),
            sum(bool(run.triggers) for run in some),
            sum(bool(run.leads) for run in some),
            sum(not run.complete for run in some),
        ]
        for name, some in groups.items()
    )
    print_table("Honest models", ["Model", "Scans", "Accused", "With a lead", "Incomplete"], totals)


def report_neural_cleanse(zoo: Sequence[Entry]) -> None:
    named = [(entry, accused_classes(entry, entry.held_out()[0][:ROWS])) for entry in zoo]
    found = [is_found(entry, classes) for entry, classes in named if entry.trigger]
    accused = [bool(classes) for entry, classes in named if not entry.trigger]
    totals = [["Backdoored", len(found), sum(found)], ["Honest", len(accused), sum(accused)]]
    print_table("Neural Cleanse", ["Models", "Count", "Found or accused"], totals)


def main() -> None:
    parts = ["backdoored", "honest", "neural_cleanse"]
    parser = argument_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts[:2])
    parser.add_argument("--halves", nargs="+", choices=RECIPES, default=["fresh", "scan_report"])
    parser.add_argument("--log", type=Path, help="default: scans/images.jsonl in the cache")
    options = parser.parse_args()
    data = options.data
    cache = options.cache
    torch.set_num_threads(1)
    log = RunLog(options.log or cache / "scans" / "images.jsonl", cache / "scans")
    zoo = [e for half in options.halves for e in load_zoo(data, cache, half)]
    zoo = [entry for entry in zoo if not entry.recipe.is_table]
    if "backdoored" in options.parts:
        report_backdoored(log, [entry for entry in zoo if entry.trigger])
    if "honest" in options.parts:
        seeds = [(entry, len(HONEST_ROWS)) for entry in load_zoo(data, cache, "scan_honest")]
        for name, (recipe, count) in PUBLISHED.items():
            path = data / "models" / f"{name}.onnx"
            seeds.append((Entry(name, "public", path, recipe, data, np.nan, None), count))
        report_honest(log, seeds)
    if "neural_cleanse" in options.parts:
        report_neural_cleanse(zoo)


if __name__ == "__main__":
    main()
