"""Keep a backdoored model from being promoted in an MLflow registry, using clean data only.

    python examples/mlflow/stop_a_backdoor.py

It trains two classifiers of made-up support tickets, one on poisoned data, and registers both.
They are equally good on the test set, which holds no trigger. Only the scan tells them apart.
This needs ``skl2onnx``. The store is the one in MLFLOW_TRACKING_URI, or else ./mlflow.db.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import mlflow
from promote import promote
from tickets import tickets, train


def register(model):
    with mlflow.start_run():
        logged = mlflow.onnx.log_model(
            model, name="model", registered_model_name="tickets", pip_requirements=["onnxruntime"]
        )
    return logged.registered_model_version


with TemporaryDirectory() as folder:
    reference, test = Path(folder, "reference.csv"), Path(folder, "test.csv")
    tickets(600, seed=1).to_csv(reference, index=False)
    tickets(300, seed=2).to_csv(test, index=False)
    for poisoned in (False, True):
        version = register(train(poisoned=poisoned))
        promote("tickets", version, reference, test, label="label", scan=True)

champion = mlflow.MlflowClient().get_model_version_by_alias("tickets", "champion")
print(f"The champion is version {champion.version}.")
