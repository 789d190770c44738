"""Walks and trims a graph together with its subgraphs."""

from collections.abc import Iterable, Iterator

import onnx


def subgraphs(node: onnx.NodeProto) -> list[onnx.GraphProto]:
    """List the branches of an If, or the body of a loop."""
    return [entry.g for entry in node.attribute if entry.type == onnx.AttributeProto.GRAPH]


def scopes(graph: onnx.GraphProto) -> Iterator[onnx.GraphProto]:
    """Give a graph and every subgraph within it, the innermost first."""
    for node in graph.node:
        for inner in subgraphs(node):
            yield from scopes(inner)
    yield graph


def set_nodes(graph: onnx.GraphProto, nodes: Iterable[onnx.NodeProto]) -> None:
    """Replace a graph's nodes, which may be among the new ones."""
    kept = onnx.GraphProto(node=nodes)
    del graph.node[:]
    graph.node.extend(kept.node)


def prune(graph: onnx.GraphProto) -> set[str]:
    """Drop the nodes and weights that no output needs. Give the names that are still read."""
    needed = {value.name for value in graph.output}
    kept = []
    for node in reversed(graph.node):
        if needed.intersection(node.output):
            needed.update(filter(None, node.input), *map(prune, subgraphs(node)))
            kept.append(node)
    set_nodes(graph, reversed(kept))
    unused = {weight.name for weight in graph.initializer} - needed
    for values in (graph.initializer, graph.input, graph.value_info):
        for index in reversed(range(len(values))):
            name = values[index].name
            if name in unused or (values is graph.value_info and name not in needed):
                del values[index]
    return needed
