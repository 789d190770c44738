"""Converts a model, and refuses a copy that does not behave as the model does."""

import numpy as np
import torch

from ovl_audit.errors import InputError
from ovl_audit.model.differentiable.program import ConversionError
from ovl_audit.model.differentiable.reading import read_program
from ovl_audit.model.differentiable.torch_copy import TorchCopy
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.plan import Plan
from ovl_audit.model.runner import Runner, agree
from ovl_audit.rows import Rows


def differentiable(
    model: OnnxModel, plan: Plan, runner: Runner, rows: Rows, field: str, settings: ModelOptions
) -> TorchCopy:
    """Copy a classifier into PyTorch, and check the copy on some arranged rows."""
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    expected = runner.logits(rows)
    try:
        if expected is None or plan.head.source is None:
            raise ConversionError("it gives no score for each class")
        program = read_program(model, plan.head.source.tensor, device)
        copy = TorchCopy(program, plan, rows, field, device)
        with torch.no_grad():
            logits = copy(torch.tensor(rows.fields[field].astype(np.float32))).cpu().numpy()
        if not agree(expected, logits, 10 * model.graph.tolerance):
            raise ConversionError("its copy gives other logits than onnxruntime")
    except ConversionError as error:
        raise InputError(f"The model '{model.name}' cannot be searched: {error}.") from error
    return copy
