"""Keep a weak churn model from replacing a good one, though it passes its own audit.

    python examples/mlflow/churn.py

The team calls every customer whose chance of leaving is 0.3 or more, and judges a model by its
F1 score at that threshold. Three versions are registered, on made-up customers: the first, one
that lost two columns, and one that was retrained on more rows. This needs ``skl2onnx``. The store
is the one in MLFLOW_TRACKING_URI, or else ./mlflow.db.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import mlflow
import numpy as np
import pandas as pd
from promote import promote
from scipy.special import expit
from skl2onnx import to_onnx
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

FEATURES = ["tenure", "monthly_fee", "support_calls", "devices"]


def customers(rows, seed):
    rng = np.random.default_rng(seed)
    tenure = rng.integers(1, 73, rows)
    fee = rng.gamma(9, 7, rows).round(2)
    calls = rng.poisson(1.5, rows)
    devices = rng.integers(1, 6, rows)
    risk = expit((14 - tenure) / 15 + (fee - 63) / 28 + (calls - 1.5) / 1.6)
    table = pd.DataFrame(np.column_stack([tenure, fee, calls, devices]), columns=FEATURES)
    return table.assign(churned=(rng.random(rows) < risk).astype(int))


def register(table, columns):
    """Train on some of the columns, and give the new version's number."""
    scaler = make_column_transformer((StandardScaler(), [FEATURES.index(c) for c in columns]))
    values = table[FEATURES].to_numpy(np.float32)
    pipeline = make_pipeline(scaler, LogisticRegression()).fit(values, table["churned"])
    model = to_onnx(pipeline, values[:1], options={"zipmap": False}, target_opset=17)
    with mlflow.start_run():
        logged = mlflow.onnx.log_model(
            model, name="model", registered_model_name="churn", pip_requirements=["onnxruntime"]
        )
    return logged.registered_model_version


with TemporaryDirectory() as folder:
    reference = Path(folder, "reference.csv")
    test = Path(folder, "test.csv")
    customers(3_000, seed=1).to_csv(reference, index=False)
    customers(6_000, seed=2).to_csv(test, index=False)
    for training, columns in [
        (customers(4_000, seed=3), FEATURES),
        (customers(4_000, seed=3), ["tenure", "devices"]),
        (customers(12_000, seed=4), FEATURES),
    ]:
        version = register(training, columns)
        promote("churn", version, reference, test, label="churned", metric="f1", threshold=0.3)

champion = mlflow.MlflowClient().get_model_version_by_alias("churn", "champion")
print(f"The champion is version {champion.version}.")
