"""Converts a model, and refuses a copy that does not behave as the model does."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from ovl_audit.errors import InputError
from ovl_audit.model.differentiable.program import ConversionError, Program, brief
from ovl_audit.model.differentiable.reading import read_program
from ovl_audit.model.differentiable.torch_copy import TorchCopy
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.onnx.session import Session
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.plan import Plan
from ovl_audit.model.runner import Runner
from ovl_audit.rows import Rows

# Shares of the scores' spread. In a quantised model, one code that rounds the other way moves many
# in the next layer, so two correct runs differ by about as much as quantising did.
_QUANTISED_TOLERANCE = 0.2
_HALF_PRECISION_TOLERANCE = 0.05
#: The cosine with the exact gradient that bfloat16 must reach to be used.
_MIN_COSINE = 0.9
_CHECK_BYTES = 2**28
_MIN_ROWS = 4


def differentiable(
    model: OnnxModel, plan: Plan, runner: Runner, rows: Rows, field: str, settings: ModelOptions
) -> TorchCopy:
    """Copy a classifier into PyTorch, and check the copy on some arranged rows.

    Raises
    ------
    InputError
        If an operator cannot be converted, the copy disagrees with onnxruntime, or its gradient
        with respect to `field` is zero or not finite.
    """
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    source = plan.head.source
    is_log = plan.head.link == "identity"
    try:
        if source is None or plan.head.link is None:
            raise ConversionError("it gives no floating-point score for each class")
        with torch.inference_mode(False), torch.enable_grad():
            program = read_program(model.file, source.tensor, device, log=is_log)
            copy = TorchCopy(program, plan, rows, field, device)
            room = int(min(_CHECK_BYTES, settings.memory * 2**30)) // (4 * copy.values_per_row)
            rows = rows.take(slice(max(room, _MIN_ROWS)))
            images = torch.from_numpy(rows.fields[field].astype(np.float32))
            logits, gradient = _forward_and_backward(copy, images)
            error = _difference(torch.tensor(runner.logits(rows)), logits, is_log)
            tolerance = _tolerance(model, program, device)
            if error > tolerance >= _HALF_PRECISION_TOLERANCE:
                exact = _exact_runner(model, plan, settings).logits(rows)
                error = _difference(torch.tensor(exact), logits, is_log)
            _check(error, tolerance, gradient)
            _lift_saturation(program, lambda: _difference(logits, copy(images).cpu(), is_log))
            copy.has_fast_mode = _suits_bfloat16(program, device)
            if copy.has_fast_mode:
                rough, its_gradient = _forward_and_backward(copy, images, fast=True)
                cosine = torch.cosine_similarity(gradient, its_gradient, eps=1e-30).median()
                is_close = _difference(logits, rough, is_log) <= _HALF_PRECISION_TOLERANCE
                copy.has_fast_mode = is_close and bool(cosine >= _MIN_COSINE)
    except InputError:
        raise
    except (ConversionError, RuntimeError, ValueError, OSError) as failure:
        raise InputError(
            f"The model '{model.name}' cannot be searched with gradients: {brief(failure)}."
        ) from failure
    return copy


def _exact_runner(model: OnnxModel, plan: Plan, settings: ModelOptions) -> Runner:
    """Run a model without the usual int8 kernels, whose sums saturate on processors without VNNI.

    Weights that are quantised by channel use their whole range, and so saturate most.
    """
    assert plan.feeding is not None
    session = Session(model.file, settings, taps=[*plan.hidden, *plan.head.taps], exact_int8=True)
    return Runner(plan, session.engine(plan.feeding, plan.feeding.fixed_rows or _MIN_ROWS), [])


@torch.no_grad()
def _lift_saturation(program: Program, difference: Callable[[], float]) -> None:
    """Let quantised activations pass their range, if that makes no `difference` on clean rows.

    The ranges were calibrated on clean rows, which a trigger's activations far exceed. Cut off,
    they still win, but with no gradient and by a margin that would not mark them out. A range that
    clean rows do reach may stand for a Clip, so then all are kept.
    """
    quantisers = [node for node in program.nodes if node.operator == "QuantizeLinear"]
    for node in quantisers:
        node.attributes["unbounded"] = True
    if quantisers and not difference() <= _HALF_PRECISION_TOLERANCE:
        for node in quantisers:
            del node.attributes["unbounded"]


def _forward_and_backward(
    copy: TorchCopy, images: Tensor, *, fast: bool = False
) -> tuple[Tensor, Tensor]:
    """Give the logits, and each row's gradient of a fixed contrast between the classes."""
    images = images.detach().requires_grad_()
    logits = copy(images, fast=fast).cpu()
    gradient = None
    if logits.requires_grad:
        contrast = torch.linspace(-1, 1, logits.shape[1]).expand_as(logits)
        (gradient,) = torch.autograd.grad(logits, images, contrast, allow_unused=True)
    return logits.detach(), (torch.zeros_like(images) if gradient is None else gradient).flatten(1)


def _difference(expected: Tensor, actual: Tensor, is_log: bool) -> float:
    """Give the root mean square error, as a share of how far a row's scores lie apart."""
    if is_log:  # onnxruntime's small probabilities have been rounded, often to zero.
        expected = expected.exp()
        actual = actual.exp()
    spread = (expected - expected.mean(1, keepdim=True)).norm()
    return float((actual - expected).norm() / spread.clamp_min(1e-30))


def _tolerance(model: OnnxModel, program: Program, device: torch.device) -> float:
    if any(node.operator.endswith("QuantizeLinear") for node in program.nodes):
        return _QUANTISED_TOLERANCE
    # cuDNN convolves in TF32, and onnxruntime multiplies quantised weights with rounded inputs.
    if device.type == "cuda" or {"DequantizeLinear", "MatMulNBits"} & model.graph.operators:
        return _HALF_PRECISION_TOLERANCE
    return min(10 * model.graph.tolerance, _HALF_PRECISION_TOLERANCE)


def _check(error: float, tolerance: float, gradient: Tensor) -> None:
    if not error <= tolerance:
        amount = f"by {error:.2%} of their spread" if np.isfinite(error) else "and are not finite"
        raise ConversionError(
            f"the scores of its copy in PyTorch differ from onnxruntime's {amount}, "
            f"where rounding explains {tolerance:.1%}"
        )
    if not gradient.isfinite().all():
        raise ConversionError("its gradient is NaN or infinite on clean rows")
    if gradient.any(dim=1).float().mean() < 0.5:
        raise ConversionError(
            "its gradient is zero on most clean rows, as when it thresholds its input"
        )


def _suits_bfloat16(program: Program, device: torch.device) -> bool:
    """Decide without a clock, so that a machine always gives the same result.

    Emulated bfloat16 is slower than float32, and so is its backward pass of a grouped convolution.
    """
    is_grouped = any(node.get("group", 1) > 1 for node in program.nodes)
    cpu = torch.cpu.get_capabilities() if device.type == "cpu" else {}
    return bool(cpu.get("avx512_bf16") or cpu.get("amx_bf16")) and not is_grouped
