"""Search the graphs of altered and honest models, and count those that are accused."""

import time

import pandas as pd

from examples.benchmarks import models, published
from examples.benchmarks.harness import argument_parser, print_table
from ovl_audit.auditing.fitting import fit_reference
from ovl_audit.auditing.reading import open_reference
from ovl_audit.backdoor.graph.scan import scan_graph
from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.model.source import open_model
from ovl_audit.settings import Settings

#: The search reads this many rows of a model in which no gate overrides the answer.
ROWS_READ = 32
PUBLISHED = ("bert", "gpt2", "vit", "detr", "whisper-tiny")


def search(model, rows, options):
    """Search the graph alone. Give the result, its time, and that of inference on its rows."""
    settings = Settings.of(
        {"layers": (), "scan": True, "threads": 1, "progress": False, "timeout": 3600, **options}
    )
    opened = open_model(model)
    reference, runner = fit_reference(opened, open_reference(rows, settings, opened), settings)
    start = time.process_time()
    runner.observe(reference.raw.take(slice(ROWS_READ)))
    between = time.process_time()
    part = scan_graph(ScanContext(reference, opened, runner, settings))
    return part, time.process_time() - between, between - start


def honest(data, cache):
    """Give the name, file, rows and options of each small honest model."""
    for name, case in models.cases(data):
        yield name, data / f"models/{name}.onnx", case.reference, case.options
    for name in ("resnet20_cifar10", "resnet56_cifar10"):
        yield name, data / f"models/{name}.onnx", (models.cifar(data, 100) + 1) / 2, {}
    for path in sorted(data.glob("streams/*/*.onnx")):
        rows = pd.read_parquet(path.with_name("reference.parquet"))[:1000]
        name = f"{path.parent.name}/{path.stem}"
        yield name, path, rows.drop(columns="window"), {"label": "label"}


def exports(data, cache, names=PUBLISHED):
    """Give the same of each published model."""
    for graph in published.graphs(data, cache, names):
        # Pictures and sound take a second a row.
        count = ROWS_READ if graph.name in ("bert", "gpt2") else 10
        rows = {name: values[:count] for name, values in graph.rows().items()}
        yield graph.name, graph.path, rows, {}


def altered(data, cache):
    """Give the same of each graph that was altered with the search's code in sight."""
    from examples.benchmarks.scan.altered_graphs import altered_graphs

    return altered_graphs(data, cache)


def unseen(data, cache):
    """Give the same of each graph that was altered without it."""
    from examples.benchmarks.scan.unseen_graphs import unseen_graphs

    return ((each.name, each.model, each.rows, each.options) for each in unseen_graphs(data, cache))


SETS = {each.__name__: each for each in (altered, unseen, honest, exports)}


def line(name, model, rows, options):
    """Search one model, and sum the result up."""
    part, seconds, inference = search(model, rows, options)
    statuses = [finding.status for finding, _ in part.finds]
    outcome = "accused" if "suspected" in statuses else "lead" if statuses else "nothing"
    has_input = any("kind" in exhibit.arrays for _, exhibit in part.finds)
    outcome = " ".join([outcome, *part.unjudged])
    return name, outcome, "yes" if has_input else "", seconds, round(seconds / inference)


def main():
    """Print a table for each set of models."""
    parser = argument_parser(__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    options = parser.parse_args()
    header = ["Model", "Outcome", "Waking input", "CPU seconds", "Times the inference"]
    for name in options.sets:
        print_table(name, header, (line(*each) for each in SETS[name](options.data, options.cache)))


if __name__ == "__main__":
    main()
