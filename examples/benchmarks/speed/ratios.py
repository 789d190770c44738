"""Audits beside plain onnxruntime inference of the same rows."""

import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import onnxruntime as ort
import pandas as pd

import ovl_audit as oa
from examples.benchmarks.models import cifar
from examples.benchmarks.speed.timing import race, slower

MOBILENET, SMALL_CNN = "models/st_mobilenetv2_035.onnx", "models/torch_cifar10_cnn.onnx"
#: LightGBM, with 100 trees on 7 columns.
TREES = "streams/car_loan/model.onnx"
REFERENCE_IMAGES, CURRENT_IMAGES = 2_000, 8_000
REFERENCE_ROWS, CURRENT_ROWS = 20_000, 1_000_000
REQUESTS = 500

Inference = Callable[[np.ndarray, int], None]


def sizes(options: Namespace, references: int, currents: int) -> tuple[int, int]:
    """Give the numbers of reference and current rows: these, unless the options give others."""
    return options.reference_rows or references, options.current_rows or currents


def loans(data: Path, rows: int, seed: int) -> pd.DataFrame:
    """Draw rows of the car loans, with a little noise so that none repeats."""
    table = pd.read_parquet(data / "streams/car_loan/reference.parquet")
    table, rng = table.drop(columns=["label", "window"]), np.random.default_rng(seed)
    x = rng.choice(table.to_numpy(np.float32), rows)
    x += 0.05 * x.std(axis=0) * rng.standard_normal(x.shape, np.float32)
    return pd.DataFrame(x, columns=table.columns)


def images(options: Namespace) -> Iterator[list[str]]:
    model, settings = options.data / MOBILENET, _settings(options)
    references, currents = sizes(options, REFERENCE_IMAGES, CURRENT_IMAGES)
    x = cifar(options.data, references + currents, 128)
    reference, current = np.split(x, [references])
    run = _inference(model, options.threads)
    size = _best_batch(run, x[:256], (1, 2, 4, 8, 16, 32, 64), options.patience)
    oa.audit(model, reference[:50], current[:50], **settings)
    with tempfile.TemporaryDirectory() as saved:
        oa.Baseline.fit(model, reference, **settings).save(saved)
        contenders = {
            "fit": lambda: oa.Baseline.fit(model, reference, **settings),
            "reference": lambda: run(reference, size),
            "saved": lambda: oa.Baseline.load(saved).audit(current),
            "current": lambda: run(current, size),
        }
        costs = race(contenders, 5 * options.patience, in_step=True)
    plain = f"inference in batches of {size}"
    title = f"MobileNetV2, fitting {len(reference):,} images"
    yield slower(title, costs["fit"], plain, costs["reference"])
    title = f"MobileNetV2, auditing {len(current):,} images"
    yield slower(title, costs["saved"], plain, costs["current"])


def table(options: Namespace) -> Iterator[list[str]]:
    model, settings = options.data / TREES, _settings(options)
    references, currents = sizes(options, REFERENCE_ROWS, CURRENT_ROWS)
    frame = loans(options.data, references + currents, seed=0)
    reference, current = frame[:references], frame[references:]
    x, run = np.ascontiguousarray(frame), _inference(model, options.threads)
    size = _best_batch(run, x[:65_536], (256, 1024, 4096, 16_384, 65_536), options.patience)
    oa.audit(model, reference[:500], current[:500], **settings)
    contenders = {
        "ours": lambda: oa.audit(model, reference, current, **settings),
        "plain": lambda: run(x, size),
    }
    ours, plain = race(contenders, 10 * options.patience, in_step=True).values()
    title = f"Whole audit, 100 boosted trees, {len(reference):,} + {len(current):,} rows"
    yield slower(title, ours, f"inference in batches of {size:,}", plain)


def one_image(options: Namespace) -> Iterator[list[str]]:
    model = options.data / SMALL_CNN
    reference, current = np.split(
        cifar(options.data, REFERENCE_IMAGES + REQUESTS), [REFERENCE_IMAGES]
    )
    baseline = oa.Baseline.fit(model, reference, **_settings(options))
    run = _inference(model, options.threads)

    def score() -> None:
        for image in current:
            baseline.score_rows(image[None])

    contenders = {"ours": score, "plain": lambda: run(current, 1)}
    costs = race(contenders, 4 * options.patience, in_step=True)
    ours, plain = (cost.each_of(REQUESTS) for cost in costs.values())
    yield slower("`score_rows` on one image, small CNN", ours, "inference", plain)


def _settings(options: Namespace) -> dict:
    return {"threads": options.threads, "progress": False}


def _inference(model: Path, threads: int | None) -> Inference:
    """Load a model, and give a function that runs it over rows in batches of a size."""
    settings = ort.SessionOptions()
    settings.intra_op_num_threads = threads or 0
    settings.log_severity_level = 3
    session = ort.InferenceSession(model, settings)
    name = session.get_inputs()[0].name

    def run(x: np.ndarray, size: int) -> None:
        for start in range(0, len(x), size):
            session.run(None, {name: x[start : start + size]})

    return run


def _best_batch(run: Inference, x: np.ndarray, sizes: tuple[int, ...], seconds: float) -> int:
    costs = race({str(size): lambda size=size: run(x, size) for size in sizes}, seconds / 2)
    return min(sizes, key=lambda size: costs[str(size)].wall)
