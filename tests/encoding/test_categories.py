from functools import reduce

import numpy as np
import pytest
from scipy import stats

from ovl_audit.encoding.novelties import Novelties
from ovl_audit.messages import sentences
from ovl_audit.rows import Rows
from tests.encoding.fitting import encode, fit, moved, text, warnings


def draw(rng, rows, kinds, skew=0.0):
    weights = np.arange(1, kinds + 1) ** -skew
    return {"c": text(f"v{i}" for i in rng.choice(kinds, rows, p=weights / weights.sum()))}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "kinds", "skew"), [(50, 30, 0), (300, 4, 0), (1000, 200, 0), (1000, 500, 1.2)]
)
def test_the_layout_does_not_favour_the_rows_that_it_came_from(rows, kinds, skew):
    rng = np.random.default_rng(0)
    alarms = 0
    for _ in range(60):
        sides = encode(draw(rng, rows, kinds, skew), draw(rng, rows, kinds, skew))
        table = np.array([np.count_nonzero(side, axis=0) for side in sides])
        alarms += stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue < 0.05
    assert alarms <= 7


@pytest.mark.parametrize(("kinds", "skew"), [(1, 0), (4, 0), (100, 0), (500, 1.2)])
def test_a_new_category_is_seen_and_named(kinds, skew):
    rng = np.random.default_rng(1)
    reference, current = draw(rng, 2000, kinds, skew), draw(rng, 2000, kinds, skew)
    current["c"][:200] = "Atlantis"
    [shift] = moved(reference, current)
    assert shift.p_value < 1e-9
    assert shift.shift == pytest.approx(0.1, abs=0.06)
    assert "new" in shift.change
    assert "For example: 'Atlantis' in 'c'" in warnings(fit(reference), current)[0]


def test_width_and_memory_are_bounded():
    encoder = fit({"c": text(f"v{i % 20_000}" for i in range(60_000))})
    assert encoder.width < 100
    assert len(encoder.categories[0].known) == 10_000
    assert "too many categories" in encoder.notes[0].text
    assert encoder.novelties(Rows({"c": text(["v19999"])})).notes() == ()


def test_novelties_merge_exactly():
    rng = np.random.default_rng(2)
    encoder = fit({**draw(rng, 100, 3), "n": rng.normal(size=100)})
    current = Rows({**draw(rng, 3000, 900), "n": rng.choice([1, np.nan, np.inf], 3000)})
    parts = [encoder.novelties(current.take(slice(i, None, 7))) for i in rng.permutation(7)]
    merged = reduce(Novelties.merge, parts)
    assert merged == encoder.novelties(current)
    new, missing, infinite = sentences(merged.notes())
    assert ("more missing" in missing, "more infinite" in infinite) == (True, True)
    assert "at least 200 new," in new
    assert f"'n' ({np.isnan(current.fields['n']).sum():,} of 3,000" in missing
    assert f"'n' ({np.isinf(current.fields['n']).sum():,} of 3,000" in infinite


def test_only_a_rise_in_missing_values_is_noted():
    rng = np.random.default_rng(3)

    def table(shares):
        return {"x": np.where(rng.random((1000, 3)) < shares, np.nan, 1.0)}

    encoder = fit(table([0.1, 0.1, 0.1]))
    [note] = encoder.novelties(Rows(table([0.1, 0.3, 0.0]))).notes()
    [subject] = note.subjects
    assert (note.code, subject[:3]) == ("more_missing", "'1'")


def test_many_columns_give_one_warning_of_each_kind_and_can_keep_their_values_private():
    encoder = fit({f"c{i}": text("ab" * 50) for i in range(30)})
    current = Rows({f"c{i}": text(["Atlantis", None] * 50) for i in range(30)})
    notes = encoder.novelties(current).notes()
    assert [(n.code, len(n.subjects)) for n in notes] == [
        ("new_categories", 30),
        ("more_missing", 30),
    ]
    assert "Atlantis" in " ".join(sentences(notes))
    assert "Atlantis" not in " ".join(sentences(notes, include_data=False))
