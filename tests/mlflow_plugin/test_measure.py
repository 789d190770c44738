"""MLflow's own pos_label and sample_weights say how an audit measures."""

import numpy as np
import pytest
from sklearn.metrics import recall_score

import ovl_audit as oa
from tests.mlflow_plugin.stores import evaluate, findings
from tests.performance.churn import Churn, customers

REFERENCE = customers(400, 0)
CURRENT = customers(400, 1)
WEIGHTS = CURRENT.pop("value").to_numpy()


def predict(rows):
    return Churn().predict(rows)


def evaluated(reference, **config):
    config |= {"pos_label": "stayed", "ovl_metric": "recall"}
    arguments = {"targets": "y", "model_type": "classifier", "config": config}
    return evaluate(predict, CURRENT, reference, **arguments)[0]


def recall(rows, weights=None):
    return recall_score(rows["y"], predict(rows), pos_label="stayed", sample_weight=weights)


def test_weights_on_both_sides_weigh_everything(client):
    logged = evaluated(REFERENCE, sample_weights=WEIGHTS, ovl_weight_column="value").metrics
    assert logged["ovl/performance_actual"] == pytest.approx(recall(CURRENT, WEIGHTS))
    assert logged["ovl/performance_reference"] == pytest.approx(recall(REFERENCE, REFERENCE.value))


def test_weights_on_one_side_weigh_only_the_measured_values(client):
    result = evaluated(REFERENCE.drop(columns="value"), sample_weights=WEIGHTS)
    assert result.metrics["ovl/performance_actual"] == pytest.approx(recall(CURRENT, WEIGHTS))
    assert result.metrics["ovl/performance_estimate"] == pytest.approx(recall(CURRENT))
    assert "ovl_weight_column" in findings(result)["warnings"][0]


def test_weights_of_the_wrong_length_are_refused(client):
    with pytest.raises(oa.InputError, match="400 numbers"):
        evaluated(REFERENCE, sample_weights=np.ones(3))
