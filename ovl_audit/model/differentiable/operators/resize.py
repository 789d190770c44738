"""Resizing, as one matrix of interpolation weights for each axis that changes."""

import math

import torch
from torch import Tensor

from ovl_audit.model.differentiable.operators.node import Node, Operator


def _resize(node: Node, x: Tensor, *given: Tensor | None) -> Tensor:
    if node.get("keep_aspect_ratio_policy", "stretch") != "stretch":
        raise NotImplementedError("it keeps the aspect ratio")
    # Opset 11 put a region of interest before the scales.
    stated, sizes = (*given[node.opset >= 11 :], None, None)[:2]
    axes = node.get("axes", range(x.ndim))
    scales = node.listed("scales", stated)
    for place, axis in enumerate(axes):
        old = x.shape[axis]
        if scales:
            # In float32, as onnxruntime does it: 10 * 0.7 is 7 there.
            scale = scales[place]
            new = int(torch.tensor(scales[place]) * old)
        else:
            new = node.listed("sizes", sizes)[place]
            scale = new / old
        if scale == 1:
            continue
        places = _source_places(node, old, new, scale)
        if node.get("mode", "nearest") == "nearest":
            x = x.index_select(axis, _nearest(node, places, scale).clamp(0, old - 1).to(x.device))
        else:
            weights = _weights(node, places, old, scale).to(x.device)
            x = (x.movedim(axis, -1) @ weights.T).movedim(-1, axis)
    return x


def _source_places(node: Node, old: int, new: int, scale: float) -> Tensor:
    """Say where in the input each value of the output lies."""
    places = torch.arange(new, dtype=torch.float32)
    default = "half_pixel" if node.opset >= 11 else "asymmetric"
    centred = (places + 0.5) / scale - 0.5
    return {
        "align_corners": places * (old - 1) / max(new - 1, 1),
        "asymmetric": places / scale,
        "half_pixel": centred,
        "half_pixel_symmetric": centred + (old - new / scale) / 2,
        "pytorch_half_pixel": centred * (new > 1),
        "tf_half_pixel_for_nn": centred + 0.5,
    }[node.get("coordinate_transformation_mode", default)]


def _nearest(node: Node, places: Tensor, scale: float) -> Tensor:
    before_11 = "floor" if scale > 1 else "ceil"
    return {
        "ceil": places.ceil(),
        "floor": places.floor(),
        "round_prefer_ceil": (places + 0.5).floor(),
        "round_prefer_floor": (places - 0.5).ceil(),
    }[node.get("nearest_mode", "round_prefer_floor" if node.opset >= 11 else before_11)].long()


def _weights(node: Node, places: Tensor, old: int, scale: float) -> Tensor:
    """Give new by old weights, from a triangular kernel or from Keys' cubic one."""
    stretch = max(1 / scale, 1) if node.get("antialias") else 1
    reach = math.ceil(2 * stretch) + 1
    sources = torch.arange(-reach, old + reach)
    gap = (sources - places[:, None]).abs() / stretch
    if node.get("mode") == "cubic":
        a = node.get("cubic_coeff_a", -0.75)
        near = ((a + 2) * gap - a - 3) * gap**2 + 1
        far = a * (((gap - 5) * gap + 8) * gap - 4)
        weights = torch.where(gap <= 1, near, far * (gap < 2))
    else:
        weights = (1 - gap).clamp_min(0)
    inside = sources.clamp(0, old - 1)
    if node.get("exclude_outside"):
        weights = weights * (sources == inside)
    weights = weights.new_zeros(len(places), old).index_add(1, inside, weights)
    return weights / weights.sum(1, keepdim=True)


OPERATORS: dict[str, Operator] = {"Resize": _resize, "Upsample": _resize}
