"""Operators that measure, move or pick values."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ovl_audit.model.differentiable.operators.node import Node, Operator


def _reshape(node: Node, x: Tensor, shape: Tensor) -> Tensor:
    copies = not node.get("allowzero")
    sizes = enumerate(shape.tolist())
    return x.reshape([x.shape[axis] if copies and not size else size for axis, size in sizes])


def _flatten(node: Node, x: Tensor) -> Tensor:
    return x.reshape(math.prod(x.shape[: node.get("axis", 1)]), -1)


def _squeeze(node: Node, x: Tensor, axes: Tensor | None = None) -> Tensor:
    over = node.listed("axes", axes)
    return x.squeeze(over) if over else x.squeeze()


def _unsqueeze(node: Node, x: Tensor, axes: Tensor | None = None) -> Tensor:
    new = node.listed("axes", axes)
    for axis in sorted(axis % (x.ndim + len(new)) for axis in new):
        x = x.unsqueeze(axis)
    return x


def _slice(node: Node, x: Tensor, *given: Tensor | None) -> Tensor:
    names = ("starts", "ends", "axes", "steps")
    starts, ends, axes, steps = map(node.listed, names, (*given, *[None] * len(names)))
    axes = axes or list(range(len(starts)))
    steps = steps or [1] * len(starts)
    for start, end, axis, step in zip(starts, ends, axes, steps, strict=True):
        kept = range(x.shape[axis])[start:end:step]
        if step > 0:
            x = x[(slice(None),) * (axis % x.ndim) + (slice(kept.start, kept.stop, step),)]
        else:
            x = x.index_select(axis, torch.tensor(kept, dtype=torch.long, device=x.device))
    return x


def _split(node: Node, x: Tensor, sizes: Tensor | None = None) -> Sequence[Tensor]:
    axis = node.get("axis", 0)
    equal = math.ceil(x.shape[axis] / len(node.outputs))
    return torch.split(x, node.listed("split", sizes) or equal, axis)


def _split_to_sequence(
    node: Node, x: Tensor, sizes: Tensor | None = None
) -> list[Sequence[Tensor]]:
    axis = node.get("axis", 0)
    if sizes is None and not node.get("keepdims", 1):
        return [x.unbind(axis)]
    return [torch.split(x, 1 if sizes is None else sizes.tolist(), axis)]


def _branch(node: Node, condition: Tensor, *outer: Tensor) -> list[Tensor]:
    branch = node.get("then_branch" if condition else "else_branch")
    return list(branch(dict(zip(node.inputs[1:], outer, strict=True))))


def _gather(node: Node, x: Tensor, indices: Tensor) -> Tensor:
    axis = node.get("axis", 0) % x.ndim
    picked = x.index_select(axis, indices.long().reshape(-1) % x.shape[axis])
    return picked.reshape((*x.shape[:axis], *indices.shape, *x.shape[axis + 1 :]))


def _gather_elements(node: Node, x: Tensor, indices: Tensor) -> Tensor:
    axis = node.get("axis", 0)
    return x.gather(axis, indices.long() % x.shape[axis])


def _gather_nd(node: Node, x: Tensor, indices: Tensor) -> Tensor:
    if node.get("batch_dims"):
        raise NotImplementedError("it has batch_dims")
    return x[indices.long().unbind(-1)]


def _scatter_nd(node: Node, x: Tensor, indices: Tensor, updates: Tensor) -> Tensor:
    reduction = node.get("reduction", "none")
    if reduction not in ("none", "add"):
        raise NotImplementedError(f"its reduction is {reduction!r}")
    return x.index_put(indices.long().unbind(-1), updates.to(x.dtype), reduction == "add")


def _pad(
    node: Node,
    x: Tensor,
    pads: Tensor | None = None,
    value: Tensor | None = None,
    axes: Tensor | None = None,
) -> Tensor:
    amounts = node.listed("pads", pads)
    mode = node.get("mode", "constant")
    over = [axis % x.ndim for axis in node.listed("axes", axes) or range(x.ndim)]
    sides = {axis: amounts[place :: len(over)] for place, axis in enumerate(over)}
    if mode == "constant":
        flat = [side for axis in reversed(range(x.ndim)) for side in sides.get(axis, (0, 0))]
        fill = float(value) if value is not None and value.numel() else node.get("value", 0.0)
        return functional.pad(x, flat, value=fill)
    for axis, (before, after) in sides.items():
        if before or after:
            last = x.shape[axis] - 1
            places = torch.arange(-before, last + 1 + after, device=x.device)
            sources = {
                "edge": places.clamp(0, last),
                "reflect": last - (last - places.abs()).abs(),
                "wrap": places % (last + 1),
            }
            x = x.index_select(axis, sources[mode])
    return x


def _constant_of_shape(node: Node, shape: Tensor) -> Tensor:
    value: Tensor = node.get("value", torch.zeros(1, device=shape.device))
    return value.reshape(()).expand(shape.tolist())


def _shape(node: Node, x: Tensor) -> Tensor:
    sizes = x.shape[node.get("start", 0) : node.get("end")]
    return torch.tensor(sizes, dtype=torch.long, device=x.device)


def _range(node: Node, start: Tensor, limit: Tensor, step: Tensor) -> Tensor:
    return torch.arange(start.item(), limit.item(), step.item(), device=start.device)


def _space_to_depth(node: Node, x: Tensor) -> Tensor:
    block = node.get("blocksize")
    blocks = functional.pixel_unshuffle(x, block)
    if node.get("mode") == "CRD":
        return blocks
    return blocks.reshape(len(x), -1, block**2, *blocks.shape[2:]).transpose(1, 2).flatten(1, 2)


def _depth_to_space(node: Node, x: Tensor) -> Tensor:
    block = node.get("blocksize")
    if node.get("mode") != "CRD":
        x = x.reshape(len(x), block**2, -1, *x.shape[2:]).transpose(1, 2).flatten(1, 2)
    return functional.pixel_shuffle(x, block)


OPERATORS: dict[str, Operator] = {
    "Concat": lambda node, *inputs: torch.cat(inputs, node.get("axis")),
    "Constant": lambda node: node.attributes["value"],
    "ConstantOfShape": _constant_of_shape,
    "DepthToSpace": _depth_to_space,
    "Dropout": lambda node, x, *settings: x,
    "Expand": lambda node, x, to: x.expand(np.broadcast_shapes(x.shape, to.tolist())),
    "Flatten": _flatten,
    "Gather": _gather,
    "GatherElements": _gather_elements,
    "GatherND": _gather_nd,
    "Identity": lambda node, x: x,
    "If": _branch,
    "MoveAxis": lambda node, x: x.movedim(node.get("source_axis"), node.get("to")),
    "Pad": _pad,
    "Range": _range,
    "Reshape": _reshape,
    "ScatterND": _scatter_nd,
    "SequenceAt": lambda node, items, position: items[int(position)],
    "Shape": _shape,
    "Size": lambda node, x: torch.tensor(x.numel(), device=x.device),
    "Slice": _slice,
    "SpaceToDepth": _space_to_depth,
    "Split": _split,
    "SplitToSequence": _split_to_sequence,
    "Squeeze": _squeeze,
    "Tile": lambda node, x, repeats: x.repeat(repeats.tolist()),
    "Transpose": lambda node, x: x.permute(node.get("perm", list(reversed(range(x.ndim))))),
    "Unsqueeze": _unsqueeze,
}
