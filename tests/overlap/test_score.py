import numpy as np
import pytest
from hypothesis import given

from ovl_audit.errors import InputError
from ovl_audit.overlap.score import overlap_score
from tests.overlap import plain
from tests.overlap.samples import NORMS, ks, norms, pairs

variants = pytest.mark.parametrize("iterative", [False, True])
every_norm = pytest.mark.parametrize("norm", NORMS)


@pytest.fixture
def samples():
    rng = np.random.default_rng(0)
    return rng.normal(1, 1, (20, 5)), rng.normal(size=(15, 5)) * rng.lognormal(0, 1.5, (15, 1))


@given(pairs(), norms, ks)
def test_agrees_with_the_plain_version(pair, norm, k):
    found = overlap_score(*pair, norm=norm, k=k)
    np.testing.assert_allclose(found, plain.score(*pair, norm, k), rtol=0, atol=1e-12)


@given(pairs(), norms, ks)
def test_the_iterative_score_agrees_with_the_plain_version(pair, norm, k):
    found = overlap_score(*pair, norm=norm, k=k, iterative=True)
    np.testing.assert_allclose(found, plain.iterative_score(*pair, norm, k), rtol=0, atol=1e-12)


def test_the_defaults_agree_too(samples):
    np.testing.assert_allclose(overlap_score(*samples), plain.score(*samples), atol=1e-12)
    iterative = overlap_score(*samples, iterative=True)
    np.testing.assert_allclose(iterative, plain.iterative_score(*samples), atol=1e-12)


@variants
@every_norm
def test_a_score_ignores_its_batch(samples, norm, iterative):
    clean, rows = samples

    def first(batch):
        return overlap_score(clean, batch, norm=norm, iterative=iterative)[0]

    alone = first(rows[:1])
    assert alone == first(rows) == first(np.repeat(rows[:1], 5000, axis=0))
    assert alone == first([rows[0], np.full(5, 1e308)])


@every_norm
def test_higher_is_more_normal(samples, norm):
    scores = overlap_score(samples[0], np.outer([1, 5, 50, 1e308], np.ones(5)), norm=norm)
    assert np.all(np.diff(scores) < 0)
    assert scores[-1] == pytest.approx(0, abs=1e-12)


@variants
@every_norm
@pytest.mark.parametrize("factor", [1e-300, 1e-25, 1e25, 1e300])
def test_magnitude_does_not_matter(samples, factor, norm, iterative):
    clean, rows = samples
    expected = overlap_score(clean, rows, norm=norm, iterative=iterative)
    found = overlap_score(clean * factor, rows * factor, norm=norm, iterative=iterative)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_all_zero_clean_rows():
    assert overlap_score(np.zeros(4), [0, 5e-324, 1, 1e308]).tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("dtype", ["u1", "f2", "f4"])
def test_narrow_types_and_pictures(dtype):
    clean, rows = np.random.default_rng(1).integers(0, 256, (2, 8, 4, 4)).astype(dtype)
    np.testing.assert_allclose(overlap_score(clean, rows), plain.score(clean, rows), atol=1e-12)


@variants
def test_with_labels_a_row_gets_its_best_score_against_any_class(samples, iterative):
    clean, rows = samples
    labels = np.resize(["cat", "dog", "owl"], len(clean))
    each = [overlap_score(clean[labels == name], rows, iterative=iterative) for name in set(labels)]
    together = overlap_score(clean, rows, labels=labels, iterative=iterative)
    assert together.tolist() == np.max(each, axis=0).tolist()


@pytest.mark.parametrize(
    ("labels", "cause"), [([0, 1], "each of the 3"), ([0, None, 1], "missing")]
)
def test_labels_must_cover_the_reference(labels, cause):
    with pytest.raises(InputError, match=cause):
        overlap_score([1, 2, 3], [2], labels=labels)
