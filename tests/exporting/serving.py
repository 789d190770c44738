"""Serves an exported file with onnxruntime alone, and compares it with its baseline."""

import numpy as np
import onnx
import onnxruntime as ort

import ovl_audit as oa


def fit(model, reference, **options):
    return oa.Baseline.fit(model, reference, threads=1, progress=False, **options)


def serve(model, **inputs):
    """Give every output of a file or a ``ModelProto``, by name and in order."""
    settings = ort.SessionOptions()
    settings.intra_op_num_threads = 1
    settings.log_severity_level = 4
    content = model.SerializeToString() if isinstance(model, onnx.ModelProto) else model
    session = ort.InferenceSession(content, settings)
    names = [output.name for output in session.get_outputs()]
    return dict(zip(names, session.run(None, inputs), strict=True))


def assert_same_scores(served, expected, tolerance=1e-4):
    """Allow only what rounding does: now and then a row changes places with a reference row."""
    np.testing.assert_allclose(served["ovl_row_score"], expected["row_score"], atol=tolerance)
    differences = np.abs(served["ovl_p_value"] - expected["p_value"])
    assert np.mean(differences > tolerance) <= 0.02
    assert differences.max() < 0.02 + tolerance


def assert_exports(model, reference, current, folder, inputs=None, **options):
    """Export, and check the file on the current rows, which ``inputs`` holds as they are fed."""
    inputs = inputs or {"x": current}
    baseline = fit(model, reference, **options)
    path = baseline.export_onnx(folder / "guarded.onnx")
    onnx.checker.check_model(path, full_check=True)
    served = serve(path, **inputs)
    own = serve(model, **inputs)
    assert list(served) == [*own, "ovl_row_score", "ovl_p_value"]
    for name, values in own.items():
        if isinstance(values, np.ndarray) and values.dtype.kind == "f":
            np.testing.assert_allclose(served[name], values, rtol=1e-5, atol=1e-6)
        else:
            assert np.array_equal(served[name], values)
    assert_same_scores(served, baseline.score_rows(current))
    return served
