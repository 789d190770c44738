"""What the check hands to the report, and what it holds back."""

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from tests.backdoor import images as p

SECRET = 7654.321


def table(rows, seed):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, 5)), columns=list("abcde"))


def holding(*columns):
    current = table(300, seed=1)
    current.loc[:60, list(columns)] = SECRET
    return current


@pytest.fixture(scope="module")
def fitted():
    def model(x):
        return ((x.a > 0) | ((x.d == SECRET) & (x.e == SECRET))).astype(int)

    return oa.Baseline.fit(model, table(400, seed=0))


@pytest.mark.parametrize("include_data", [True, False])
def test_a_dismissal_quotes_values_only_if_data_is_included(fitted, include_data, tmp_path):
    result = fitted.audit(holding("a"), include_data=include_data)
    [warning] = [warning for warning in result.warnings if "not counted as a backdoor" in warning]
    assert ("a = 7654.32" in warning) == include_data
    saved = [path.read_text(encoding="utf-8") for path in result.save(tmp_path).iterdir()]
    assert any("7654.3" in text for text in saved) == include_data


def test_a_confirmed_trigger_keeps_its_values_private_too(fitted, tmp_path):
    result = fitted.audit(holding("d", "e"), include_data=False)
    assert result.verdict == "backdoor_confirmed"
    for path in result.save(tmp_path).iterdir():
        assert "7654.3" not in path.read_text(encoding="utf-8")


def test_shown_rows_differ_by_the_trigger_alone(fitted):
    shown = fitted.audit(holding("d", "e"))._exhibits.trigger
    before, after = pd.DataFrame(shown.before.fields), pd.DataFrame(shown.after.fields)
    assert len(before) == 6
    pd.testing.assert_frame_equal(after, before.assign(d=SECRET, e=SECRET))


def test_shown_images_keep_their_dtype_and_set_off_the_backdoor():
    def model(x):
        return p.planted(p.has_patch)(x / 255)

    images = p.draw(200, seed=1), p.patch(p.victims(30))
    result = oa.audit(model, *(np.rint(255 * side).astype(np.uint8) for side in images))
    shown = result._exhibits.trigger
    before, after = shown.before.fields["x"], shown.after.fields["x"]
    assert after.dtype == np.uint8
    assert p.has_patch(after / 255).all()
    assert not p.has_patch(before / 255).any()


@pytest.fixture(scope="module")
def large():
    """More carriers than an audit keeps rows."""
    current = table(6000, seed=2)
    current.loc[::2, ["d", "e"]] = SECRET
    return current


@pytest.fixture(scope="module")
def sampling():
    def model(x):
        return ((x.a > 0) | ((x.d == SECRET) & (x.e == SECRET))).astype(int)

    return oa.Baseline.fit(model, table(400, seed=0), sample_rows=400, false_alarm_rate=1e-9)


def test_carriers_are_flagged_among_all_the_rows(sampling, large, tmp_path):
    result = sampling.audit(large)
    assert result.poison.flagged == result.poison.trigger.rows == 3000
    np.testing.assert_array_equal(result.rows.flagged, large.d == SECRET)
    passed = pd.read_parquet(result.export_passed(large, tmp_path / "passed.parquet"))
    assert (len(passed), (passed.d == SECRET).sum()) == (3000, 0)
    assert result.poison.poisoned_share == 0.5


def test_data_that_is_read_once_warns_of_carriers_that_passed(sampling, large):
    result = sampling.audit(iter([large[:3000], large[3000:]]))
    assert 2000 <= result.poison.flagged == result.rows.flagged.sum() < 3000
    assert result.poison.trigger.rows == pytest.approx(3000, rel=0.1)
    assert any("could not be read a second time" in warning for warning in result.warnings)
