"""Two defences that know no trigger, and get the clean rows with their labels. Needs PyTorch."""

import numpy as np
import onnx
import onnxruntime
import torch
from onnx.utils import Extractor

from examples.benchmarks.repairs.cases import REFERENCE_ROWS
from ovl_audit import Settings
from ovl_audit.model.onnx.graph import attribute
from ovl_audit.model.source import open_model
from ovl_audit.repairing.distillation import Student
from ovl_audit.repairing.draft import Draft
from ovl_audit.repairing.trainable import TrainedPart
from ovl_audit.rows import BARE, Rows

EPOCHS = 3
BATCH = 32
#: As a share of each tensor's root mean square, as in distillation.
LEARNING_RATE = 0.01
#: Pruning stops before accuracy falls by this much, as in Liu, Dolan-Gavitt and Garg (2018).
PRUNING_LOSS = 0.04


def fine_tune(case, folder, *, prune=False):
    """Train every layer on the clean rows, after pruning if asked. Give the new file's path."""
    x = case.x[:REFERENCE_ROWS]
    y = case.y[:REFERENCE_ROWS]
    settings = Settings(layers=(), threads=1)
    model = open_model(case.path)
    plan = model.plan(Rows({BARE: x}, y), settings)
    student = Student(model, plan, TrainedPart.of(model, plan.head.source.tensor), settings)
    weights = student.weights
    masks = dict([_pruning_mask(model, x, y)] if prune else [])
    optimiser = torch.optim.Adam(
        {"params": [each], "lr": LEARNING_RATE * float(each.detach().square().mean().sqrt())}
        for each in weights.values()
    )
    rng = np.random.default_rng(0)
    batches = [
        b for _ in range(EPOCHS) for b in np.array_split(rng.permutation(len(x)), len(x) // BATCH)
    ]
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, len(batches))

    def keep_pruned():
        for name, mask in masks.items():
            weights[name].data *= mask

    keep_pruned()
    for batch in batches:
        optimiser.zero_grad()
        for rows, logits in student.logits(plan.arrange(Rows({BARE: x[batch]}))):
            labels = torch.from_numpy(y[batch][rows])
            torch.nn.functional.cross_entropy(logits, labels, reduction="sum").backward()
        optimiser.step()
        schedule.step()
        keep_pruned()
    draft = Draft(model.file)
    for name, weight in weights.items():
        draft.change(name, weight.detach().numpy())
    return draft.write(folder).folder / "model.onnx"


def _pruning_mask(model, x, y):
    """Cut off the last feature map's quietest channels, in the dense layer that reads them."""
    proto = onnx.shape_inference.infer_shapes(model.file.proto)
    graph = proto.graph
    shapes = {tensor.name: tuple(tensor.dims) for tensor in graph.initializer}
    channels = shapes[[node for node in graph.node if node.op_type == "Conv"][-1].input[1]][0]
    dense = next(node for node in graph.node if node.op_type == "Gemm")
    assert attribute(dense, "transB")
    names = graph.input[0].name, dense.input[0], graph.output[0].name
    body, head = (_part(proto, *names[at : at + 2]) for at in (0, 1))
    features = np.concatenate([body(block) for block in np.array_split(x, 20)])
    mask = np.ones((channels, features.shape[1] // channels), np.float32)

    def accuracy():
        return np.mean(head(features * mask.ravel()).argmax(1) == y)

    least = accuracy() - PRUNING_LOSS
    for channel in np.argsort(features.reshape(len(x), channels, -1).mean(axis=(0, 2))):
        mask[channel] = 0
        if accuracy() < least:
            mask[channel] = 1
            break
    return dense.input[1], torch.from_numpy(mask.ravel())


def _part(proto, start, end):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    part = Extractor(proto).extract_model([start], [end]).SerializeToString()
    session = onnxruntime.InferenceSession(part, options)
    return lambda values: session.run(None, {start: values})[0]
