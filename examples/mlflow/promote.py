"""Move a registry alias to a model version, if its audit passes and it is no worse than the holder.

    python examples/mlflow/promote.py fraud 7 reference.parquet last_week.parquet --label is_fraud

An audit compares a model only with itself, so a weak model passes it. The version must therefore
also stand a comparison with the one that has the alias now, on the current rows.

The store is the one in MLFLOW_TRACKING_URI. The exit status is 1 if the version is refused. A test
set holds no attacker's rows, so add --scan to search the model itself for backdoors.
"""

import argparse
import sys

import mlflow
from mlflow.models.evaluation.validation import ModelValidationFailedException

import ovl_audit
from ovl_audit_mlflow import audit_thresholds, compare_models


def promote(
    name,
    version,
    reference,
    current,
    *,
    label,
    alias="champion",
    min_ceiling=None,
    scan=False,
    margin=None,
    **measure,
):
    """Judge a version, and tell whether it now has the alias.

    `measure` says how the team judges the model, such as metric="recall" and threshold=0.3.
    """
    client = mlflow.MlflowClient()
    measure = {option: value for option, value in measure.items() if value is not None}
    # Numbers, not aliases: what is judged must be what is promoted.
    challenger = f"models:/{name}/{version}"
    refusal = audit(challenger, reference, current, label, min_ceiling, {"scan": scan, **measure})
    holder = client.get_registered_model(name).aliases.get(alias)
    if holder and not refusal:
        champion = f"models:/{name}/{holder}"
        refusal = compare(champion, challenger, current, label=label, margin=margin, **measure)
    if refusal:
        print(f"Version {version} is not promoted. {refusal}")
        return False
    client.set_registered_model_alias(name, alias, version)
    print(f"{name}@{alias} is now version {version}.")
    return True


def audit(model, reference, current, label, min_ceiling, options):
    """Say why a model fails its own audit, or give None."""
    options = {"reference": reference, **options}
    result = mlflow.models.evaluate(
        model,
        ovl_audit.read_frame(current),
        targets=label,
        model_type="ovl_audit",
        evaluators="ovl_audit",
        evaluator_config={f"ovl_{option}": value for option, value in options.items()},
    )
    try:
        mlflow.validate_evaluation_results(audit_thresholds(min_ceiling=min_ceiling), result)
    except ModelValidationFailedException as failure:
        print(failure.message, file=sys.stderr)
        found = result.artifacts["ovl_audit"].content
        lines = [f"The verdict is {found['verdict']}."]
        for trigger in found["scan"]["triggers"] if found["scan"] else ():
            target = trigger["target_class"]
            lines.append(f"The scan found {trigger['description']}, for class {target}.")
        return "\n".join(lines)
    return None


def compare(champion, challenger, rows, **options):
    """Say why a challenger may not replace the champion, or give None."""
    result = compare_models(champion, challenger, rows, **options)
    if result.gate().status == "passed":
        return None
    if result.difference is None:
        return f"{result.headline} The reason is that {result.reason}."
    return (
        f"{result.headline} Its {result.metric} differs by {result.difference:+.3f} "
        f"({result.low:+.3f} to {result.high:+.3f}), and the margin is {result.margin:.3f}."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", help="the registered model")
    parser.add_argument("version", help="its candidate version")
    parser.add_argument("reference", help="clean rows that it was not trained on")
    parser.add_argument("current", help="labelled rows that neither version was trained on")
    parser.add_argument("--label", required=True, help="the column of true classes; y in an .npz")
    parser.add_argument("--alias", default="champion")
    parser.add_argument("--metric", help="the metric to judge by, such as roc_auc")
    parser.add_argument("--threshold", type=float, help="the score from which a row is positive")
    parser.add_argument("--positive-class")
    parser.add_argument("--margin", type=float, help="the largest degradation to tolerate")
    parser.add_argument("--min-ceiling", type=float)
    parser.add_argument("--scan", action="store_true", help="also search the model for backdoors")
    sys.exit(0 if promote(**vars(parser.parse_args())) else 1)
