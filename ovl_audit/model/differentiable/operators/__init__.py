"""ONNX operators in PyTorch. Each takes its node and then its inputs, with None for one left out.

onnx2pytorch and onnx2torch are not used: both import torchvision, whose PyPI build does not load
beside a CPU build of torch.
"""

from ovl_audit.model.differentiable.operators import arithmetic, layers, shapes
from ovl_audit.model.differentiable.operators.node import Operator

OPERATORS: dict[str, Operator] = {
    **arithmetic.OPERATORS,
    **layers.OPERATORS,
    **shapes.OPERATORS,
}
