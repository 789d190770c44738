"""False alerts on steady streams, and the delay to an alert after a small fall that lasts.

Each stream has a fresh reference. Its windows are audited once; since the law of the labels is
known, each run through a history then draws new labels for them. Runs on one stream share its
reference and its features, so only ``--repeats`` adds independent evidence.
"""

import tempfile
from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from skl2onnx import to_onnx
from sklearn.linear_model import LinearRegression, LogisticRegression

import ovl_audit as oa
from examples.benchmarks.harness import print_table
from examples.benchmarks.monitoring.estimates import LABELS, requested
from examples.benchmarks.monitoring.streams import Stream
from examples.benchmarks.monitoring.tables import Record, share

ROWS = 1000
REFERENCE_WINDOWS = 6
STEADY_WINDOWS = 20
# A fall starts after BEFORE_FALL steady windows and lasts for AFTER_FALL.
BEFORE_FALL, AFTER_FALL = 5, 10
STREAMS_OF_A_KIND = 2
LABEL_DRAWS = 2
WEIGHTS = np.array([1.5, -1.0, 1.0])
COLUMNS = ["a", "b", "c"]
# The standard deviation of a window's mean, in those of a row.
WANDER = {"independent rows": 0.0, "wandering means": 0.2}
MODES = ("no labels", f"{LABELS} labels", "all labels")
# A fall is a relative rise in the mean loss. Each is below two standard errors of one window's
# labels (all of them, or the sample), so that a window alone seldom shows it.
FALLS = {
    "classification": {MODES[0]: 0.10, MODES[1]: 0.25, MODES[2]: 0.10},
    "regression": {MODES[0]: 0.04, MODES[1]: 0.12, MODES[2]: 0.04},
}


@dataclass(frozen=True)
class Law:
    """How features and labels are drawn."""

    task: str
    wander: float
    rng: np.random.Generator

    def features(self, harder: bool = False) -> np.ndarray:
        """Draw a window. Harder rows give the fall that can be seen with no labels."""
        x = self.rng.normal(self.rng.normal(0, self.wander, 3), size=(ROWS, 3))
        if harder and self.task == "classification":
            x *= 0.86
        elif harder:
            x[:, 0] += np.log1p(FALLS[self.task][MODES[0]]) / 0.3
        return x.astype(np.float32)

    def labels(self, x: np.ndarray, fall: float = 0.0) -> np.ndarray:
        """Draw labels on which the best model's mean loss is ``1 + fall`` times the usual."""
        signal = x @ WEIGHTS
        if self.task == "regression":
            return signal + self.rng.normal(0, np.exp(0.3 * x[:, 0]) * (1 + fall))
        wrong = self.rng.random(len(x)) < expit(-np.abs(signal)) * (1 + fall)
        return ((signal > 0) ^ wrong).astype(np.int64)


def simulation(streams: Sequence[Stream], options: Namespace) -> None:
    """Print both tables. The real streams play no part."""
    rng = np.random.default_rng(options.seed)
    steady, falls = [], []
    with tempfile.TemporaryDirectory() as scratch:
        for task, kind in product(FALLS, WANDER):
            law = Law(task, WANDER[kind], rng)
            model = _train(law, Path(scratch, f"{task} {kind}.onnx"))
            for _ in range(STREAMS_OF_A_KIND * options.repeats):
                for record in _runs(law, model):
                    (falls if "delay" in record else steady).append(record | {"kind": kind})
    _print_steady(pd.DataFrame(steady))
    _print_falls(pd.DataFrame(falls))


def _train(law: Law, path: Path) -> Path:
    x = np.concatenate([law.features() for _ in range(20)])
    classifier = law.task == "classification"
    model = (LogisticRegression() if classifier else LinearRegression()).fit(x, law.labels(x))
    exported = to_onnx(model, x[:1], options={"zipmap": False} if classifier else None)
    path.write_bytes(exported.SerializeToString())
    return path


def _runs(law: Law, model: Path) -> Iterator[Record]:
    x = np.concatenate([law.features() for _ in range(REFERENCE_WINDOWS)])
    reference = pd.DataFrame(x, columns=COLUMNS).assign(
        label=law.labels(x), window=np.arange(len(x)) // ROWS
    )
    baseline = oa.Baseline.fit(
        model, reference, label="label", window_column="window", progress=False
    )

    def audited(count: int, harder: bool) -> list[tuple[np.ndarray, Any]]:
        drawn = (law.features(harder) for _ in range(count))
        return [(x, baseline.audit(pd.DataFrame(x, columns=COLUMNS))) for x in drawn]

    steady, harder = audited(STEADY_WINDOWS, False), audited(AFTER_FALL, True)
    for mode, fall in FALLS[law.task].items():
        tags = {"task": law.task, "mode": mode}
        unlabelled = mode == MODES[0]
        for _ in range(1 if unlabelled else LABEL_DRAWS):
            usual = [(result, law.labels(x)) for x, result in steady]
            yield tags | {"alerts": sum(_alerts(usual, mode))}
            if unlabelled:
                fallen = [(result, law.labels(x)) for x, result in harder]
            else:
                fallen = [(result, law.labels(x, fall)) for x, result in steady[-AFTER_FALL:]]
            alerts = _alerts(usual[:BEFORE_FALL] + fallen, mode)[BEFORE_FALL:]
            yield tags | {
                "fall": fall,
                "alone": np.mean([_alerts([window], mode)[0] for window in fallen]),
                "caught": any(alerts),
                "delay": alerts.index(True) + 1 if any(alerts) else np.nan,
            }


def _alerts(windows: Sequence[tuple[Any, np.ndarray]], mode: str) -> list[bool]:
    """Tell which windows alerted at the time: on arrival, or when their labels came."""
    history, alerts = oa.History(), []
    for number, (result, labels) in enumerate(windows):
        history.add(result, name=f"w{number}")
        alert = history.windows[-1].alert
        if mode != MODES[0]:
            given = labels if mode == MODES[2] else requested(result, labels)
            alert = history.add_labels(f"w{number}", given).alert or alert
        alerts.append(alert is not None)
    return alerts


def _print_steady(runs: pd.DataFrame) -> None:
    pooled = runs.assign(task="**both**", kind="**both**")
    lines = []
    for names, rows in pd.concat([runs, pooled]).groupby(["task", "kind", "mode"], sort=False):
        windows, alerts = len(rows) * STEADY_WINDOWS, int(rows.alerts.sum())
        lines.append([*names, windows, alerts, 100 * alerts / windows])
    header = ["Task", "Stream", "Labels", "Windows", "False alerts", "Per 100 windows"]
    print_table("Simulation: steady streams", header, lines)


def _print_falls(runs: pd.DataFrame) -> None:
    groups = runs.groupby(["task", "kind", "mode", "fall"], sort=False)
    lines = (
        [
            *names,
            f"{fall:.0%}",
            f"{rows.alone.mean():.0%}",
            share("caught")(rows),
            f"{rows.delay.median():g}" if rows.caught.any() else "",
        ]
        for (*names, fall), rows in groups
    )
    header = ["Task", "Stream", "Labels", "More loss", "A window alone alerts"]
    header += [f"Caught in {AFTER_FALL} windows", "Median windows to the alert"]
    print_table("Simulation: lasting falls", header, lines)
