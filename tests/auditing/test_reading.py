import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa

X = np.random.default_rng(0).integers(9, size=(205, 3)).astype(float)


@pytest.mark.parametrize("options", [{}, {"missing_values": ["3"]}])
@pytest.mark.parametrize(
    "rows", [X[200:], X[200:].astype(">f4"), X[200:].astype(int), np.ma.masked_equal(X[200:], 3)]
)
def test_an_array_scores_as_it_does_in_a_dict(rows, options):
    baseline = oa.Baseline.fit(None, X[:200], **options)
    pd.testing.assert_frame_equal(baseline.score_rows(rows), baseline.score_rows({"x": rows}))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (X[:0], "no rows"),
        (X[:, :0], "no columns"),
        (np.array(1.0), "single value"),
        (X[:, :2], "rows of shape"),
        (X.astype(complex), "complex"),
    ],
)
def test_an_unusable_array_is_refused_with_the_cause(rows, message):
    with pytest.raises(oa.InputError, match=message):
        oa.Baseline.fit(None, X).score_rows(rows)
