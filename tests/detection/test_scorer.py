import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from ovl_audit.detection.scorer import RESIDUAL_WIDTH, DistanceScorer
from ovl_audit.errors import InputError
from ovl_audit.spaces import Space
from ovl_audit.storage.archive import read_archive, write_archive
from tests.detection.samples import CLEAN, clustered, scorer_of, split_codes

LAYERS = (
    Space("input", "input", 3072),
    Space("early", "hidden", 20),
    Space("late", "hidden", 300),
    Space("output", "output", 4),
)


def layered(rng, rows):
    features = {s.name: rng.normal(size=(rows, s.width)).astype(np.float32) for s in LAYERS}
    return features | {"late": features["late"].clip(0)}, rng.integers(4, size=rows)


@pytest.mark.parametrize("kind", CLEAN)
def test_held_out_scores_look_like_fresh_ones_or_slightly_worse(kind):
    p_values = []
    for seed in range(60):
        matrix, labels = CLEAN[kind](np.random.default_rng(seed), 299)
        known, new = split_codes(labels, 99)
        scorer = scorer_of(matrix[:99], known)
        p_values.append(scorer.p_values(scorer.score({"input": matrix[99:]}, new)))
    assert 0.49 < np.mean(p_values) < 0.6
    assert 0.015 < np.mean(np.array(p_values) <= 0.05) < 0.058


@pytest.mark.parametrize("space", LAYERS, ids=lambda space: space.name)
def test_a_row_that_is_odd_in_any_one_space_stands_out(space):
    rng = np.random.default_rng(0)
    scorer = DistanceScorer.fit(LAYERS, *layered(rng, 100), seed=0)
    features, classes = layered(rng, 100)
    features[space.name][:10] = 8 * features[space.name][:10] + 8
    scores, residuals = scorer.score_with_residuals(features, classes)
    assert roc_auc_score(np.arange(100) >= 10, scores) == 1
    assert residuals.shape[1] <= RESIDUAL_WIDTH
    assert residuals.dtype == np.float32


@pytest.mark.parametrize("with_classes", [True, False])
def test_a_stored_scorer_scores_the_same_in_any_batches(tmp_path, with_classes):
    rng = np.random.default_rng(0)
    features, classes = layered(rng, 60)
    scorer = DistanceScorer.fit(LAYERS, features, classes if with_classes else None, seed=0)
    write_archive(scorer, tmp_path / "scorer.json", version=1)
    restored = read_archive(DistanceScorer, tmp_path / "scorer.json", version=1)
    features, classes = layered(rng, 9)
    alone = [
        restored.score({name: matrix[[row]] for name, matrix in features.items()}, classes[[row]])
        for row in range(9)
    ]
    together = scorer.score(features, classes)
    assert np.concatenate(alone) == pytest.approx(together, rel=1e-12)


def test_a_new_class_is_unusual_unless_new_classes_are_common():
    mean_p = {}
    for count in (5, 400):
        matrix, labels = clustered(np.random.default_rng(0), 700, classes=count)
        known, new = split_codes(labels, 500)
        scorer = scorer_of(matrix[:500], known)
        rows = np.flatnonzero(new < 0) if count > 5 else np.arange(200)
        scores = scorer.score({"input": matrix[500:][rows]}, np.full(len(rows), -1))
        mean_p[count] = scorer.p_values(scores).mean()
        assert bool(scorer.notes) == (count > 5)
    assert mean_p[5] < 0.1 < mean_p[400]


@pytest.mark.parametrize("rows", [2, 3, 20])
@pytest.mark.parametrize("classes", [None, "one", "all different"])
@pytest.mark.parametrize("spread", [0, 1])
def test_tiny_and_constant_references_rank_a_far_row_last(rows, classes, spread):
    reference = spread * np.random.default_rng(0).normal(size=(rows, 3)).astype(np.float32)
    codes = {None: None, "one": np.zeros(rows, int), "all different": np.arange(rows)}[classes]
    scorer = scorer_of(reference, codes)
    current = np.float32([reference[0], [1e3] * 3, [3e38] * 3])
    scores, residuals = scorer.score_with_residuals(
        {"input": current}, None if codes is None else np.zeros(3, int)
    )
    assert 1 >= scores[0] > scores[1] > scores[2] > 0
    assert np.isfinite(residuals).all()
    assert scorer.p_values(scores)[1] == 1 / (rows + 1)


def test_one_row_and_missing_classes_are_refused():
    with pytest.raises(InputError, match="at least 2 reference rows"):
        scorer_of(np.ones((1, 3)))
    matrix, labels = clustered(np.random.default_rng(0), 50)
    with pytest.raises(InputError, match="had classes"):
        scorer_of(matrix, labels).score({"input": matrix}, None)


def test_overconfidence_counts_against_a_row_more_than_equal_doubt():
    rng = np.random.default_rng(0)
    classes = rng.integers(3, size=300)
    logits = rng.normal(size=(300, 3)) + 10 * np.eye(3)[classes]
    scorer = DistanceScorer.fit([Space("output", "output", 3)], {"output": logits}, classes, seed=0)
    sure, unsure = scorer.score({"output": np.array([[13, 0, 0], [7, 0, 0]])}, np.zeros(2, int))
    assert sure < 0.9 * unsure


def test_a_change_of_pattern_shows_through_changes_of_strength():
    rng = np.random.default_rng(0)
    rows = (1 + 0.1 * rng.normal(size=(500, 32))) * rng.lognormal(size=(500, 1))
    rows[400:, :3] *= 1.6
    scorer = DistanceScorer.fit([Space("late", "hidden", 32)], {"late": rows[:100]}, None, seed=0)
    scores = scorer.score({"late": np.vstack([rows[100:], 1e6 * rows[0], 0 * rows[0]])}, None)
    assert roc_auc_score(np.arange(400) < 300, scores[:400]) > 0.95
    assert scorer.p_values(scores[400:]).tolist() == [1 / 101] * 2
