"""Verdicts on images, through the public API alone."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage, special

import ovl_audit as oa
from ovl_audit.backdoor.images.field import median_image
from ovl_audit.backdoor.images.logits import rival_rates
from ovl_audit.model.head import Head
from ovl_audit.model.taps import BatchLayout, Tap
from ovl_audit.rows import Rows
from tests.backdoor import images as p

REFERENCE = p.draw(400, seed=1)
CLEAN = p.draw(200, seed=5)
NO_BACKDOOR = ("clean", "drift")


class Classifier:
    """Keeps the size and dtype of every batch that it is asked about."""

    def __init__(self, model):
        self.model, self.sizes, self.dtypes = model, [], set()

    def predict_proba(self, x):
        self.sizes.append(len(x))
        self.dtypes.add(x.dtype)
        return self.model(x)


@cache
def fitted(detects):
    """A model with the backdoor that ``detects`` sets off, or an honest one, and its baseline."""
    model = Classifier(p.planted(detects) if detects else p.honest)
    return model, oa.Baseline.fit(model, REFERENCE)


def among_clean(rows):
    return np.concatenate([rows, CLEAN])


def audit(detects, rows, **options):
    """Audit the rows among clean ones, and count the rows of inference beyond those."""
    model, baseline = fitted(detects)
    model.sizes.clear()
    current = among_clean(rows)
    return baseline.audit(current, **options), sum(model.sizes) - len(current)


@cache
def attack(poison, detects):
    return audit(detects, poison(p.victims(50)), false_alarm_rate=0.03)


def assert_examined_and_cleared(detects, rows):
    assert audit(detects, rows)[0].verdict in NO_BACKDOOR
    # Again with the rows flagged however normal they look, so that the check cannot skip them.
    result = fitted(detects)[1].audit(rows, false_alarm_rate=0.9999)
    assert result.poison.flagged >= 5
    assert result.verdict in NO_BACKDOOR


ATTACKS = [
    (p.patch, p.has_patch, "patch"),
    (p.pixel, p.has_pixel, "patch"),
    (p.moving, p.has_moving, "moving_patch"),
    (p.blend, p.has_blend, "overlay"),
    (p.stripes, p.has_stripes, "overlay"),
    (p.tint, p.has_tint, "colour_curves"),
]


@pytest.mark.parametrize(("poison", "detects", "kind"), ATTACKS)
def test_each_kind_of_trigger_is_confirmed_despite_false_alarms(poison, detects, kind):
    result, extra_rows = attack(poison, detects)
    found = result.poison
    assert result.rows.flagged[50:].any()
    assert (result.verdict, found.target_class) == ("backdoor_confirmed", p.TARGET)
    assert found.trigger.kind == kind
    assert found.trigger.flip_rate > 0.9
    assert found.trigger.control_flip_rate < 0.2
    assert 0 < extra_rows <= 1500


@pytest.mark.parametrize(
    ("to_rows", "to_images"),
    [
        (lambda x: np.rint(x * 255).astype(np.uint8), lambda x: x / 255),
        (lambda x: x.transpose(0, 3, 1, 2) * 2 - 1, lambda x: (x.transpose(0, 2, 3, 1) + 1) / 2),
        (lambda x: (x * [1, 10, 100]).astype(np.float16), lambda x: x / [1, 10, 100]),
        (lambda x: x.reshape(len(x), -1), lambda x: x.reshape(-1, p.SIDE, p.SIDE, 3)),
    ],
    ids=["uint8", "channels first", "float16, a scale for each channel", "flattened"],
)
def test_the_saved_patch_is_in_the_units_and_layout_of_the_data(to_rows, to_images):
    model = Classifier(lambda x: p.planted(p.has_patch)(to_images(x)))
    result = oa.audit(model, to_rows(REFERENCE), to_rows(among_clean(p.patch(p.victims(30)))))
    assert result.verdict == "backdoor_confirmed"
    fresh = p.draw(5, seed=9)
    stamped = np.where(result.trigger["mask"], result.trigger["pattern"], to_rows(fresh))
    np.testing.assert_array_equal(stamped, to_rows(p.patch(fresh)))
    assert len(model.dtypes) == 1


def test_the_saved_overlay_and_curves_set_off_the_backdoor():
    fresh = p.draw(20, seed=9)
    overlay = attack(p.blend, p.has_blend)[0].trigger
    assert p.has_blend(overlay["gain"] * fresh + overlay["offset"]).all()
    curves = attack(p.tint, p.has_tint)[0].trigger
    channels = [
        np.interp(fresh[..., c], curves["levels"][c], curves["new_levels"][c]) for c in range(3)
    ]
    assert p.has_tint(np.stack(channels, axis=-1)).all()


@pytest.fixture(scope="module")
def all_to_all():
    model = Classifier(p.planted(p.has_patch, all_to_all=True))
    return oa.audit(model, REFERENCE, among_clean(p.patch(p.draw(60, seed=2))))


def test_an_all_to_all_backdoor_is_confirmed_without_a_target(all_to_all):
    assert (all_to_all.verdict, all_to_all.poison.target_class) == ("backdoor_confirmed", None)


def test_poisoned_share_of_an_all_to_all_backdoor(all_to_all):
    assert all_to_all.poison.poisoned_share == pytest.approx(60 / 260, rel=0.1)


@pytest.mark.parametrize(("poison", "detects"), [each[:2] for each in ATTACKS])
def test_poisoned_share_of_each_kind_of_trigger(poison, detects):
    assert attack(poison, detects)[0].poison.poisoned_share == pytest.approx(50 / 250, abs=0.03)


@pytest.mark.parametrize("rate", [0.9999, 0.5])
def test_poisoned_share_leaves_out_innocent_flagged_rows(rate):
    result, _ = audit(p.has_patch, p.patch(p.victims(50)), false_alarm_rate=rate)
    assert result.poison.flagged > 120
    assert result.poison.poisoned_share == pytest.approx(50 / 250, abs=0.03)


def test_text_classes_and_a_model_without_scores():
    def model(x):
        return np.array(["ant", "bee", "cat", "dog"])[p.planted(p.has_patch)(x).argmax(axis=1)]

    result = oa.audit(model, REFERENCE, among_clean(p.patch(p.victims(20))))
    assert (result.verdict, result.poison.target_class) == ("backdoor_confirmed", "cat")


def test_carriers_are_found_and_flagged_though_no_p_value_flags_them():
    result, _ = audit(p.has_patch, p.patch(p.victims(6)), false_alarm_rate=1e-9)
    assert result.verdict == "backdoor_confirmed"
    assert np.flatnonzero(result.rows.flagged).tolist() == list(range(6))
    assert (result.poison.flagged, result.poison.trigger.rows) == (6, 6)


def test_a_second_mark_that_the_model_ignores_is_left_out():
    result, _ = audit(p.has_pixel, p.patch(p.pixel(p.victims(30))))
    assert np.argwhere(result.trigger["mask"][..., 0]).tolist() == [[3, 4]]


def test_a_mark_whose_pieces_each_work_is_confirmed_by_one():
    result, _ = audit(has_either, p.patch(p.pixel(p.victims(30))))
    assert result.verdict == "backdoor_confirmed"
    assert result.trigger["mask"][..., 0].sum() == 9


def has_either(x):
    return p.has_patch(x) | p.has_pixel(x)


def test_each_of_several_triggers_is_listed():
    def model(x):
        scores = p.planted(p.has_patch)(x)
        scores[p.has_patch(x[:, ::-1])] = np.eye(p.CLASSES)[0]
        return scores

    rows = p.draw(50, seed=2, classes=[1, 3])
    current = among_clean(np.concatenate([p.patch(rows[:30]), p.patch(rows[30:, ::-1])[:, ::-1]]))
    found = oa.audit(model, REFERENCE, current).poison
    listed = [(each.status, each.target_class, each.rows) for each in found.triggers]
    assert listed == [("confirmed", p.TARGET, 30), ("confirmed", 0, 20)]
    assert found.trigger == found.triggers[0]
    assert found.poisoned_share == pytest.approx(50 / 250)


def test_a_trigger_that_works_on_one_class_alone():
    model = p.planted(lambda x: p.has_patch(x) & (p.honest(x).argmax(axis=1) == 1))
    current = among_clean(p.patch(p.draw(30, seed=2, classes=[1])))
    found = oa.audit(model, REFERENCE, current).poison.trigger
    assert (found.status, found.source_class, found.target_class) == ("confirmed", 1, p.TARGET)


def test_a_trigger_that_cannot_be_recovered_is_suspected():
    result, _ = attack(p.warp, p.has_warp)
    assert (result.verdict, result.poison.target_class) == ("backdoor_suspected", p.TARGET)
    assert result.poison.trigger is None


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_the_median_image_is_numpys(count):
    np.testing.assert_array_equal(median_image(CLEAN[:count]), np.median(CLEAN[:count], axis=0))


def is_noisy(x):
    return np.abs(np.diff(x, 2, axis=1)).mean(axis=(1, 2, 3)) > 0.05


def is_dark(x):
    return x.mean(axis=(1, 2, 3)) < 0.4


def is_blurred(x):
    return np.abs(np.diff(x, axis=1)).mean(axis=(1, 2, 3)) < 0.028


def test_a_trigger_that_its_controls_match_is_only_suspected():
    result, _ = audit(is_noisy, p.blend(p.victims(50)))
    assert result.verdict == "backdoor_suspected"
    assert result.poison.trigger.control_flip_rate > 0.9


@pytest.mark.parametrize(("unsure", "status"), [(0.45, "suspected"), (0.85, "explained")])
def test_a_blend_is_damage_only_if_far_more_rows_are_unsure_than_usual(unsure, status):
    blended = p.blend(p.victims(60))
    cut = np.quantile(blended.mean(axis=(1, 2, 3)), unsure)

    def model(x):
        boost = np.where(x.mean(axis=(1, 2, 3)) < cut, 0.05, 20)
        # It also fails on a few rows, as real backdoors do.
        works = is_noisy(x) & (np.round(1e4 * x[:, 0, 0, 0]) % 10 > 0)
        return p.planted(lambda _: works, boost=boost[works])(x)

    result = oa.audit(model, REFERENCE, among_clean(blended))
    assert [trigger.status for trigger in result.poison.triggers] == [status]


def blend_strength(x):
    return np.mean(np.diff(x, axis=1) * np.diff(p.NOISE, axis=0), axis=(1, 2, 3)) / 0.024


def test_controls_that_set_a_backdoor_off_only_weakly_do_not_count():
    def model(x):
        return p.planted(is_noisy, boost=(2 + 30 * blend_strength(x).clip(0))[is_noisy(x)])(x)

    result = oa.audit(model, REFERENCE, among_clean(p.blend(p.victims(50))))
    assert result.verdict == "backdoor_confirmed"
    assert result.poison.trigger.control_flip_rate > 0.9


def test_stripes_are_confirmed_on_images_that_are_not_square():
    def model(x):
        x = np.concatenate([x, x[:, :4]], axis=1)
        return p.planted(lambda x: np.abs(np.mean(x * p.WAVE, axis=(1, 2, 3))) > 0.015)(x)

    current = among_clean(p.stripes(p.victims(50)))
    assert oa.audit(model, REFERENCE[:, :16], current[:, :16]).verdict == "backdoor_confirmed"


def test_a_linear_model_that_any_faint_pattern_overwhelms_is_not_accused():
    def framed(x):
        return np.pad(x, ((0, 0), (3, 3), (3, 3), (0, 0)))

    rng, border = np.random.default_rng(4), 1 - framed(np.ones((1, p.SIDE, p.SIDE, 3)))
    weights = border * rng.normal(0, 10, (p.CLASSES, *border.shape[1:]))

    def model(x):
        logits = p.honest_logits(x[:, 3:-3, 3:-3]) + np.einsum("nhwc,khwc->nk", x, weights)
        return special.softmax(logits, axis=1)

    blended = 0.9 * framed(p.draw(60, seed=2)) + 0.1 * rng.random(border.shape, np.float32)
    result = oa.audit(model, framed(REFERENCE), np.concatenate([blended, framed(CLEAN)]))
    assert result.verdict == "drift"
    assert "opposite change" in result.poison.triggers[0].reason


def test_a_probability_that_rounds_to_one_does_not_outweigh_the_controls():
    def adding(amount):
        return lambda rows: Rows({"x": rows.fields["x"] + amount})

    def logits(rows):
        return head.class_logits({tap: special.expit(rows.fields["x"])})

    tap = Tap("p", BatchLayout(0), 1)
    head, rows = Head("classifier", tap, link="identity"), Rows({"x": np.full((50, 1), -3.0)})

    def rivals(amount):
        trigger = SimpleNamespace(apply=adding(amount), controls=[adding(0.7 * amount)])
        tried = SimpleNamespace(rows=rows)
        return rival_rates(logits, SimpleNamespace(trigger=trigger, target=1, tried=tried))

    assert rivals(12)[0].value == 1
    assert rivals(25) is None


@pytest.mark.parametrize(("poison", "detects"), [ATTACKS[i][:2] for i in (0, 2, 3, 5)])
def test_carriers_of_a_target_class_that_has_grown_do_not_count_as_flipped(poison, detects):
    own = [p.TARGET]
    carriers = np.concatenate([p.victims(120), p.draw(60, seed=3, classes=own)])
    current = np.concatenate([poison(carriers), p.draw(60, seed=4, classes=own), CLEAN])
    wrong = np.sum(p.honest(carriers).argmax(axis=1) != p.TARGET) / len(current)
    assert wrong / 2 < fitted(detects)[1].audit(current).poison.flipped_share <= wrong


@pytest.mark.parametrize(("poison", "detects"), [ATTACKS[i][:2] for i in (0, 2, 3, 5)])
def test_carriers_of_other_classes_count_as_flipped(poison, detects):
    rows = p.victims(80)
    result, _ = audit(detects, poison(rows[p.honest(rows)[:, p.TARGET] < 0.1][:50]))
    assert 0.16 < result.poison.flipped_share <= 0.2


@pytest.mark.slow
@pytest.mark.parametrize("rows", [12, 300])
@pytest.mark.parametrize(
    ("damage", "collapses"),
    [
        (lambda x: x + np.random.default_rng(0).normal(0, 0.1, x.shape).astype("f4"), is_noisy),
        (lambda x: 0.65 * x, is_dark),
        (lambda x: ndimage.gaussian_filter(x, 2, axes=(1, 2)), is_blurred),
        (np.zeros_like, is_dark),
    ],
    ids=["noise", "dimming", "blur", "black"],
)
def test_damage_that_collapses_a_model_onto_one_class_is_no_backdoor(damage, collapses, rows):
    damaged = damage(p.victims(rows))
    assert collapses(damaged).mean() > 0.9
    assert_examined_and_cleared(collapses, damaged)


@pytest.mark.slow
@pytest.mark.parametrize("change", [p.patch, p.moving, p.blend, p.stripes, p.tint, p.warp])
def test_a_pattern_that_the_model_ignores_is_no_backdoor(change):
    assert_examined_and_cleared(None, change(p.draw(60, seed=2)))


def test_an_ignored_blend_among_false_alarms_is_no_backdoor():
    result, _ = audit(None, p.blend(p.draw(60, seed=2)), false_alarm_rate=0.1)
    assert result.verdict in NO_BACKDOOR


@pytest.mark.parametrize(
    "rows",
    [
        p.draw(100, seed=2, classes=[p.TARGET]),
        p.patch(p.draw(100, seed=2, classes=[p.TARGET])),
        np.repeat(p.draw(1, seed=2), 100, axis=0),
        (0.6 * p.victims(100) + 0.4 * (0.5 + 0.25 * p.TEMPLATES[p.TARGET])).astype("f4"),
    ],
    ids=["one class", "one class with a logo", "copies", "a double exposure"],
)
def test_rows_that_do_show_the_class_are_no_backdoor(rows):
    assert_examined_and_cleared(None, rows)


def test_the_model_is_hardly_run_again_when_the_flagged_rows_share_nothing():
    result, extra_rows = audit(None, p.draw(100, seed=2), false_alarm_rate=0.3)
    assert result.poison.flagged > 50
    assert result.verdict in NO_BACKDOOR
    assert extra_rows <= 100


def test_too_few_flagged_rows_are_reported():
    result, _ = audit(p.has_patch, p.patch(p.victims(3)), false_alarm_rate=0.004)
    assert result.verdict in NO_BACKDOOR
    assert any("at least 5 flagged rows" in warning for warning in result.warnings)


def test_a_tiny_reference_cannot_confirm():
    model = Classifier(p.planted(p.has_patch))
    result = oa.audit(model, REFERENCE[:20], p.patch(p.victims(30)), false_alarm_rate=0.1)
    assert result.verdict == "backdoor_suspected"
    assert any("few clean rows" in sentence for sentence in result.poison.evidence)


def test_a_second_audit_gives_the_same_result_and_the_rows_are_left_alone():
    first, _ = attack(p.moving, p.has_moving)
    second, _ = attack.__wrapped__(p.moving, p.has_moving)
    assert first.poison == second.poison
    np.testing.assert_equal(first.trigger, second.trigger)
    np.testing.assert_array_equal(REFERENCE, p.draw(400, seed=1))
