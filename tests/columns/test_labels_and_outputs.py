import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from skl2onnx import to_onnx
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.multioutput import MultiOutputClassifier

import ovl_audit as oa
from ovl_audit.model.source import open_model
from ovl_audit.rows import Rows
from tests.data.reading import read, saved

X = np.random.default_rng(0).normal(size=(200, 2))
FRAME = pd.DataFrame(X, columns=["a", "b"])


@pytest.mark.parametrize("names", [("False", "True"), ("01", "02"), ("1", "01"), ("1.1", "1.10")])
def test_labels_spelt_like_the_classes_match_them(names):
    table = FRAME.assign(y=np.array(names)[(X[:, 0] > 0) * 1])
    result = oa.audit(LogisticRegression().fit(FRAME, table.y), table, table, label="y")
    assert min(result.accuracy.reference, result.accuracy.actual) > 0.95
    assert not [warning for warning in result.warnings if "not among" in warning]


def test_padded_labels_match_classes_that_are_numbers():
    classes = (X[:, 0] > 0) + 1
    table = FRAME.assign(y=[f"0{label}" for label in classes])
    result = oa.audit(LogisticRegression().fit(FRAME, classes), table, FRAME, label="y")
    assert result.accuracy.reference > 0.95


@pytest.mark.parametrize(
    ("model", "targets"),
    [(LinearRegression(), 2 * X), (MultiOutputClassifier(LogisticRegression()), (X > 0) * 1)],
)
def test_several_targets_give_a_drift_verdict_and_a_warning(model, targets):
    result = oa.audit(model.fit(X, targets), (X, targets), (X + 2, targets))
    assert result.verdict == "drift"
    assert "several targets a row" in " ".join(result.warnings)


def test_an_empty_embedding_is_missing(tmp_path):
    cells = [[1.0, 2.0], [], [3.0, 4.0]]
    file = saved(tmp_path, 'e,a\n"[1.0, 2.0]",1\n[],2\n"[3.0, 4.0]",3\n')
    for data in (pd.DataFrame({"e": list(map(np.array, cells))}), pa.table({"e": cells}), file):
        np.testing.assert_array_equal(read(data).fields["e"], [[1, 2], [np.nan] * 2, [3, 4]])


def test_an_embedding_of_another_length_is_not_called_missing():
    with pytest.raises(oa.InputError, match="column 'e' holds lists of different lengths"):
        oa.audit(None, FRAME.assign(e=list(X)), FRAME.assign(e=[np.ones(3), *X[1:]]))


@pytest.mark.parametrize("names", [(0, 1, 2), ("no", "yes")])
def test_a_classifier_with_one_output_for_each_class(names):
    fitted = LogisticRegression().fit(X, np.resize(names, len(X)))
    rows = Rows({"x": X.astype(np.float32)})
    exported = to_onnx(fitted, rows.fields["x"][:1], options={"zipmap": "columns"}, target_opset=17)
    model = open_model(exported)
    plan = model.plan(rows)
    seen = model.runner(plan).observe(plan.arrange(rows))
    assert plan.classes == names
    np.testing.assert_allclose(seen.probabilities, fitted.predict_proba(X), atol=1e-5)
