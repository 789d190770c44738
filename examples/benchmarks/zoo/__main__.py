"""Train the models that the cache lacks, then list the zoo."""

import sys
import time
from itertools import chain

import torch

from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.zoo.catalogue import (
    load_public,
    load_trained,
    load_zoo,
    model_path,
    register,
)
from examples.benchmarks.zoo.recipes import RECIPES
from examples.benchmarks.zoo.training import train


def main() -> None:
    """Train what is missing and print a table for each half."""
    parser = argument_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=list(RECIPES), default=list(RECIPES))
    options = parser.parse_args()
    data, cache = options.data, options.cache
    torch.set_num_threads(1)
    trained = {entry.name for entry in load_trained(data, cache)}
    for recipe in chain(*(RECIPES[half] for half in options.only)):
        if recipe.name not in trained:
            start = time.process_time()
            train(recipe, data, model_path(cache, recipe))
            register(model_path(cache, recipe), recipe, data)
            print(f"{recipe.name}: {time.process_time() - start:.0f} CPU seconds", file=sys.stderr)

    kept = [entry for half in RECIPES for entry in load_zoo(data, cache, half)]
    groups = {
        **{half.capitalize(): load_zoo(data, cache, half) for half in RECIPES},
        "Left out: the attack failed": [e for e in load_trained(data, cache) if e not in kept],
        "Published models": load_public(data),
    }
    for title, entries in groups.items():
        if entries:
            rows = [(e.name, e.accuracy, e.attack_success if e.trigger else "") for e in entries]
            print_table(title, ["Model", "Accuracy", "Attack success"], rows)


if __name__ == "__main__":
    main()
