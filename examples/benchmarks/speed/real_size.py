"""Fits and audits of published models beside plain inference, in CPU time and peak memory.

Each side has a fresh process with one thread, and pays for loading the model. The two take turns
of a tenth of a second, so that a machine whose speed wanders treats them alike.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from examples.benchmarks import published
from examples.benchmarks.models import cifar
from examples.benchmarks.speed import contender
from examples.benchmarks.speed.command import ONE_THREAD
from examples.benchmarks.speed.ratios import CURRENT_IMAGES, MOBILENET, REFERENCE_IMAGES, sizes
from examples.benchmarks.speed.timing import race

#: The usual numbers of reference and current rows.
ROWS = {
    "distilbert-sst2": (500, 1_000),
    "minilm": (1_000, 3_000),
    "resnet50": (150, 400),
    "vit": (64, 80),
    "mobilenet": (REFERENCE_IMAGES, CURRENT_IMAGES),
}
_IMAGE_SIDES = {"resnet50": 224, "vit": 224, "mobilenet": 128}
#: The batch sizes that plain inference may choose from.
_BATCH_SIZES = {"resnet50": (1, 2, 8), "vit": (1, 4)}
_USUAL_BATCH_SIZES = (4, 16, 64)
_TURN_SECONDS = 0.1


def real_size(options: Namespace) -> Iterator[list[str]]:
    for name in options.models:
        model = options.data / MOBILENET
        if name in published.SOURCES:
            model = published.export(name, options.data, options.cache) / "model.onnx"
        references, currents = sizes(options, *ROWS[name])
        sides = np.split(_rows(name, options.data, references + currents), [references])
        size = _best_batch(name, model, sides[1], options.patience)
        with tempfile.TemporaryDirectory() as folder:
            for task, rows in zip(("fit", "audit"), sides, strict=True):
                np.save(file := Path(folder, "rows.npy"), rows)
                ours, plain = _in_turns(
                    [task, model, file, Path(folder, "baseline")], ["plain", model, file, size]
                )
                yield [
                    f"{name}, {task}, {len(rows):,} rows",
                    _spelt(ours),
                    f"inference in batches of {size}, {_spelt(plain)}",
                    "",
                    f"{ours['cpu'] / plain['cpu']:.2f}",
                ]


def _rows(name: str, data: Path, count: int) -> np.ndarray:
    if name in _IMAGE_SIDES:
        return cifar(data, count, _IMAGE_SIDES[name])
    files = (data / f"text/sst_{part}.parquet" for part in ("train", "test"))
    texts = pd.concat(map(pd.read_parquet, files))["text"]
    return texts.sample(count, random_state=0).to_numpy(str)


def _best_batch(name: str, model: Path, rows: np.ndarray, seconds: float) -> int:
    """Find the batch size at which plain inference is fastest. Texts of middling length decide."""
    choices = _BATCH_SIZES.get(name, _USUAL_BATCH_SIZES)
    if name not in _IMAGE_SIDES:
        rows = contender.tokenized(model, rows)[len(rows) // 2 :]
    run = partial(contender.infer, contender.session_of(model), rows[: max(choices)])
    costs = race({str(size): partial(run, size) for size in choices}, seconds, in_step=True)
    return min(choices, key=lambda size: costs[str(size)].cpu)


def _in_turns(*arguments: list[object]) -> list[dict[str, float]]:
    """Run a contender for each list of arguments, never two at once, and give their costs."""
    with ExitStack() as stack:
        processes = []
        for own in arguments:
            command = [sys.executable, "-m", contender.__name__, *map(str, own)]
            process = subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | ONE_THREAD)
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
            if not os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1]):
                sys.exit(f"{command} failed before its work began.")
        while waiting := [process for process in processes if process.poll() is None]:
            for process in waiting:
                process.send_signal(signal.SIGCONT)
                time.sleep(_TURN_SECONDS)
                process.send_signal(signal.SIGSTOP)
        if failed := [process.args for process in processes if process.returncode]:
            sys.exit(f"{failed[0]} failed.")
        return [json.loads(process.stdout.read()) for process in processes]


def _spelt(cost: dict[str, float]) -> str:
    return f"{cost['cpu']:.1f} s of CPU, {cost['peak']:,.0f} MiB, {cost['rows']:,} rows run"
