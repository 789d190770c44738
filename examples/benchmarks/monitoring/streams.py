"""A stream: a model, a labelled reference in windows, later windows, and their true performance."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import onnxruntime
import pandas as pd

import ovl_audit as oa

SYNTHETIC = ("car_loan", "car_price")
#: Streams of the data folder that set no tuned value.
NEW = ("bank", "beijing", "rain", "traffic")
# A clearly worse window has lost 5 points of accuracy, or has a fifth more error.
CLEAR_FALL = 0.05
CLEAR_RISE = 0.2


class Stream:
    """A folder with ``model.onnx``, ``reference.parquet`` and ``windows.parquet``."""

    def __init__(self, folder: Path, split: str) -> None:
        self.folder, self.split, self.name = folder, split, folder.name
        self.model = folder / "model.onnx"
        self.reference = pd.read_parquet(folder / "reference.parquet")
        self.windows = pd.read_parquet(folder / "windows.parquet")
        self.features = list(self.reference.columns.drop(["label", "window"]))
        self.classifier = pd.api.types.is_integer_dtype(self.reference.label)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        options.log_severity_level = 3
        self._session = onnxruntime.InferenceSession(self.model, options)

    @property
    def tags(self) -> dict[str, str]:
        """What the tables group by."""
        origin = "synthetic" if self.name in SYNTHETIC else "real"
        task = "classification" if self.classifier else "regression"
        return {"stream": self.name, "split": self.split, "kind": f"{origin} {task}"}

    def fit(self, reference: pd.DataFrame) -> oa.Baseline:
        """Fit a baseline, on the reference's windows if it has any."""
        options = {"window_column": "window"} if "window" in reference else {}
        return oa.Baseline.fit(self.model, reference, label="label", progress=False, **options)

    def later(self) -> Iterator[tuple[int, pd.DataFrame]]:
        """Give the later windows in order."""
        for window, rows in self.windows.groupby("window"):
            yield window, rows.reset_index(drop=True)

    def outputs(self, rows: pd.DataFrame) -> dict[str, np.ndarray]:
        """Run the model apart from the audit: ``predicted``, and a ``score_`` for each class."""
        found = self._session.run(None, {"x": rows[self.features].to_numpy(np.float32)})
        scores = found[1].T if self.classifier else ()
        return {"predicted": found[0].ravel()} | {f"score_{k}": s for k, s in enumerate(scores)}

    def truth(self, rows: pd.DataFrame) -> float:
        """Give the accuracy or the MAE on labelled rows."""
        miss = np.abs(self.outputs(rows)["predicted"] - rows.label.to_numpy(np.float64))
        return float(np.mean(miss == 0 if self.classifier else miss))

    @cached_property
    def reference_truth(self) -> float:
        """The accuracy or the MAE on the whole reference."""
        return self.truth(self.reference)

    def is_fine(self, truth: float) -> bool:
        """Tell whether a window is no worse than the worst reference window."""
        usual = self._reference_truths
        return truth >= min(usual) if self.classifier else truth <= max(usual)

    def is_clearly_worse(self, truth: float) -> bool:
        """Tell whether a window is not fine, and well on the bad side of the reference."""
        if self.classifier:
            return not self.is_fine(truth) and truth <= self.reference_truth - CLEAR_FALL
        return not self.is_fine(truth) and truth >= self.reference_truth * (1 + CLEAR_RISE)

    @cached_property
    def _reference_truths(self) -> list[float]:
        return [self.truth(rows) for _, rows in self.reference.groupby("window")]


def load_streams(folder: Path, split: str) -> list[Stream]:
    """Open every stream in a folder."""
    folders = (path for path in sorted(folder.iterdir()) if path.is_dir())
    return [Stream(path, "new" if path.name in NEW else split) for path in folders]
