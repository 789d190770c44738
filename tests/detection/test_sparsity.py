import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from ovl_audit.detection.sparsity import sparsity_correction, unsampled_columns
from tests.detection.samples import scorer_of
from tests.detection.test_second_pass import both_passes, flags


def bits(rng, rows, shares):
    return (rng.random((rows, len(shares))) < shares).astype(np.float32)


def words(rng, rows):
    return bits(rng, rows, 0.5 / np.arange(1, 201))


SOURCES = {
    "rare flags": lambda rng, rows: bits(rng, rows, np.full(100, 0.005)),
    "one-hot": lambda rng, rows: np.eye(80, dtype=np.float32)[rng.integers(80, size=rows)],
    "bag of words": words,
}


@pytest.mark.parametrize("source", SOURCES)
def test_clean_sparse_rows_keep_the_level_in_both_passes(source):
    rng, firsts, seconds, alarms = np.random.default_rng(0), [], [], 0
    for _ in range(20):
        reference, current = SOURCES[source](rng, 100), SOURCES[source](rng, 200)
        first, _, p_values = both_passes(reference, None, current, None)
        firsts.append(scorer_of(reference, None).p_values(first))
        seconds.append(p_values)
        alarms += flags(p_values, 100, 0.05).any()
    assert np.mean(np.array(firsts) <= 0.05) < 0.065
    assert np.mean(np.array(seconds) <= 0.05) < 0.065
    assert alarms <= 2


def test_a_word_that_the_reference_lacks_is_still_found_as_a_trigger():
    rng = np.random.default_rng(0)
    reference, current = words(rng, 300), words(rng, 1000)
    is_poison = np.arange(1000) < 100
    reference[:, -1], current[:, -1] = 0, is_poison
    _, final, _ = both_passes(reference, None, current, None)
    assert roc_auc_score(is_poison, -final) > 0.97


def test_dense_data_is_left_alone():
    rows = np.random.default_rng(0).normal(size=(50, 30))
    rows[:, 0] = 1
    assert (sparsity_correction(rows) == 1).all()
    assert not unsampled_columns(rows, rows).any()
