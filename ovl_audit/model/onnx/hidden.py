"""Chooses the hidden tensors to audit, and how to pool each.

The graph's structure gives the candidates: the penultimate layer of each head, and activations
spread over the depth of each branch. A probe then shows which of them can be used.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Self

import numpy as np

from ovl_audit.data.images import image_layout
from ovl_audit.errors import InputError
from ovl_audit.messages import Note
from ovl_audit.model.inputs.signature import without_ones
from ovl_audit.model.onnx import operators
from ovl_audit.model.onnx.graph import Graph, attribute
from ovl_audit.model.onnx.probe import TensorInfo
from ovl_audit.model.options import suggestion
from ovl_audit.model.plan import evenly_spaced
from ovl_audit.model.taps import Tap, pooled_size

# Four taps that are pooled in the graph add 3 to 12% to inference; tapping every layer, 9 to 49%.
_EARLIER_LAYERS = 4
# More are probed than are kept, since some prove unusable.
_PROBED_PER_KEPT = 3
# Bounds the number of spaces, which a file could otherwise raise at will.
_MAX_BRANCHES = 16
_TOO_MANY = Note(
    "branches_left_out",
    f"The model has over {_MAX_BRANCHES} parallel branches, and only the deepest were read",
    advice="Choose others with the option 'layers'.",
)
#: A flattened map that is wider than this is pooled on a grid that fits within it.
_MAX_FLAT_WIDTH = 1024
_SQUASHING = operators.GATES | {"Erf", "Tanh", "Clip"}


@dataclass(frozen=True)
class LayerCandidates:
    """The tensors that the automatic choice is made from.

    Attributes
    ----------
    last
        For each head, its penultimate tensor, then the forms that it had before it was flattened.
    earlier
        For each branch, activations spread over its depth.
    fallbacks
        The tensors just before the output, for a graph with no weighted layer. Latest first.
    """

    last: list[list[str]]
    earlier: list[list[str]]
    fallbacks: list[str]
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, graph: Graph, output: str) -> Self:
        """Read the graph that leads to `output`."""
        heads = operators.LINEAR | operators.PREDICTORS
        ends = _penultimates(graph, output)
        layers = {t for end in ends[:_MAX_BRANCHES] or [output] for t in _activations(graph, end)}
        layers = {t for t in layers if ends or graph.operator(t) not in heads}
        branches = list(islice(_branches(graph, layers), _MAX_BRANCHES + 1))
        notes = (_TOO_MANY,) if max(len(ends), len(branches)) > _MAX_BRANCHES else ()
        probed = _PROBED_PER_KEPT * _layers_each(len(branches))
        earlier = [evenly_spaced(branch, probed) for branch in branches[:_MAX_BRANCHES]]
        if ends:
            return cls([_forms(graph, end) for end in ends[:_MAX_BRANCHES]], earlier, [], notes)
        behind = [t for t in graph.ancestors(output) if graph.origin(t) in graph.producers]
        distinct = [t for t in behind if graph.origin(t) != graph.origin(output)]
        is_shallow = any(graph.operator(tensor) in heads for tensor in behind)
        fallbacks = distinct[::-1][: _PROBED_PER_KEPT * _EARLIER_LAYERS]
        return cls([], earlier, [] if is_shallow else fallbacks, notes)

    @property
    def tensors(self) -> list[str]:
        """All that must be probed."""
        return list(chain(*self.last, *self.earlier, self.fallbacks))

    @property
    def likely(self) -> list[str]:
        """What would be chosen if every tensor proved usable."""
        return [*self._spread(self.tensors), *(forms[0] for forms in self.last)]

    def choose(self, graph: Graph, seen: Mapping[str, TensorInfo], output_size: int) -> list[Tap]:
        """Pick among the tensors that proved usable, in order of depth."""
        usable = {name: info for name, info in seen.items() if _is_usable(info)}
        earlier = self._spread(usable)
        taps = [tap_for(graph, tensor, usable[tensor]) for tensor in earlier]
        taps += [_last_tap(graph, forms, usable) for forms in self.last if forms[0] in usable]
        for tensor in self.fallbacks:
            info = usable.get(tensor)
            if info and info.kind == "f" and info.size > output_size:
                if tensor not in earlier:
                    taps.append(tap_for(graph, tensor, info, flat_up_to=_MAX_FLAT_WIDTH))
                break
        # One head may read a layer of another's branch.
        distinct = {tap.tensor: tap for tap in taps}
        return sorted(distinct.values(), key=lambda tap: graph.depth[tap.tensor])

    def _spread(self, usable: Collection[str]) -> list[str]:
        count = _layers_each(len(self.earlier))
        kept = ([tensor for tensor in branch if tensor in usable] for branch in self.earlier)
        return [tensor for branch in kept for tensor in evenly_spaced(branch, count)]


def named_tensors(graph: Graph, names: Sequence[str]) -> list[str]:
    """Resolve the option 'layers' to tensors, in order of depth. A node stands for its output."""
    computed = graph.computed
    known = {graph.producers[t].name: t for t in reversed(computed) if graph.producers[t].name}
    known |= {f"hidden:{t}": t for t in computed} | {t: t for t in computed}
    for name in names:
        if name not in known:
            raise InputError(
                f"The model has no hidden tensor {name!r}. {suggestion(name, computed)} "
                "'ovl-audit layers' lists them all."
            )
    return sorted(dict.fromkeys(known[name] for name in names), key=graph.depth.__getitem__)


def named_taps(graph: Graph, tensors: Sequence[str], seen: Mapping[str, TensorInfo]) -> list[Tap]:
    """Tap the tensors that the user asked for, or say why one cannot be."""
    for tensor in tensors:
        if not _is_usable(seen[tensor]):
            raise InputError(
                f"The tensor {tensor!r} holds no numbers. Take it out of the option 'layers'."
            )
    return [tap_for(graph, tensor, seen[tensor]) for tensor in tensors]


def tap_for(graph: Graph, tensor: str, seen: TensorInfo, *, flat_up_to: int = 1) -> Tap:
    """Take a vector as it is, and pool a map or a sequence by channel."""
    is_flat = len(without_ones(seen.shape)) <= 1 or seen.size <= flat_up_to
    if is_flat and not seen.varying:
        return Tap(tensor, seen.layout, seen.size)
    axis = _channel_axis(graph, tensor, seen)
    is_plain_map = axis == 1 and len(seen.shape) > 2 and seen.shape[0] == 1
    in_graph = is_plain_map and seen.layout.axis in (0, None) and not seen.varying
    return Tap(tensor, seen.layout, pooled_size(seen.shape, axis, 1), axis, in_graph=in_graph)


def _is_usable(seen: TensorInfo) -> bool:
    return seen.kind in "biuf" and seen.size > 0


def _channel_axis(graph: Graph, tensor: str, seen: TensorInfo) -> int:
    axis = _traced_channel_axis(graph, tensor, seen.shape)
    is_rows = axis == seen.layout.axis and seen.shape[axis] == 1
    if axis not in seen.varying and not is_rows:
        return axis
    fixed = [other for other in range(len(seen.shape)) if other not in seen.varying]
    # With no fixed axis, -1 keeps only the axis that counts rows.
    return max(fixed, key=lambda other: (seen.shape[other] > 1, other), default=-1)


def _traced_channel_axis(graph: Graph, tensor: str, shape: tuple[int, ...]) -> int:
    """Find the axis of a tensor that counts features, as opposed to places or time steps."""
    rank = len(shape)
    axes = list(range(rank))  # Where each axis of `tensor` lies in the tensor reached so far.
    operator = ""
    for step in graph.trace_back(tensor, operators.AXIS_KEEPING | {"Transpose"}):
        operator = graph.operator(step)
        if operator == "Transpose":
            order = attribute(graph.producers[step], "perm") or range(rank)[::-1]
            axes = [order[axis] for axis in axes] if len(order) == rank else axes
    if operator in operators.CHANNELS_FIRST:
        return axes.index(1)
    if rank < 4 or operator in operators.PRODUCTS | operators.RECURRENT | operators.LAYER_NORMS:
        return axes.index(rank - 1)
    original = tuple(shape[axis] for axis in np.argsort(axes))
    return axes.index(rank - 1 if image_layout(original[1:]) == "hwc" else 1)


def _last_tap(graph: Graph, forms: Sequence[str], usable: Mapping[str, TensorInfo]) -> Tap:
    """Keep some of a flattened map's geometry, since the head weighs each place apart."""
    flat = tap_for(graph, forms[0], usable[forms[0]])
    maps = [t for t in forms if t in usable and len(without_ones(usable[t].shape)) > 1]
    if flat.channel_axis is not None or flat.size <= _MAX_FLAT_WIDTH or not maps:
        return flat
    tensor = maps[0]
    seen = usable[maps[0]]
    axis = _channel_axis(graph, tensor, seen)
    grids = [g for g in range(2, 9) if pooled_size(seen.shape, axis, g) <= _MAX_FLAT_WIDTH]
    if not grids:
        return tap_for(graph, tensor, seen)
    return Tap(tensor, seen.layout, pooled_size(seen.shape, axis, grids[-1]), axis, grids[-1])


def _forms(graph: Graph, tensor: str) -> list[str]:
    forms = graph.trace_back(tensor, operators.RESHAPING | operators.RECODING)
    return [t for t in forms if t == tensor or graph.operator(t) != "QuantizeLinear"]


def _penultimates(graph: Graph, output: str) -> list[str]:
    """Find what each head reads, unless that is just the input. The largest networks come first.

    A head is a weighted layer that reaches `output` without feeding another.
    """
    sizes: dict[str, int] = {}
    covered: set[str] = set()
    for head in reversed(graph.ancestors(output)):
        if head in covered or not _is_weighted(graph, head):
            continue
        behind = graph.ancestors(head)
        covered.update(behind)
        source = graph.parents(head)[0]
        *_, tensor = graph.trace_back(source, {"DynamicQuantizeLinear", "Dropout", "Identity"})
        if graph.origin(tensor) in graph.producers:
            sizes[tensor] = len(behind)
    return sorted(sizes, key=lambda tensor: -sizes[tensor])


def _branches(graph: Graph, layers: Collection[str]) -> Iterator[list[str]]:
    """Cover the layers with paths through the graph, taking the one with the most each time.

    A residual network is one such path, since a shortcut only skips layers.
    """
    left = set(layers)
    while left:
        paths: dict[str, list[str]] = {}
        for tensor in graph.computed:
            path = max(
                (paths.get(parent, []) for parent in graph.parents(tensor)), key=len, default=[]
            )
            paths[tensor] = [*path, tensor] if tensor in left else path
        longest = max(paths.values(), key=len)
        left -= set(longest)
        yield longest


def _layers_each(branches: int) -> int:
    """Share the earlier layers out: two branches get all of theirs, and each gets at least one."""
    return min(max(2 * _EARLIER_LAYERS // max(branches, 1), 1), _EARLIER_LAYERS)


def _activations(graph: Graph, before: str) -> list[str]:
    """List the ends of the layers that lead to a tensor, from first to last."""
    behind = graph.ancestors(before)
    weighted = [tensor for tensor in behind if _is_weighted(graph, tensor)]
    if not weighted and not operators.RECURRENT & graph.operators:
        return []
    start = min((graph.depth[tensor] for tensor in weighted), default=0)
    found = [tensor for tensor in behind if _ends_layer(graph, tensor, start)]
    if len(found) < min(3, len(weighted) // 2 + 1):
        # Quantisers fold activations into the layers, and exporters spell some out in arithmetic.
        found = sorted({*found, *weighted}, key=graph.depth.__getitem__)
    ends = dict.fromkeys(_after_quantisation(graph, tensor) for tensor in found)
    return [_end_of_gelu(graph, t) for t in ends if graph.origin(t) != graph.origin(before)]


def _is_weighted(graph: Graph, tensor: str) -> bool:
    operator = graph.operator(tensor)
    if operator in operators.LINEAR:
        # A product of two computed tensors is attention, not a layer.
        return len({graph.origin(parent) for parent in graph.parents(tensor)}) == 1
    return operator in operators.PREDICTORS


def _ends_layer(graph: Graph, tensor: str, start: int) -> bool:
    operator = graph.operator(tensor)
    if operator in operators.RECURRENT:
        return True
    if graph.depth[tensor] < start:
        return False
    if operator in operators.LAYER_NORMS:
        return bool(tensor == graph.producers[tensor].output[0])
    if operator == "Mul":
        return _is_self_gated(graph, tensor)
    if operator in operators.ACTIVATIONS | operators.GATES:
        return not _is_gate(graph, tensor) and not _is_squeezed(graph, tensor)
    return False


def _is_gate(graph: Graph, tensor: str) -> bool:
    """Recognise a squashing function whose only use is to scale another tensor."""
    readers = graph.consumers[tensor]
    if len(readers) == 1 and readers[0].op_type == "Add" and graph.sources(readers[0]) == [tensor]:
        readers = graph.consumers[readers[0].output[0]]  # GELU adds one first.
    scales = all(node.op_type in ("Mul", "Div") for node in readers)
    return scales and graph.operator(tensor) in _SQUASHING


def _is_self_gated(graph: Graph, product: str) -> bool:
    """Recognise ``x * f(x)``, which is how SiLU, hard swish and GELU are often exported."""
    parents = graph.parents(product)
    if len(parents) != 2:
        return False
    first, second = (set(graph.trace_back(p, operators.ARITHMETIC | _SQUASHING)) for p in parents)
    is_gated = any(graph.operator(tensor) in _SQUASHING for tensor in first ^ second)
    return bool(first & second) and is_gated and not _is_squeezed(graph, product)


def _is_squeezed(graph: Graph, tensor: str) -> bool:
    """Recognise the narrow side branch of a squeeze-and-excitation block."""
    steps = operators.ACTIVATIONS | operators.ARITHMETIC | operators.RECODING
    layer = list(graph.trace_back(tensor, steps))[-1]
    return graph.operator(layer) in operators.CONVOLUTIONS and any(
        graph.operator(graph.origin(parent)) in operators.GLOBAL_POOLS
        for parent in graph.parents(layer)
    )


def _end_of_gelu(graph: Graph, tensor: str) -> str:
    """Step forward over the halving that ends an exported GELU, which a tap would leave unfused."""
    readers = graph.consumers[tensor]
    if graph.operator(tensor) != "Mul" or [node.op_type for node in readers] != ["Mul"]:
        return tensor
    gates = (graph.trace_back(parent, {"Add"}) for parent in graph.parents(tensor))
    is_gelu = any(graph.operator(step) == "Erf" for step in chain(*gates))
    is_scaled = graph.sources(readers[0]) == [tensor]
    return str(readers[0].output[0]) if is_gelu and is_scaled else tensor


def _after_quantisation(graph: Graph, tensor: str) -> str:
    """Step forward over quantisation, since a tap before it would undo an int8 kernel."""
    if graph.operator(tensor) in operators.RECURRENT:
        tensor = next(filter(None, graph.producers[tensor].output))  # Every step, if it is given.
    for operator in ("QuantizeLinear", "DequantizeLinear"):
        readers = graph.consumers[tensor]
        if readers and all(node.op_type == operator for node in readers):
            tensor = readers[0].output[0]
    return tensor
