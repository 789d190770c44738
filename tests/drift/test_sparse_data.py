import numpy as np
import pandas as pd
import pytest

from ovl_audit import drift_test


def rare_flags(seed):
    return (np.random.default_rng(seed).random((2, 100, 60)) < 0.01).astype(np.float32)


@pytest.mark.slow
def test_rare_flags_are_not_drift():
    results = [drift_test(*rare_flags(seed)) for seed in range(30)]
    assert sum(result.detected for result in results) <= 3
    assert sum(result.tail_p_value <= 0.05 for result in results) <= 3
    assert np.mean([result.bulk_p_value for result in results]) > 0.42


def test_a_flag_that_wakes_among_rare_flags_is_drift():
    reference, current = rare_flags(0)
    reference[:, 0], current[:20, 0] = 0, 1
    assert drift_test(reference, current).detected


def test_a_new_category_among_rare_flags_is_drift():
    reference, current = (pd.DataFrame(rows).add_prefix("flag") for rows in rare_flags(0))
    reference["kind"], current["kind"] = ["a", "b"] * 50, ["a", "b"] * 42 + ["c"] * 16
    assert drift_test(reference, current).detected
