"""A copy of an ONNX model in PyTorch, which gives gradients with respect to an image.

Importing this package imports torch, so the rest of the core imports it only within functions.

onnx2pytorch and onnx2torch both need torchvision, which is why the copy is the project's own. A
file that onnxruntime optimised at its highest level suits only processors like the one that saved
it.
"""

from ovl_audit.model.differentiable.conversion import differentiable
from ovl_audit.model.differentiable.torch_copy import TorchCopy

__all__ = ["TorchCopy", "differentiable"]
