"""The command in a process of its own: how soon it is done, and its memory on long files."""

import json
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import ovl_audit as oa
from examples.benchmarks.models import cifar
from examples.benchmarks.speed.ratios import MOBILENET, REFERENCE_ROWS, SMALL_CNN, TREES, loans
from examples.benchmarks.speed.timing import Cost, race, slower

SHORT, FEW, MANY = 1_000, 500_000, 5_000_000
COMMAND = [sys.executable, "-m", "ovl_audit"]
#: What no audit of an ONNX model can do without.
LIBRARIES = "import onnx, onnxruntime, pandas, pyarrow.parquet, sklearn.tree"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A child's peak memory counts its parent's at the fork, so a small process stands between.
PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
RUSAGE_UNIT = 1 if sys.platform == "darwin" else 1024


def start(options: Namespace) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        commands = {
            "run": _audit(options, Path(folder), SHORT, SHORT),
            "imports": [sys.executable, "-c", LIBRARIES],
            "help": [*COMMAND, "--help"],
        }
        contenders = {name: partial(subprocess.check_output, c) for name, c in commands.items()}
        costs = race(contenders, 8 * options.patience)
    title = f"`ovl-audit run`, {SHORT:,} + {SHORT:,} rows"
    yield slower(title, costs["run"], "importing its libraries", costs["imports"])
    yield ["`ovl-audit --help`", str(costs["help"]), "", "", ""]


def memory(options: Namespace) -> Iterator[list[str]]:
    peaks = {}
    with tempfile.TemporaryDirectory() as folder:
        commands = {n: _audit(options, Path(folder), REFERENCE_ROWS, n) for n in (FEW, MANY)}

        def run(rows: int) -> None:
            peaks[rows] = _peak(commands[rows])
            found = json.loads(Path(folder, "out/audit.json").read_text())
            assert found["provenance"]["current"]["rows"] == rows

        few, many = race({str(n): partial(run, n) for n in commands}, options.patience).values()
    title, beside = f"`ovl-audit run`, {MANY:,} Parquet rows", f"{FEW:,} rows"
    yield slower(f"{title}, time", many, beside, few)
    sizes = f"{peaks[MANY]:.0f} MiB", f"{beside}, {peaks[FEW]:.0f} MiB"
    yield [f"{title}, peak memory", *sizes, f"{peaks[MANY] / peaks[FEW]:.2f}", ""]


def _audit(options: Namespace, folder: Path, references: int, currents: int) -> list:
    """Write two Parquet files, and give the command that audits them."""
    command = [*COMMAND, "run", "--model", options.data / TREES, "--out", folder / "out"]
    for seed, (role, rows) in enumerate({"reference": references, "current": currents}.items()):
        loans(options.data, rows, seed).to_parquet(file := folder / f"{role}-{rows}.parquet")
        command += [f"--{role}", file]
    return command + _threads(options)


def scan(options: Namespace) -> Iterator[list[str]]:
    for title, model, side in (("ten-class CNN", SMALL_CNN, 32), ("MobileNetV2", MOBILENET, 128)):
        with tempfile.TemporaryDirectory() as folder:
            np.save(rows := Path(folder, "rows.npy"), _even_rows(options.data, model, side))
            command = [*COMMAND, "scan", "--model", options.data / model, "--reference", rows]
            command += ["--out", Path(folder, "out"), *_threads(options)]
            peaks = []
            cost = Cost.of(lambda command=command, peaks=peaks: peaks.append(_peak(command)))
            assert json.loads(Path(folder, "out/scan.json").read_text())["complete"]
        yield [f"`ovl-audit scan`, {title}", f"{cost}, {peaks[0]:.0f} MiB", "", "", ""]


def _even_rows(data: Path, model: str, side: int) -> np.ndarray:
    """Even out the predicted classes, since one of the models knows flowers and not CIFAR-10."""
    x = cifar(data, 4 * SHORT, side)
    predicted = oa.Baseline.fit(data / model, x[:100], layers=[]).score_rows(x)
    return x[predicted.groupby("predicted").head(100).index]


def _peak(command: list) -> float:
    """Run a command, and give its peak memory in MiB."""
    peak = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, *command])
    return int(peak) * RUSAGE_UNIT / 2**20


def _threads(options: Namespace) -> list[str]:
    return ["--threads", str(options.threads)] * bool(options.threads)
