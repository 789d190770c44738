"""What a tick for one new day costs with 365 audited days behind it, and with 10.

Each day is a Parquet file. The first is audited by a real tick, and its run is copied for the
others, each with its own name, content and ids. The timed command runs in a process of its own
against a SQLite store, so its time includes the store's share of the work.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Metric, Run, RunTag
from onnx import TensorProto, helper, numpy_helper

import ovl_audit as oa
from examples.benchmarks.harness import print_table
from examples.benchmarks.speed.command import COMMAND, ONE_THREAD, PEAK_MEMORY, RUSAGE_UNIT
from examples.benchmarks.speed.timing import Cost
from ovl_audit_mlflow.hooks import tick
from ovl_audit_mlflow.schedule.baselines import JobBaseline
from ovl_audit_mlflow.schedule.config import read_config
from ovl_audit_mlflow.schedule.log import TickLog
from ovl_audit_mlflow.schedule.monitor import JobMonitor
from ovl_audit_mlflow.schedule.periods import Periods
from ovl_audit_mlflow.schedule.state import WINDOW_TAG, WINDOW_TIME_TAG, JobStore

ROWS, COLUMNS, FIRST_DAY = 2_000, 20, pd.Timestamp("2024-01-01")
WEIGHTS = np.random.default_rng(0).normal(size=(COLUMNS, 2)).astype(np.float32)
CONFIG = """
tracking_uri = "sqlite:///mlflow.db"
experiment = "benchmark"
[[audit]]
name = "daily"
model = "model.onnx"
reference = "reference.parquet"
current = "requests/*.parquet"
timestamp = "at"
window = "day"
settle_seconds = 0
id_column = "id"
options = { label = "y" }
"""


def rows_of(day: int) -> pd.DataFrame:
    rng = np.random.default_rng(day + 1)
    x = rng.normal(size=(ROWS, COLUMNS)).astype(np.float32)
    y = (x @ WEIGHTS + rng.gumbel(size=(ROWS, 2))).argmax(axis=1)
    table = pd.DataFrame(x).add_prefix("x")
    ids = [f"{day}-{row}" for row in range(ROWS)]
    return table.assign(y=y, id=ids, at=FIRST_DAY + pd.Timedelta(days=day))


def write_model(path: Path) -> None:
    nodes = [helper.make_node("MatMul", ["x", "w"], ["z"]), helper.make_node("Softmax", "z", "p")]
    x, p = (
        helper.make_tensor_value_info(name, TensorProto.FLOAT, [None, width])
        for name, width in (("x", COLUMNS), ("p", 2))
    )
    graph = helper.make_graph(nodes, "linear", [x], [p], [numpy_helper.from_array(WEIGHTS, "w")])
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=9)
    path.write_bytes(model.SerializeToString())


def arrive(folder: Path, day: int) -> None:
    rows_of(day).drop(columns="y").to_parquet(folder / f"requests/{day}.parquet")


def label(folder: Path, day: int) -> None:
    rows_of(day)[["id", "y"]].to_parquet(folder / f"labels/{day}.parquet")


def quiet_tick(folder: Path) -> None:
    with redirect_stdout(io.StringIO()):
        assert tick(folder / "audit.toml") == 0


def seed(folder: Path, days: int) -> None:
    """Audit the first day, and give each of the others a copy of its run."""
    for name in ("requests", "labels"):
        (folder / name).mkdir()
    write_model(folder / "model.onnx")
    rows_of(-1).drop(columns=["id", "at"]).to_parquet(folder / "reference.parquet")
    (folder / "audit.toml").write_text(CONFIG)
    arrive(folder, 0)
    quiet_tick(folder)
    for day in range(1, days):
        arrive(folder, day)

    config = read_config(folder / "audit.toml")
    client, [job], log = MlflowClient(config.tracking_uri), config.audit, TickLog(ping=list)
    store = JobStore(client, client.get_experiment_by_name("benchmark").experiment_id, job.name)
    monitor, baseline = JobMonitor(job, store), JobBaseline(job, store, folder, log)
    [first] = monitor.runs.values()
    result = baseline.get().audit(rows_of(0).drop(columns=["y", "at"]))
    for day, window in enumerate(Periods(job, "day", store, baseline, log).find({}).windows):
        if day:
            tags = {WINDOW_TAG: window.name, WINDOW_TIME_TAG: str(int(1000 * window.time))}
            with store.writing("window", window.name, {}) as run:
                copy(client, first, run, tags | window.tags)
                monitor.history = oa.History()
                monitor.history.add(result, name=window.name, ids=rows_of(day)["id"])
                monitor.save_new(window.name, run, result)
    quiet_tick(folder)


def copy(client: MlflowClient, source: Run, run: Run, tags: dict[str, str]) -> None:
    own = {k: v for k, v in source.data.tags.items() if k != "mlflow.runName"} | tags
    figures = [Metric(key, value, 0, 0) for key, value in source.data.metrics.items()]
    client.log_batch(run.info.run_id, figures, tags=[RunTag(*item) for item in own.items()])
    client.log_inputs(run.info.run_id, source.inputs.dataset_inputs)


def timed_tick(folder: Path) -> list[float]:
    """Give the seconds by the clock and of the processor, and the peak memory in MiB."""
    command = [sys.executable, "-c", PEAK_MEMORY, *COMMAND, "schedule", str(folder / "audit.toml")]
    peak = []
    cost = Cost.of(
        lambda: peak.append(subprocess.check_output(command, env=os.environ | ONE_THREAD))
    )
    return [cost.wall, cost.cpu, int(peak[0]) * RUSAGE_UNIT / 2**20]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, nargs=2, default=[10, 365])
    parser.add_argument("--rounds", type=int, default=3, help="ticks to take the median of")
    options = parser.parse_args()
    os.environ["MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR"] = "false"
    root = Path(tempfile.mkdtemp())
    newest = {root / str(days): days - 1 for days in options.days}
    lines = []
    for folder, day in newest.items():
        folder.mkdir()
        seed(folder, day + 1)
    for title, with_labels in (("A new day", False), ("With the day before's labels", True)):
        if with_labels:
            for folder, day in newest.items():
                (folder / "audit.toml").write_text(CONFIG + 'labels = "labels/*.parquet"\n')
                label(folder, day - 1)
                quiet_tick(folder)
        costs: dict[Path, list[list[float]]] = {folder: [] for folder in newest}
        for folder in list(newest) * options.rounds:
            if with_labels:
                label(folder, newest[folder])
            newest[folder] += 1
            arrive(folder, newest[folder])
            costs[folder].append(timed_tick(folder))
        few, many = (np.median(each, axis=0) for each in costs.values())
        for measure, a, b in zip(("seconds", "CPU seconds", "peak MiB"), few, many, strict=True):
            lines.append([f"{title}, {measure}", f"{a:.1f}", f"{b:.1f}", f"{b / a:.2f}"])
    print_table("One tick", ["", *(f"{days} days" for days in options.days), "Ratio"], lines)
    shutil.rmtree(root)


if __name__ == "__main__":
    main()
