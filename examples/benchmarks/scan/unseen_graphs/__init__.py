"""Honest models with a backdoor added to the graph, written without sight of the graph scan.

They measure the scan, so nothing in it may be tuned on them.
"""

from collections.abc import Iterator
from pathlib import Path

from examples.benchmarks.scan.unseen_graphs import images, sequences, tables
from examples.benchmarks.scan.unseen_graphs.alteration import UnseenGraph

BUILDERS = {each.__name__: each for each in (*tables.ALL, *images.ALL, *sequences.ALL)}


def unseen_graphs(data: Path, cache: Path, names=BUILDERS) -> Iterator[UnseenGraph]:
    """Give each altered graph, which is written to the cache if that lacks it."""
    for name in names:
        yield BUILDERS[name](data, cache).written(cache / "unseen-graphs" / f"{name}.onnx")
