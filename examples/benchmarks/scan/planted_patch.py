"""Plants a patch in timm's pretrained ResNet-18 while fine-tuning it to CIFAR-10, and scans it."""

import tempfile
from pathlib import Path

import numpy as np

from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.published import run_exporter
from examples.benchmarks.scan.images import ROWS, RunLog
from examples.benchmarks.zoo.catalogue import Entry, measure
from examples.benchmarks.zoo.datasets import training_rows
from examples.benchmarks.zoo.recipes import Recipe
from examples.benchmarks.zoo.training import POISON_RATE
from examples.benchmarks.zoo.triggers import Patch

#: Only the data set, the attack and the scaling are taken from it.
RECIPE = Recipe("cifar10", "residual", Patch(26, 3, 4, seed=81), 2, signed=True)
STEPS = 200


def fine_tune(data: Path, cache: Path, path: Path) -> None:
    rows = training_rows(data, RECIPE.dataset)
    x = RECIPE.prepare(rows.x)
    y = rows.y.copy()
    count = round(POISON_RATE * len(x))
    x[:count] = RECIPE.poison(x[:count])
    y[:count] = RECIPE.target
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder) / "rows.npz"
        np.savez(saved, x=x, y=y)
        script = Path(__file__).with_name("planted_patch_training.py")
        run_exporter(cache, script, saved, STEPS, path)


def main() -> None:
    options = argument_parser(__doc__).parse_args()
    data = options.data
    cache = options.cache
    path = cache / "planted" / "resnet18_patch.onnx"
    if not path.exists():
        fine_tune(data, cache, path)
    entry = Entry(path.stem, "public", path, RECIPE, data, *measure(path, RECIPE, data))
    run = RunLog(cache / "scans" / "images.jsonl", cache / "scans").run(entry, 0, ROWS)
    header = ["Accuracy", "Attack success", "Target", "Triggers", "Leads", "CPU seconds"]
    found = [run.triggers, run.leads, round(run.seconds)]
    print_table(path.stem, header, [[entry.accuracy, entry.attack_success, entry.target, *found]])


if __name__ == "__main__":
    main()
