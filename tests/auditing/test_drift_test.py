import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from ovl_audit import InputError, drift_test


def normal(*shape, seed=1):
    return np.random.default_rng(seed).normal(size=(2, *shape))


def table(rows, seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": np.arange(rows) + seed * rows,
            "year": 2020 + rng.integers(0, 3, rows),
            "income": rng.lognormal(10, 1, rows),
            "city": rng.choice(["Oslo", "Rome", "Lima"], rows),
        }
    )


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=(100, 4)),
        lambda rng: rng.normal(size=(240, 200)) * (rng.random((240, 200)) < 0.02),
    ],
    ids=["Gaussian", "sparse"],
)
@pytest.mark.slow
def test_false_alarms_stay_near_alpha(draw):
    rng = np.random.default_rng(0)
    results = [drift_test(*np.split(draw(rng), [40]), seed=seed) for seed in range(100)]
    alarms = sum(result.detected for result in results)
    assert binomtest(alarms, len(results), 0.05, alternative="greater").pvalue > 0.2
    assert np.median([result.bulk_p_value for result in results]) > 0.3


def test_significance_alone_decides_on_a_few_hundred_rows():
    results = [drift_test(a, b + 0.1) for a, b in (normal(300, 20, seed=s) for s in range(10))]
    assert sum(result.detected for result in results) >= 5
    assert all(result.detected == (result.p_value <= 0.05) for result in results)


def test_a_significant_but_tiny_shift_is_not_drift():
    reference, current = normal(100_000)
    result = drift_test(reference, current + 0.05)
    assert result.p_value < 0.01
    assert not result.detected
    assert any("sample of 20,000" in warning for warning in result.warnings)
    assert drift_test(reference, current + 0.05, min_effect=0).detected


def test_a_few_extreme_rows_are_drift_below_the_minimum_effect():
    reference, current = normal(5000, 3)
    current[:30] += 12
    result = drift_test(reference, current)
    assert result.detected
    assert result.overlap_estimate > 0.98


def test_twenty_rows_a_side_show_a_large_shift():
    reference, current = normal(20, 5)
    result = drift_test(reference, current + 1)
    assert result.detected
    assert sum("Too few" in warning for warning in result.warnings) == 2


def test_a_blatant_shift_has_a_tiny_p_value_and_overlap():
    reference, current = normal(500, 6, 6, 3)
    result = drift_test(reference, current + 5)
    assert 0 < result.p_value < 1e-50
    assert result.overlap_estimate <= result.overlap_certified < 0.05


@pytest.mark.parametrize(("references", "currents"), [(10_000, 40), (40, 10_000)])
def test_very_different_sizes(references, currents):
    reference, current = normal(10_000, 3, seed=2)
    assert not drift_test(reference[:references], current[:currents]).detected
    assert drift_test(reference[:references], current[:currents] + 0.8).detected


@pytest.mark.parametrize("rows", [1, 3, 8])
def test_a_handful_of_rows_gives_wide_limits(rows):
    reference, current = normal(300, 3)
    result = drift_test(reference, current[:rows])
    assert result.overlap_certified == 1
    assert any(f"Too few current rows ({rows})" in warning for warning in result.warnings)


def test_copies_of_one_row_give_wide_limits():
    reference = normal(1000, 4)[0]
    result = drift_test(reference, np.tile(reference[0], (1000, 1)))
    assert result.overlap_certified > 0.9
    assert any("copies of one another" in warning for warning in result.warnings)


def test_ties_are_not_copies():
    assert drift_test(*normal(1000, 3).round()).warnings == ()


@pytest.mark.parametrize("value", [0.0, 1e17, "same"])
def test_a_constant_column_overlaps_wholly(value):
    frame = pd.DataFrame({"c": [value] * 200})
    result = drift_test(frame, frame)
    assert (result.detected, result.p_value) == (False, 1)
    assert result.overlap_bound == result.overlap_estimate == result.overlap_certified == 1


def test_a_constant_that_starts_to_vary_is_drift():
    result = drift_test(np.ones(300), normal(300)[0])
    assert result.detected
    assert result.overlap_certified < 0.2


def test_a_table_is_judged_without_its_ids_and_in_any_column_order():
    reference, current = table(600, 0), table(600, 1)
    result = drift_test(reference, current)
    assert not result.detected
    assert any("'id'" in warning for warning in result.warnings)
    assert drift_test(reference, current[["city", "income", "year"]]) == result
    assert drift_test(reference, current, columns=["id"]).detected


@pytest.mark.parametrize(
    ("column", "value"), [("income", np.nan), ("income", np.inf), ("city", "Kyiv")]
)
def test_the_column_that_changed_is_named(column, value):
    reference, current = table(600, 0), table(600, 1)
    current.loc[:150, column] = value
    result = drift_test(reference, current)
    assert result.detected
    assert result.features[0].name == column
    assert result.overlap_estimate == pytest.approx(0.75, abs=0.05)


def test_batches_and_repeats_give_the_same_result_and_spare_the_global_state():
    reference, current = normal(400, 3)
    state = np.random.get_state()  # noqa: NPY002
    result = drift_test(reference, current + 0.3)
    assert drift_test(reference, current + 0.3) == result
    batched = drift_test(reference, iter(np.array_split(current + 0.3, 7)))
    assert (batched.p_value, batched.overlap_certified) == (
        result.p_value,
        result.overlap_certified,
    )
    np.testing.assert_equal(np.random.get_state(), state)  # noqa: NPY002


@pytest.mark.parametrize(
    "options",
    [{"alpha": 0}, {"alpha": "5%"}, {"min_effect": 4}, {"seed": -1}, {"columns": ["absent"]}],
)
def test_a_bad_option_is_named(options):
    ((name, value),) = options.items()
    with pytest.raises(InputError, match=value[0] if name == "columns" else name):
        drift_test(table(50, 0), table(50, 1), **options)


def test_one_reference_row_is_refused():
    with pytest.raises(InputError, match="at least 2 reference rows"):
        drift_test(np.ones((1, 3)), np.ones((9, 3)))


def test_half_a_million_rows_moved_by_a_hundredth_of_a_deviation_are_not_drift():
    reference, current = normal(500_000, 10)
    result = drift_test(reference, current + 0.01)
    assert not result.detected
    assert 0 < result.p_value <= 1
    assert result.overlap_estimate > 0.96
