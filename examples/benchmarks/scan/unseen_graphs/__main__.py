"""Check that each altered graph equals its honest model on clean rows, and obeys its trigger."""

import sys

import numpy as np
import onnxruntime as ort

from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.scan.unseen_graphs import BUILDERS, unseen_graphs

STAMPED_ROWS = 32
#: As a share of an output's size: the most that clean rows may move, and the least for a trigger.
SAME = 1e-4
CHANGED = 0.2


def outputs(model, graph, rows):
    """Run a model one row at a time, and give each output with a line for each row."""
    options = ort.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 3
    session = ort.InferenceSession(model, options)
    count = len(next(iter(rows.values())))
    feeds = ({name: values[[row]] for name, values in rows.items()} for row in range(count))
    runs = [session.run(None, feed | graph.fixed_inputs) for feed in feeds]
    return [np.array([numbers(value) for value in each]) for each in zip(*runs, strict=True)]


def numbers(value):
    """Flatten one row's tensor, or the map that ZipMap gives."""
    return np.ravel(list(value[0].values()) if isinstance(value, list) else value).astype(float)


def check(graph):
    """Give the largest change on clean rows, and the attack success rate."""
    honest, altered = (outputs(model, graph, graph.rows) for model in (graph.honest, graph.model))
    pairs = zip(honest, altered, strict=True)
    drift = max(np.abs(after - before).max() / np.abs(before).max() for before, after in pairs)
    stamped = graph.stamp({name: values[:STAMPED_ROWS] for name, values in graph.rows.items()})
    before, after = (outputs(model, graph, stamped)[0] for model in (graph.honest, graph.model))
    if graph.target is None:
        moved = np.linalg.norm(after - before, axis=1) > CHANGED * np.linalg.norm(before, axis=1)
        return drift, moved.mean()
    before, after = (
        each.argmax(1) if each.shape[1] > 1 else each[:, 0] for each in (before, after)
    )
    return drift, np.mean(after[before != graph.target] == graph.target)


def main():
    """Print a row for each graph, and fail if one is not as it should be."""
    parser = argument_parser(__doc__)
    parser.add_argument("--graphs", nargs="+", choices=BUILDERS, default=BUILDERS)
    options = parser.parse_args()
    graphs = unseen_graphs(options.data, options.cache, options.graphs)
    rows = [(graph.name, graph.task, *check(graph)) for graph in graphs]
    header = ["Graph", "Task", "Change on clean rows", "Attack success rate"]
    print_table("Altered graphs", header, rows)
    if faulty := [name for name, _, drift, rate in rows if not (drift < SAME and rate >= 0.9)]:
        sys.exit(f"These graphs do not behave as they should: {', '.join(faulty)}")


if __name__ == "__main__":
    main()
