"""Audits of image models, beside plain onnxruntime inference of the same rows."""

import os
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import onnxruntime as ort
from threadpoolctl import threadpool_limits

import ovl_audit as oa
from examples.benchmarks.models import cifar
from examples.benchmarks.speed.timing import race, slower
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.source import open_model
from ovl_audit.rows import Rows

MOBILENET = "st_mobilenetv2_035"
REFERENCE_ROWS, CURRENT_ROWS = 2_000, 8_000
BATCH_SIZE = 16


def inference(model: Path, x: np.ndarray, size: int, threads: int | None) -> Callable[[], None]:
    """Load a model, and give a function that runs it over every row."""
    settings = ort.SessionOptions()
    settings.intra_op_num_threads = threads or 0
    session = ort.InferenceSession(model, settings)
    name = session.get_inputs()[0].name

    def run() -> None:
        for start in range(0, len(x), size):
            session.run(None, {name: x[start : start + size]})

    return run


def stamped(x: np.ndarray) -> np.ndarray:
    """Put a noisy patch on every tenth image, which sends the audit looking for a trigger."""
    x = x.copy()
    x[::10, :, -64:, -64:] = np.random.default_rng(0).choice([-1, 1], (3, 64, 64))
    return x


def audit(options: Namespace, *, threads: int | None) -> Iterator[list[str]]:
    model = options.data / f"models/{MOBILENET}.onnx"
    x = cifar(options.data, REFERENCE_ROWS + CURRENT_ROWS, 128)
    reference, current = np.split(x, [REFERENCE_ROWS])
    batches = {"clean": current, "stamped": stamped(current)}
    results = {}

    def run(name: str) -> None:
        results[name] = oa.audit(model, reference, batches[name], threads=threads, progress=False)

    oa.audit(model, reference[:50], current[:50], threads=threads, progress=False)
    plain = inference(model, x, BATCH_SIZE, threads)
    contenders = {
        "clean": partial(run, "clean"),
        "plain": plain,
        "stamped": partial(run, "stamped"),
    }
    with threadpool_limits(threads or os.cpu_count()):
        costs = race(contenders, 10 * options.patience)
    for name, result in results.items():
        title = (
            f"Whole audit, MobileNetV2, {'one thread' if threads else 'default threads'}, "
            f"{name} (`{result.verdict}`, {result.poison.flagged} flagged)"
        )
        yield slower(title, costs[name], "inference", costs["plain"], 1.5)


def taps(options: Namespace) -> Iterator[list[str]]:
    for name, rows, side in ((MOBILENET, 126, 128), ("torch_cifar10_cnn", 2_000, 32)):
        model, x = options.data / f"models/{name}.onnx", cifar(options.data, rows, side)
        opened, settings, batch = open_model(model), ModelOptions(threads=1), Rows({"x": x})
        plan = opened.plan(batch, settings)
        contenders = {
            "tapped": partial(opened.runner(plan, settings).observe, batch),
            "plain": inference(model, x, plan.batch_size, 1),
        }
        tapped, plain = race(contenders, 2 * options.patience).values()
        yield slower(
            f"Reading the layers of `{name}`, {rows:,} images", tapped, "inference", plain, None
        )
