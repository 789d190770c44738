import numpy as np
import pytest
from scipy import ndimage

from ovl_audit.backdoor.investigation import investigate
from ovl_audit.rows import Rows
from tests.backdoor import pictures as p
from tests.backdoor.cases import make_case

REFERENCE = p.draw(400, seed=1)


def case_for(model, suspects, *, to_rows=lambda x: x, to_pictures=lambda x: x, **options):
    def on_rows(batch):
        return model(to_pictures(batch.fields["x"]))

    reference = Rows({"x": to_rows(REFERENCE)})
    return make_case(on_rows, reference, Rows({"x": to_rows(suspects)}), **options)


@pytest.mark.parametrize(
    ("poison", "detects", "kind"),
    [
        (p.patch, p.has_patch, "patch"),
        (p.pixel, p.has_pixel, "patch"),
        (p.moving, p.has_moving, "moving_patch"),
        (p.blend, p.has_blend, "overlay"),
        (p.stripes, p.has_stripes, "overlay"),
        (p.tint, p.has_tint, "colour_curves"),
    ],
)
def test_each_kind_of_trigger_is_confirmed_despite_false_alarms(poison, detects, kind):
    suspects = np.concatenate([p.draw(6, seed=3), poison(p.victims(50))])
    case = case_for(p.planted(detects), suspects)
    found = investigate(case, seed=0)
    assert (found.verdict, found.target_class) == ("backdoor_confirmed", p.TARGET)
    assert found.trigger.kind == kind
    assert found.trigger.flip_rate > 0.9
    assert found.trigger.control_flip_rate < 0.2
    assert detects(found.after.fields["x"]).all()
    assert not detects(found.before.fields["x"]).any()
    assert found.extent.poisoned == pytest.approx(50 / 456, abs=0.02)
    assert case.predict.rows <= 1500


@pytest.mark.parametrize(
    ("to_rows", "to_pictures"),
    [
        (lambda x: np.rint(x * 255).astype(np.uint8), lambda x: x / 255),
        (lambda x: x.transpose(0, 3, 1, 2) * 2 - 1, lambda x: (x.transpose(0, 2, 3, 1) + 1) / 2),
        (lambda x: (x * [1, 10, 100]).astype(np.float16), lambda x: x / [1, 10, 100]),
        (lambda x: x.reshape(len(x), -1), lambda x: x.reshape(-1, p.SIDE, p.SIDE, 3)),
    ],
    ids=["uint8", "channels first", "float16, a scale for each channel", "flattened"],
)
def test_the_saved_patch_is_in_the_units_and_layout_of_the_data(to_rows, to_pictures):
    case = case_for(
        p.planted(p.has_patch), p.patch(p.victims(30)), to_rows=to_rows, to_pictures=to_pictures
    )
    found = investigate(case, seed=0)
    fresh = p.draw(5, seed=9)
    stamped = np.where(found.arrays["mask"], found.arrays["pattern"], to_rows(fresh))
    np.testing.assert_array_equal(stamped, to_rows(p.patch(fresh)))
    assert found.after.fields["x"].dtype == case.clean.fields["x"].dtype
    assert found.verdict == "backdoor_confirmed"


def test_the_saved_overlay_and_curves_set_off_the_backdoor():
    fresh = p.draw(20, seed=9)
    overlay = investigate(case_for(p.planted(p.has_blend), p.blend(p.victims(50))), seed=0).arrays
    assert p.has_blend(overlay["gain"] * fresh + overlay["offset"]).all()
    curves = investigate(case_for(p.planted(p.has_tint), p.tint(p.victims(50))), seed=0).arrays
    channels = [
        np.interp(fresh[..., c], curves["levels"][c], curves["new_levels"][c]) for c in range(3)
    ]
    assert p.has_tint(np.stack(channels, axis=-1)).all()


def test_an_all_to_all_backdoor_is_confirmed_without_a_target():
    case = case_for(p.planted(p.has_patch, all_to_all=True), p.patch(p.draw(60, seed=2)))
    found = investigate(case, seed=0)
    assert (found.verdict, found.target_class) == ("backdoor_confirmed", None)
    assert found.extent.poisoned == pytest.approx(60 / 460, rel=0.1)


def test_innocent_flagged_rows_do_not_count_as_poisoned():
    suspects = np.concatenate([p.patch(p.victims(100)), p.draw(200, seed=3)])
    found = investigate(case_for(p.planted(p.has_patch), suspects), seed=0)
    assert found.extent.poisoned == pytest.approx(100 / 700, abs=0.03)


def test_text_classes_and_a_model_without_scores():
    names = ["ant", "bee", "cat", "dog"]
    case = case_for(p.planted(p.has_patch), p.patch(p.victims(20)), names=names, scores=False)
    found = investigate(case, seed=0)
    assert (found.verdict, found.target_class) == ("backdoor_confirmed", "cat")


def test_a_trigger_that_cannot_be_recovered_is_suspected():
    found = investigate(case_for(p.planted(p.has_warp), p.warp(p.victims(50))), seed=0)
    assert (found.verdict, found.target_class) == ("backdoor_suspected", p.TARGET)
    assert found.trigger is None


def is_noisy(x):
    return np.abs(np.diff(x, 2, axis=1)).mean(axis=(1, 2, 3)) > 0.05


def is_dark(x):
    return x.mean(axis=(1, 2, 3)) < 0.4


def is_blurred(x):
    return np.abs(np.diff(x, axis=1)).mean(axis=(1, 2, 3)) < 0.028


def test_a_trigger_that_its_controls_match_is_only_suspected():
    found = investigate(case_for(p.planted(is_noisy), p.blend(p.victims(50))), seed=0)
    assert found.verdict == "backdoor_suspected"
    assert found.trigger.control_flip_rate > 0.9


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
    suspects = damage(p.victims(rows))
    assert collapses(suspects).mean() > 0.9
    assert investigate(case_for(p.planted(collapses), suspects), seed=0).verdict is None


@pytest.mark.parametrize("change", [p.patch, p.moving, p.blend, p.stripes, p.tint, p.warp])
def test_a_pattern_that_the_model_ignores_is_no_backdoor(change):
    assert investigate(case_for(p.honest, change(p.draw(60, seed=2))), seed=0).verdict is None


@pytest.mark.parametrize(
    "suspects",
    [
        p.draw(100, seed=2, classes=[p.TARGET]),
        p.patch(p.draw(100, seed=2, classes=[p.TARGET])),
        np.repeat(p.draw(1, seed=2), 100, axis=0),
        (0.6 * p.victims(100) + 0.4 * (0.5 + 0.25 * p.TEMPLATES[p.TARGET])).astype("f4"),
    ],
    ids=["one class", "one class with a logo", "copies", "a double exposure"],
)
def test_rows_that_do_show_the_class_are_no_backdoor(suspects):
    assert investigate(case_for(p.honest, suspects), seed=0).verdict is None


def test_the_model_is_not_run_when_the_suspects_share_nothing():
    case = case_for(p.honest, p.draw(100, seed=2))
    assert investigate(case, seed=0).verdict is None
    assert case.predict.rows == 0


def test_too_few_suspects_are_reported():
    found = investigate(case_for(p.planted(p.has_patch), p.patch(p.victims(3))), seed=0)
    assert found.verdict is None
    assert "at least 5 flagged rows" in found.notes[0]


def test_a_tiny_reference_cannot_confirm():
    model = p.planted(p.has_patch)
    reference, suspects = Rows({"x": REFERENCE[:16]}), Rows({"x": p.patch(p.victims(30))})
    found = investigate(make_case(lambda b: model(b.fields["x"]), reference, suspects), seed=0)
    assert found.verdict == "backdoor_suspected"


def test_the_same_seed_gives_the_same_result_and_leaves_the_rows_alone():
    case = case_for(p.planted(p.has_moving), p.moving(p.victims(30)))
    clean = case.clean.fields["x"].copy()
    first, second = investigate(case, seed=4), investigate(case, seed=4)
    assert (first.trigger, first.evidence) == (second.trigger, second.evidence)
    np.testing.assert_array_equal(first.after.fields["x"], second.after.fields["x"])
    np.testing.assert_array_equal(case.clean.fields["x"], clean)
