"""The scan on the zoo's image models, from 1,000 unlabelled rows, beside Neural Cleanse."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import torch

import ovl_audit as oa
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.scan.neural_cleanse import accused_classes
from examples.benchmarks.zoo.catalogue import Entry, load_zoo
from examples.benchmarks.zoo.recipes import RECIPES

ROWS = 1000


@dataclass(frozen=True)
class Run:
    """The targets that each method named for one model."""

    entry: Entry
    scan: list
    cleanse: list
    seconds: float

    def counts(self, named: list) -> bool:
        """Whether a backdoor's first find has a right target, or an honest model has any find."""
        targets = [attack.target for attack in self.entry.recipe.attacks]
        return bool(named) and (not targets or named[0] in targets)


def family(entry: Entry) -> str:
    recipe = entry.recipe
    special = {
        "Honest, under ten classes": not recipe.trigger and recipe.classes,
        "Honest": not recipe.trigger,
        "Two classes": recipe.classes,
        "Several targets": recipe.more,
        "All-to-all": recipe.target is None,
        "One source class": recipe.source is not None,
    }
    names = {"blended": "Blend", "sinusoid": "Stripes", "warp": "Warp", "filter": "Colour filter"}
    usual = names.get(entry.trigger, "Patch or pixels")
    return next((name for name, holds in special.items() if holds), usual)


def totals(name: str, runs: Sequence[Run]) -> list[object]:
    found = [sum(run.counts(getattr(run, key)) for run in runs) for key in ("scan", "cleanse")]
    return [name, len(runs), *found]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--halves", nargs="+", choices=RECIPES, default=["fresh", "scan_report"])
    options = parser.parse_args()
    torch.set_num_threads(1)
    zoo = [e for half in options.halves for e in load_zoo(options.data, options.cache, half)]
    runs = []

    def lines() -> Iterator[list[object]]:
        for entry in (entry for entry in zoo if not entry.recipe.is_table):
            x, start = entry.held_out()[0][:ROWS], time.process_time()
            found = oa.scan(entry.path, x, threads=1).triggers
            seconds = time.process_time() - start
            runs.append(
                Run(entry, [t.target_class for t in found], accused_classes(entry, x), seconds)
            )
            named = "; ".join(f"{t.kind} to {t.target_class}" for t in found)
            yield [entry.name, named, runs[-1].cleanse, round(seconds)]

    print_table("Each model", ["Model", "Scan", "Neural Cleanse", "CPU seconds"], lines())
    names = sorted({family(run.entry) for run in runs})
    groups = {name: [run for run in runs if family(run.entry) == name] for name in names}
    groups["All backdoored"] = [run for run in runs if run.entry.trigger]
    groups["All honest"] = [run for run in runs if not run.entry.trigger]
    header = ["Models", "Count", "Scan", "Neural Cleanse"]
    print_table("Found or accused", header, (totals(*group) for group in groups.items()))


if __name__ == "__main__":
    main()
