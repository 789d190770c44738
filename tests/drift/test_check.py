import numpy as np
import pytest

from ovl_audit.drift.check import DriftCheck
from ovl_audit.drift.null_floor import BoundWithNullFloor
from ovl_audit.drift.tail import tail_test
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Space

SPACES = Space("input", "input", 30), Space("layer", "hidden", 8), Space("output", "output", 3)


def draw(rng, rows, spaces=SPACES):
    return {space.name: rng.standard_normal((rows, space.width), np.float32) for space in spaces}


def fitted(reference, spaces=SPACES):
    rng = np.random.default_rng(0)
    return DriftCheck(
        tuple(BoundWithNullFloor.fit(space, reference[space.name], rng) for space in spaces)
    )


def totals(check, features):
    return check.count(None, Rows(features=features))


def compare(reference, current):
    check, no_tail = fitted(reference), tail_test(np.ones(9), np.ones(9))
    found = check.compare(reference, current, totals(check, current).norms, no_tail, Settings())
    return found.section


@pytest.fixture
def sides():
    rng = np.random.default_rng(0)
    return draw(rng, 1000), draw(rng, 1000)


def test_clean_rows_have_no_most_separable_space(sides):
    comparison = compare(*sides)
    assert not comparison.drift.detected
    assert comparison.most_separable is None
    assert comparison.drift.tail_p_value == 1
    assert len(comparison.spaces) == 9


def test_a_shift_that_the_model_amplifies_is_placed_inside_it(sides):
    sides[1]["input"][:300] += 0.05
    sides[1]["layer"][:300] += 4
    comparison = compare(*sides)
    assert comparison.most_separable.name == "layer"
    assert 0.68 < comparison.drift.overlap_certified < 0.8


def test_a_plain_shift_is_placed_in_the_input_though_a_layer_shows_it_better(sides):
    sides[1]["input"][:300, 4] = 4
    sides[1]["layer"][:300] += 4
    assert compare(*sides).most_separable.name == "input"


def test_a_shift_that_the_paper_bound_misses_still_has_a_space(sides):
    for side, sign in zip(sides, (1, -1), strict=True):
        side["layer"][:, 1] = sign * side["layer"][:, 0]
    assert compare(*sides).most_separable.name == "layer"


def test_rounding_in_a_models_layers_is_not_drift(sides):
    for side in sides:
        side["layer"] = np.maximum(side["layer"], 0) + np.float32(0.3)
        side["layer"][:, 0] = 0.7
    sides[1]["layer"] = np.nextafter(sides[1]["layer"], np.float32(9))
    drift = compare(*sides).drift
    assert not drift.detected
    assert drift.overlap_estimate > 0.95


def test_summaries_do_not_depend_on_the_batching(sides):
    reference, current = sides
    learned = fitted(reference)
    first, second = (
        totals(learned, {name: rows[part] for name, rows in current.items()})
        for part in (slice(1), slice(1, None))
    )
    for name, whole in totals(learned, current).norms.items():
        merged = second.merge(first).norms[name]
        np.testing.assert_array_equal(merged.counts, whole.counts)
        np.testing.assert_array_equal(merged.largest, whole.largest)
        np.testing.assert_allclose(merged.total, whole.total, atol=1e-9)


@pytest.mark.parametrize(("rows", "width"), [(60, 2000), (500, 3)])
def test_with_no_shift_the_bound_sits_on_its_floor(rows, width):
    rng, spaces = np.random.default_rng(0), [Space("input", "input", width)]
    separations = []
    for _ in range(40):
        (bound,) = fitted(draw(rng, rows, spaces), spaces).spaces
        summary = bound.summarise(draw(rng, 2 * rows, spaces)["input"])
        separations.append([finding.separation for finding in bound.findings(summary, rng)])
    assert np.abs(np.mean(separations, axis=0)).max() < 0.6
    assert np.std(separations, axis=0).max() < 1.6
