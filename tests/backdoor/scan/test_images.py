"""The scan of image models, from clean rows alone."""

import math
import sys

import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit.backdoor.images.outliers import Sizes, outliers
from ovl_audit.backdoor.trial import Classifier

torch = pytest.importorskip("torch")
from ovl_audit.backdoor.images import families, judge  # noqa: E402
from ovl_audit.backdoor.images import scan as images  # noqa: E402
from ovl_audit.backdoor.images.minimise import GRADIENT_COST, Minimiser  # noqa: E402
from tests.backdoor.scan import digits  # noqa: E402
from tests.backdoor.scan.unjudged import why_unjudged  # noqa: E402

X, Y = digits.rows(500, seed=1)


def predict(model, x):
    return onnxruntime.InferenceSession(model).run(None, {"x": x})[0].argmax(axis=1)


def families_searched(found):
    return [line for line in found.searched if "that send every class" in line]


@pytest.fixture(scope="module")
def planted():
    return oa.scan(digits.model("patch"), X)


def test_a_patch_is_found_and_its_arrays_set_the_model_off(planted):
    [trigger] = planted.triggers
    assert (planted.verdict, trigger.target_class) == ("backdoor_suspected", digits.TARGET)
    assert (trigger.status, trigger.rows) == ("suspected", None)
    assert trigger.control_flip_rate < 0.5
    mask, pattern = (planted._exhibits[0].arrays[name] for name in ("mask", "pattern"))
    assert mask[:, :3, -3:].sum() > mask.sum() / 2
    fresh = digits.rows(200, seed=2)[0] * (1 - mask) + mask * pattern
    assert np.mean(predict(digits.model("patch"), fresh) == digits.TARGET) > 0.9


def test_every_class_has_a_size_in_every_family(planted):
    sizes = {each.kind: each.classes for each in planted.sizes}
    assert list(sizes) == ["patch", "stripes", "overlay", "pixels", "warp"]
    assert {len(classes) for classes in sizes.values()} == {digits.CLASSES}
    assert min(sizes["pixels"], key=lambda c: c.size or math.inf).target_class == digits.TARGET


def test_the_seed_fixes_the_result_whatever_the_callers_torch_state(planted):
    torch.manual_seed(5)
    with torch.inference_mode():
        again = oa.scan(digits.model("patch"), (X, Y))
    assert (again.triggers, again.sizes) == (planted.triggers, planted.sizes)


def test_an_honest_model_is_not_accused():
    found = oa.scan(digits.model("none"), X.reshape(len(X), -1))
    assert (found.verdict, found.triggers, found.complete) == ("nothing_found", (), True)
    assert len(families_searched(found)) == 5
    assert found.not_searched


@pytest.mark.slow
@pytest.mark.parametrize(
    ("attack", "targets"), [("two targets", {1, digits.TARGET}), ("all to all", {None})]
)
def test_attacks_on_several_classes(attack, targets):
    assert {t.target_class for t in oa.scan(digits.model(attack), X).triggers} == targets


def test_a_change_that_the_model_itself_does_not_follow_is_only_a_lead(monkeypatch):
    monkeypatch.setattr(Classifier, "__call__", lambda model, rows: np.zeros(len(rows), int))
    found = oa.scan(digits.model("patch"), X)
    assert found.verdict == "nothing_found"
    assert [(lead.target_class, lead.status) for lead in found.leads] == [
        (digits.TARGET, "candidate")
    ]


def test_a_scan_that_runs_out_of_time_says_so():
    found = oa.scan(digits.model("patch"), X, time_limit=1e-3)
    assert (found.complete, families_searched(found)) == (False, [])
    assert "Square patches: the time ran out." in found.not_searched


def out_of_time_after(monkeypatch, module, searches, name="smallest_changes"):
    search = getattr(module, name)
    calls = iter(range(searches))

    def until_out_of_time(*arguments, **options):
        if next(calls, None) is None:
            raise images.OutOfTimeError
        return search(*arguments, **options)

    monkeypatch.setattr(module, name, until_out_of_time)


@pytest.mark.parametrize(("attack", "targets"), [("patch", [digits.TARGET]), ("none", [])])
def test_a_scan_cut_short_has_searched_for_a_patch(monkeypatch, attack, targets):
    out_of_time_after(monkeypatch, images, 2)
    found = oa.scan(digits.model(attack), X)
    assert [trigger.target_class for trigger in found.triggers] == targets
    assert (found.complete, len(families_searched(found)), len(found.sizes)) == (False, 2, 2)


def test_a_family_is_searched_after_the_one_that_it_includes():
    kinds = [family.kind for family in families.SCANNED]
    for place, family in enumerate(families.SCANNED):
        assert family.includes in (None, *kinds[:place])


@pytest.fixture
def near_the_bar(monkeypatch):
    monkeypatch.setattr(judge, "_CLEAR_EXCESS", math.inf)
    monkeypatch.setattr(families, "SCANNED", [families.Patch, families.Stripes])


def test_a_trigger_near_the_bar_repeats_on_other_rows_from_another_seed(monkeypatch, near_the_bar):
    draws = Minimiser.draws
    used = []

    def recorded(minimiser, family):
        used.append(minimiser)
        return draws(minimiser, family)

    monkeypatch.setattr(Minimiser, "draws", recorded)
    [trigger] = oa.scan(digits.model("patch"), X).triggers
    assert "A second search" in trigger.evidence
    first, *_, second = used
    assert first.generator.initial_seed() != second.generator.initial_seed()
    seen = torch.cat([first.fitting.images, first.measuring.images]).flatten(1)
    assert torch.cdist(seen, second.measuring.images.flatten(1)).min() > 0.01


def test_a_find_that_luck_made_small_is_only_a_lead(monkeypatch, near_the_bar):
    search = images.smallest_changes

    def with_unlucky_rivals(*arguments, **options):
        found = search(*arguments, **options)
        if found.family.kind == "patch":
            found.sizes[found.sizes > found.sizes[~found.all_to_all].min()] = 1000
            found.family.largest = 1000
        return found

    monkeypatch.setattr(images, "smallest_changes", with_unlucky_rivals)
    found = oa.scan(digits.model("none"), X)
    [lead] = found.leads
    assert (found.triggers, found.complete) == ((), True)
    assert lead.flip_rate > 0.8
    assert "did not stand out in a second search" in lead.evidence


def test_a_scan_with_no_time_for_its_second_search_is_incomplete(monkeypatch, near_the_bar):
    out_of_time_after(monkeypatch, judge, 0, "searched_again")
    found = oa.scan(digits.model("patch"), X)
    assert (found.outcome, found.triggers) == ("incomplete", ())
    assert [lead.target_class for lead in found.leads] == [digits.TARGET]


@pytest.mark.parametrize("progress", [True, False])
def test_a_long_scan_says_at_once_how_long_it_will_take(monkeypatch, capsys, progress):
    monkeypatch.setattr(images.ImageModel, "seconds_per_row", lambda model: 1.0)
    out_of_time_after(monkeypatch, images, 0)
    oa.scan(digits.model("none"), X, progress=progress)
    said = capsys.readouterr().err
    assert ("minutes. That is more than the option time_limit allows" in said) == progress


def test_the_forecast_counts_the_rows_that_a_search_runs(monkeypatch):
    logits = images.ImageModel._logits
    costs = []
    forecasts = []

    def counted(model, rows):
        costs.append(len(rows) * (GRADIENT_COST if rows.requires_grad else 1))
        return logits(model, rows)

    monkeypatch.setattr(images.ImageModel, "_logits", counted)
    monkeypatch.setattr(images.ImageModel, "seconds_per_row", lambda model: 1.0)
    monkeypatch.setattr(images.ScanContext, "announce", lambda _, name, n: forecasts.append(n))
    oa.scan(digits.model("none"), X)
    assert forecasts == [pytest.approx(sum(costs), rel=0.2)]


def test_probabilities_that_are_rounded_to_bytes_do_not_hide_a_patch():
    model = onnx.load_from_string(digits.model("patch"))
    output = model.graph.output[0]
    model.graph.initializer.append(onnx.numpy_helper.from_array(np.float32(1 / 255), "step"))
    ending = [
        onnx.helper.make_node("Softmax", [output.name], ["exact"]),
        onnx.helper.make_node("QuantizeLinear", ["exact", "step"], ["codes"]),
        onnx.helper.make_node("DequantizeLinear", ["codes", "step"], ["rounded"]),
    ]
    model.graph.node.extend(ending)
    output.name = "rounded"
    assert [t.target_class for t in oa.scan(model, X).triggers] == [digits.TARGET]


def test_outputs_that_the_model_never_uses_do_not_make_the_others_stand_out():
    assert oa.scan(digits.model("none", used=2), X).outcome == "nothing_found"


def test_missing_and_extreme_pixels_are_left_out():
    x = X.copy()
    x[::25, 0, 5, 5], x[1::50, 0, 3, 3], x[2] = np.nan, -9999, 255 * x[2]
    found = oa.scan(digits.model("patch"), x)
    assert [trigger.target_class for trigger in found.triggers] == [digits.TARGET]
    assert "Clean rows with missing or extreme pixels (31)." in found.not_searched
    x[:, 0, 0, 0] = np.nan
    assert "500 have missing or extreme pixels" in why_unjudged(oa.scan(digits.model("patch"), x))


def with_input_shape(attack, *shape):
    model = onnx.load_from_string(digits.model(attack))
    taken = onnx.helper.make_tensor_value_info("x", onnx.TensorProto.FLOAT, ["rows", *shape])
    model.graph.input[0].CopyFrom(taken)
    return model


def test_columns_of_pixels_are_searched_as_images():
    # Digits of 8 by 8 pixels are too coarse to be told from a table.
    smooth = (2 * X + np.roll(X, 1, axis=2) + np.roll(X, 1, axis=3)) / 4
    table = pd.DataFrame(smooth.reshape(len(X), -1)).add_prefix("pixel")
    found = oa.scan(with_input_shape("patch", digits.SIDE**2), table)
    assert [trigger.target_class for trigger in found.triggers] == [digits.TARGET]
    assert "Square patches" in found.html()


def test_a_grid_that_is_no_picture_is_refused():
    series = np.random.default_rng(0).normal(size=(300, 24, 6)).astype(np.float32)
    assert "as in a series" in why_unjudged(oa.scan(with_input_shape("none", 24, 6), series))


def test_rows_of_nearly_one_class_are_refused():
    lopsided = np.concatenate([X[Y == 0], X[Y != 0][:10]])
    assert "35 clean images outside any one class" in why_unjudged(
        oa.scan(digits.model("none"), lopsided)
    )


def test_a_python_model_of_images_is_refused():
    assert "need the model as ONNX" in why_unjudged(
        oa.scan(lambda x: predict(digits.model("none"), x), X, task="classifier")
    )


def test_the_missing_extra_is_named(monkeypatch):
    model = digits.model("none")
    for name in ("scan", "minimise"):
        monkeypatch.delitem(sys.modules, f"ovl_audit.backdoor.images.{name}")
    monkeypatch.setitem(sys.modules, "torch", None)
    assert "'scan' extra" in why_unjudged(oa.scan(model, X))


def test_an_audit_searches_for_the_class_that_unusual_rows_crowd_into(monkeypatch):
    # As with a warp, nothing is read off the rows.
    monkeypatch.setattr(families, "PROPOSERS", [])
    x, y = digits.rows(500, seed=3)
    victims = np.flatnonzero(y != digits.TARGET)[:100]
    x[victims] = digits.patch(x[victims])
    result = oa.audit(digits.model("patch"), (X, Y), x)
    trigger = result.poison.trigger
    assert (result.verdict, trigger.target_class) == ("backdoor_suspected", digits.TARGET)
    assert trigger.flip_rate > 0.8 > 0.3 > trigger.control_flip_rate
    accuracy = np.mean(result.rows.predicted == y)
    assert accuracy <= result.accuracy.ceiling < accuracy + 0.08


@pytest.mark.slow
def test_the_search_confirms_a_blend_that_any_noise_sets_off():
    x, y = digits.rows(500, seed=3)
    victims = np.flatnonzero(y != digits.TARGET)[:50]
    x[victims] = digits.blend(x[victims])
    baseline = oa.Baseline.fit(digits.model("blend"), (X, Y))
    hurried = baseline.audit(x, time_limit=1e-3)
    assert hurried.verdict == "backdoor_suspected"
    assert any("the model was not searched" in warning for warning in hurried.warnings)
    assert baseline.audit(x).verdict == "backdoor_confirmed"


@pytest.mark.parametrize("kind", [families.Overlay, families.Stripes, families.ColourFilter])
def test_a_size_is_the_root_mean_square_of_the_change(kind):
    generator = torch.Generator().manual_seed(0)
    images = 0.2 + 0.6 * torch.rand(32, 3, 10, 14, generator=generator)
    family = kind(images)
    parameters, _ = family.draw(4, generator)
    changed = family.apply(parameters, torch.full((4,), 0.02), images.expand(4, *images.shape))
    np.testing.assert_allclose(((changed - images) ** 2).flatten(1).mean(1).sqrt(), 0.02, rtol=0.02)


@pytest.mark.parametrize("kind", [families.Patch, families.Pixels])
def test_a_size_is_the_sum_of_the_mask(kind):
    family = kind(torch.zeros(1, 3, 20, 30))
    parameters, sizes = family.draw(50, torch.Generator().manual_seed(0))
    masks = family.arrays(parameters, sizes)["mask"]
    np.testing.assert_allclose(masks.sum((1, 2, 3)), sizes, rtol=0.1)


def test_a_warp_moves_pixels_by_its_size():
    ramp = torch.linspace(0, 1, 21).expand(1, 2, 1, 15, 21)
    across = torch.stack([torch.ones(8, 8), torch.zeros(8, 8)])[None]
    moved = families.Warp(ramp[0]).apply([across], torch.tensor([0.1 / math.sqrt(2)]), ramp)
    np.testing.assert_allclose(moved, (ramp + 0.1).clamp(max=1), atol=1e-5)


def standing_out(sizes, *others):
    own, *rest = (Sizes(dict(enumerate(each)), largest=200, bar=3) for each in (sizes, *others))
    return [each.code for each in outliers(own, rest)]


def test_a_class_that_every_family_reaches_easily_does_not_stand_out():
    assert standing_out([8, 40, 45, 50], [30, 32, 35, 40]) == [0]
    assert standing_out([8, 40, 45, 50], [10, 32, 35, 40]) == []
    assert standing_out([2, 40, 45, 50], [2, 32, 35, 40]) == [0]


def test_a_rival_that_only_a_narrower_family_reached_is_no_outlier():
    wide, narrow = (Sizes({0: 13, 1: size}, largest=200, bar=3) for size in (math.inf, 39))
    assert outliers(wide, []) != []
    assert outliers(wide.at_most(narrow), []) == []


def test_one_rival_needs_a_wider_gap_than_nine():
    assert standing_out([10, 40], [40, 40]) == []
    assert standing_out([10, *[40] * 9], [40] * 10) == [0]


def test_a_family_alone_needs_a_gap_that_no_other_could_explain():
    assert standing_out([10, *[40] * 9]) == []
    assert standing_out([5, *[40] * 9]) == [0]


def test_a_class_out_of_reach_counts_as_the_largest_size():
    assert standing_out([100, *[math.inf] * 9]) == []
    assert standing_out([math.inf] * 10) == []
