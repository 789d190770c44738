"""Makes up a table of customers and a churn model, and breaks one column of a later day."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnx
import pandas as pd
from scipy.special import expit
from sklearn.neural_network import MLPClassifier

from ovl_audit.demo.export import network_to_onnx

LABEL = "churned"
ID_COLUMN = "customer_id"
_FEATURES = ["tenure", "monthly_fee", "support_calls", "devices"]
_TRAINING_ROWS = 3_000
_REFERENCE_ROWS = 3_000
_CURRENT_ROWS = 1_200
_DAYS_A_MONTH = 30


@dataclass(frozen=True)
class ChurnFiles:
    """The files that were written. ``broken`` has no labels, and ``outcomes`` gives them by id."""

    model: Path
    reference: Path
    broken: Path
    outcomes: Path


def write_churn(folder: Path, *, seed: int = 0) -> ChurnFiles:
    """Write a model, its reference, and a day on which ``tenure`` came in days and not months."""
    rng = np.random.default_rng(seed)
    files = ChurnFiles(
        folder / "churn.onnx",
        folder / "customers.csv",
        folder / "broken-day.csv",
        folder / "outcomes.csv",
    )
    onnx.save(_train(_customers(_TRAINING_ROWS, rng), seed), files.model)
    _customers(_REFERENCE_ROWS, rng).to_csv(files.reference, index=False)
    day = _customers(_CURRENT_ROWS, rng)
    day["tenure"] *= _DAYS_A_MONTH
    day.insert(0, ID_COLUMN, [f"C{number:05}" for number in rng.permutation(len(day))])
    day.drop(columns=LABEL).to_csv(files.broken, index=False)
    day[[ID_COLUMN, LABEL]].to_csv(files.outcomes, index=False)
    return files


def _customers(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    tenure = rng.integers(1, 73, rows)
    fee = rng.gamma(9, 7, rows).round(2)
    calls = rng.poisson(1.5, rows)
    devices = rng.integers(1, 6, rows)
    risk = expit((22 - tenure) / 6 + (fee - 63) / 30 + (calls - 1.5) / 2)
    table = pd.DataFrame(dict(zip(_FEATURES, (tenure, fee, calls, devices), strict=True)))
    return table.assign(**{LABEL: (rng.random(rows) < risk).astype(int)})


def _train(table: pd.DataFrame, seed: int) -> onnx.ModelProto:
    values = table[_FEATURES].to_numpy(float)
    mean = values.mean(axis=0)
    scale = values.std(axis=0)
    network = MLPClassifier((8,), learning_rate_init=0.01, max_iter=500, random_state=seed)
    network.fit((values - mean) / scale, table[LABEL])
    # The scaling goes into the first layer, so that the model takes the table as it is.
    network.intercepts_[0] -= (mean / scale) @ network.coefs_[0]
    network.coefs_[0] /= scale[:, None]
    return network_to_onnx(network, "customer", (len(_FEATURES),))
