"""Move a registry alias to a model version, but only if its audit passes.

    python examples/mlflow/promote.py fraud 7 reference.parquet last_week.parquet --label is_fraud

The store is the one in MLFLOW_TRACKING_URI. The exit status is 1 if the audit fails. A test set
holds no attacker's rows, so add --scan to search the model itself for backdoors.
"""

import argparse
import sys

import mlflow
from mlflow.models.evaluation.validation import ModelValidationFailedException

import ovl_audit
from ovl_audit_mlflow import audit_thresholds


def promote(
    name, version, reference, current, *, label, alias="champion", min_ceiling=None, scan=False
):
    """Audit a version, and tell whether it now has the alias."""
    result = mlflow.models.evaluate(
        # A number, not an alias: what is audited must be what is promoted.
        f"models:/{name}/{version}",
        ovl_audit.read_frame(current),
        targets=label,
        model_type="ovl_audit",
        evaluators="ovl_audit",
        evaluator_config={"ovl_reference": reference, "ovl_scan": scan},
    )
    try:
        mlflow.validate_evaluation_results(audit_thresholds(min_ceiling=min_ceiling), result)
    except ModelValidationFailedException as failure:
        found = result.artifacts["ovl_audit"].content
        print(f"Version {version} is not promoted. The verdict is {found['verdict']}.")
        for trigger in found["scan"]["triggers"] if found["scan"] else ():
            print(f"The scan found {trigger['description']}, for class {trigger['target_class']}.")
        print(failure.message, file=sys.stderr)
        return False
    mlflow.MlflowClient().set_registered_model_alias(name, alias, version)
    print(f"{name}@{alias} is now version {version}.")
    return True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", help="the registered model")
    parser.add_argument("version", help="its candidate version")
    parser.add_argument("reference", help="clean rows that it was not trained on")
    parser.add_argument("current", help="the rows to audit")
    parser.add_argument("--label", required=True, help="the column of true classes; y in an .npz")
    parser.add_argument("--alias", default="champion")
    parser.add_argument("--min-ceiling", type=float)
    parser.add_argument("--scan", action="store_true", help="also search the model for backdoors")
    sys.exit(0 if promote(**vars(parser.parse_args())) else 1)
