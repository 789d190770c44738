"""What an exported file costs for one row, and how closely it follows ``score_rows``."""

import tempfile
import time
from pathlib import Path

import numpy as np
import onnxruntime

from examples.benchmarks.harness import argument_parser, print_table
from ovl_audit import Baseline

REFERENCE_ROWS = 500
CURRENT_ROWS = 500
ROUNDS = 40
REQUESTS_A_ROUND = 5


def cifar(data: Path) -> np.ndarray:
    x = np.load(data / "images" / "cifar10_lossless.npz")["x"][: REFERENCE_ROWS + CURRENT_ROWS]
    return np.ascontiguousarray(x.transpose(0, 3, 1, 2)) / np.float32(255)


def mnist(data: Path) -> np.ndarray:
    x = np.load(data / "images" / "mnist_test.npz")["x"][: REFERENCE_ROWS + CURRENT_ROWS]
    return x[:, None].astype(np.float32)


MODELS = {
    "resnet56_cifar10": cifar,
    "torch_cifar10_cnn": lambda data: 2 * cifar(data) - 1,
    "zoo_mnist8": mnist,
}


def server(path: Path):
    """Give a function that answers one row, on one thread."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options)
    name = session.get_inputs()[0].name
    return lambda row: session.run(None, {name: row[None]})


def milliseconds(servers, row: np.ndarray) -> np.ndarray:
    """Give each server's median CPU time for a row. They take turns, to share any disturbance."""
    times = np.empty((ROUNDS, len(servers)))
    for lap in times:
        for at, serve in enumerate(servers):
            serve(row)
            start = time.process_time()
            for _ in range(REQUESTS_A_ROUND):
                serve(row)
            lap[at] = time.process_time() - start
    return 1000 * np.median(times, axis=0) / REQUESTS_A_ROUND


def measure(path: Path, x: np.ndarray, folder: Path) -> list[object]:
    reference, current = np.split(x, [REFERENCE_ROWS])
    baseline = Baseline.fit(path, reference, threads=1, progress=False)
    exported = server(baseline.export_onnx(folder / path.name))
    served = np.array([exported(row)[-1].item() for row in current])
    differences = np.abs(served - baseline.score_rows(current)["p_value"])
    plain, guarded = milliseconds([server(path), exported], current[0])
    same = int(np.sum(differences < 1e-6))
    return [path.stem, plain, guarded, guarded / plain, f"{same}/{len(current)}", differences.max()]


def main() -> None:
    data = argument_parser(__doc__).parse_args().data
    header = ["Model", "Plain, ms", "Exported, ms", "Ratio", "Equal p-values", "Largest difference"]
    with tempfile.TemporaryDirectory() as folder:
        rows = (
            measure(data / "models" / f"{name}.onnx", images(data), Path(folder))
            for name, images in MODELS.items()
        )
        print_table("One row", header, rows)


if __name__ == "__main__":
    main()
