"""What a tick costs with many audited windows behind it, and with few.

Each timed tick finds one new file of rows, and the window before's labels at the end of the one
label file. The tick runs in this process, so no imports pad its time, and MLflow's store is a
SQLite file, so its time includes the store's share of the work.
"""

import argparse
import io
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
from onnx import TensorProto, helper, numpy_helper

from examples.benchmarks.harness import print_table
from ovl_audit.cli.app import main as command

COLUMNS = 8
WEIGHTS = np.random.default_rng(0).normal(size=(COLUMNS, 2)).astype(np.float32)
STORES = {"folder": 'out = "audits"', "mlflow": 'tracking_uri = "sqlite:///mlflow.db"'}
JOB = """
[[audit]]
name = "daily"
model = "model.onnx"
reference = "reference.parquet"
current = "requests/*.parquet"
labels = "labels.csv"
id_column = "id"
settle_seconds = 0
options = { label = "y" }
"""


def rows_of(day: int, rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(day + 1)
    x = rng.normal(size=(rows, COLUMNS)).astype(np.float32)
    y = (x @ WEIGHTS + rng.gumbel(size=(rows, 2))).argmax(axis=1)
    return pd.DataFrame(x).add_prefix("x").assign(y=y, id=[f"{day}-{row}" for row in range(rows)])


def write_model(path: Path) -> None:
    nodes = [helper.make_node("MatMul", ["x", "w"], ["z"]), helper.make_node("Softmax", "z", "p")]
    x, p = (
        helper.make_tensor_value_info(name, TensorProto.FLOAT, [None, width])
        for name, width in (("x", COLUMNS), ("p", 2))
    )
    graph = helper.make_graph(nodes, "linear", [x], [p], [numpy_helper.from_array(WEIGHTS, "w")])
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=9)
    path.write_bytes(model.SerializeToString())


def arrive(folder: Path, day: int, rows: int) -> None:
    rows_of(day, rows).drop(columns="y").to_parquet(folder / f"requests/{day}.parquet")
    if day:
        labels = rows_of(day - 1, rows)[["id", "y"]]
        labels.to_csv(folder / "labels.csv", mode="a", header=day == 1, index=False)


def timed_tick(folder: Path) -> float:
    start = time.process_time()
    with redirect_stdout(io.StringIO()):
        assert command(["schedule", str(folder / "audit.toml")]) == 0
    return time.process_time() - start


def prepare(folder: Path, store: str, windows: int, rows: int) -> None:
    """Write a job, and have it audit so many windows."""
    (folder / "requests").mkdir(parents=True)
    (folder / "audit.toml").write_text(STORES[store] + JOB)
    write_model(folder / "model.onnx")
    rows_of(-1, 1000).drop(columns="id").to_parquet(folder / "reference.parquet")
    for day in range(windows):
        arrive(folder, day, rows)
    timed_tick(folder)


def costs(folders: list[Path], rows: int, rounds: int) -> list[float]:
    """Give the median CPU seconds of each job's tick. They take turns, to share any other load."""
    seconds: dict[Path, list[float]] = {folder: [] for folder in folders}
    for _ in range(rounds):
        for folder in folders:
            arrive(folder, len(list((folder / "requests").iterdir())), rows)
            seconds[folder].append(timed_tick(folder))
    return [float(np.median(each)) for each in seconds.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, nargs=2, default=[15, 150])
    parser.add_argument("--rows", type=int, default=200, help="in each window")
    parser.add_argument("--rounds", type=int, default=5, help="ticks to take the median of")
    parser.add_argument("--stores", nargs="+", choices=list(STORES), default=list(STORES))
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the stores")
    options = parser.parse_args()
    lines = []
    with tempfile.TemporaryDirectory() as scratch:
        for store in options.stores:
            folders = [Path(options.keep or scratch, f"{store}-{n}") for n in options.windows]
            for folder, windows in zip(folders, options.windows, strict=True):
                prepare(folder, store, windows, options.rows)
            few, many = costs(folders, options.rows, options.rounds)
            lines.append([store, f"{few:.2f}", f"{many:.2f}", f"{many / few:.2f}"])
    headings = ["Store", *(f"{count} windows" for count in options.windows), "Ratio"]
    print_table("CPU seconds of one tick", headings, lines)


if __name__ == "__main__":
    main()
