"""Short cuts for converting a model as the scan does."""

import numpy as np
import torch

from ovl_audit.model.differentiable import differentiable
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.source import open_model
from tests.model.graphs import as_batch


def convert(model, data, field="x", **options):
    """Give the copy, the arranged images, and onnxruntime's logits for them."""
    opened = open_model(model)
    settings = ModelOptions(threads=1, task="classifier", layers=(), **options)
    plan = opened.plan(as_batch(data), settings)
    runner, rows = opened.runner(plan, settings), plan.arrange(as_batch(data))
    copy = differentiable(opened, plan, runner, rows, field, settings)
    return copy, torch.from_numpy(rows.fields[field].astype(np.float32)), runner.logits(rows)


def gradient(copy, images, **options):
    """Give each row's gradient of the log odds of class 1 against class 0."""
    images = images.clone().requires_grad_()
    logits = copy(images, **options)
    (logits[:, 1] - logits[:, 0]).sum().backward()
    return images.grad


def cosines(first, second):
    return torch.cosine_similarity(first.flatten(1), second.flatten(1))
