import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

from ovl_audit.detection.conformal import conformal_p_values, flag_threshold, score_threshold
from ovl_audit.errors import InputError
from ovl_audit.messages import sentences


@given(st.lists(st.integers(1, 200), min_size=1, max_size=60), st.sampled_from([0.0513, 0.3017]))
def test_false_discovery_control_matches_scipy(ranks, level):
    p_values = np.array(ranks) / 200
    distinct, counts = np.unique(p_values, return_counts=True)
    threshold, _ = flag_threshold(
        distinct[::-1], counts[::-1], level=level, control="fdr", calibration_size=199
    )
    assert np.array_equal(p_values <= threshold, false_discovery_control(p_values) <= level)


@given(st.lists(st.integers(1, 9), min_size=1, max_size=50), st.sampled_from([0.05, 0.1, 0.5]))
def test_the_score_threshold_agrees_with_the_p_values(tenths, alpha):
    calibration, scores = np.array(tenths) / 10, np.arange(1, 21) / 20
    expected = conformal_p_values(calibration, scores) <= alpha
    assert np.array_equal(scores < score_threshold(calibration, alpha), expected)


@pytest.mark.parametrize(
    ("control", "level", "size", "advice"),
    [
        ("fpr", 0.01, 98, "at least 99 reference rows"),
        ("fpr", 0.01, 99, None),
        ("fdr", 0.05, 18, "at least 19 reference rows"),
        ("fdr", 0.05, 99, "at least 200 of the 1,000 current rows"),
        ("fdr", 0.05, 399, None),
    ],
)
def test_a_reference_too_small_for_the_level_is_named(control, level, size, advice):
    _, notes = flag_threshold(
        np.ones(1), np.array([1000]), level=level, control=control, calibration_size=size
    )
    assert [advice in note for note in sentences(notes)] == ([True] if advice else [])


@pytest.mark.parametrize(("level", "control"), [(0, "fdr"), (np.nan, "fpr"), (0.1, "fwer")])
def test_bad_options_are_refused(level, control):
    with pytest.raises(InputError, match="flagging"):
        flag_threshold(np.ones(1), np.ones(1), level=level, control=control, calibration_size=9)
