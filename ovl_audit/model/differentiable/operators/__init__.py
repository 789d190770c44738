"""ONNX operators in PyTorch. Each takes its node and then its inputs, with None for one left out.

onnx2pytorch 0.6 and onnx2torch 1.5 are not used: both import torchvision, whose PyPI build does not
load beside a CPU build of torch.
"""

from ovl_audit.model.differentiable.operators import (
    arithmetic,
    blocked,
    fused,
    layers,
    quantised,
    resize,
    shapes,
)
from ovl_audit.model.differentiable.operators.node import Operator

OPERATORS: dict[str, Operator] = {
    **arithmetic.OPERATORS,
    **blocked.OPERATORS,
    **fused.OPERATORS,
    **layers.OPERATORS,
    **quantised.OPERATORS,
    **resize.OPERATORS,
    **shapes.OPERATORS,
}
