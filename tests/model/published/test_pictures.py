import numpy as np
import pytest
from PIL import Image

import ovl_audit as oa
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.readers.picture_files import fitted
from ovl_audit.model.published.preprocessor import published_preparation
from tests.model.graphs import build, linear, noise, tiny_cnn
from tests.model.published.folders import (
    CONVNEXT,
    NAMES,
    colour_model,
    publish,
    said,
    write_pictures,
)

TIMM = {"input_size": [3, 224, 224], "crop_pct": 0.95, "mean": [0.5] * 3, "std": [0.5] * 3}


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    return write_pictures(tmp_path_factory.mktemp("pictures"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("model")
    return publish(place, colour_model(), names=NAMES, preprocessor_config=CONVNEXT)


@pytest.mark.parametrize("file", ["", "model.onnx"])
def test_pictures_are_prepared_as_the_model_says(folder, pictures, file):
    result = oa.audit(folder / file, pictures, [pictures])
    assert result.performance.reference == result.performance.actual == 1
    assert said(result, "prepared as preprocessor_config.json says")


def test_a_saved_baseline_and_a_comparison_prepare_them_too(folder, pictures, tmp_path):
    oa.Baseline.fit(folder, [pictures]).save(tmp_path)
    assert oa.Baseline.load(tmp_path).audit(pictures).performance.actual == 1
    assert oa.compare(folder, folder / "model.onnx", pictures).challenger == 1


@pytest.mark.parametrize(
    ("entries", "difference"),
    [
        (CONVNEXT | {"crop_pct": 1}, "image_resize_to=16, and the challenger with .*_to=8"),
        (CONVNEXT | {"do_normalize": False}, "image_std=.*, and the challenger with none"),
        ({}, "image_scale=.*, and the challenger with none"),
    ],
)
def test_a_model_is_never_compared_on_the_others_pictures(
    folder, pictures, tmp_path, entries, difference
):
    other = publish(tmp_path, colour_model(), preprocessor_config=entries)
    with pytest.raises(oa.InputError, match=difference):
        oa.compare(folder, other, pictures)


def test_both_remedies_of_that_refusal_work(folder, pictures):
    options = {"image_resize_to": 16, "image_scale": 1 / 255, "image_std": 0.5}
    result = oa.compare(
        folder, colour_model(), pictures, image_mean=CONVNEXT["image_mean"], **options
    )
    assert result.champion == result.challenger == 1

    def prepared(pixels):
        return pixels[..., 12:20, 20:28].mean(axis=(2, 3)) / 255 - CONVNEXT["image_mean"]

    with pytest.raises(oa.InputError, match="give each model as a Python function"):
        oa.compare(folder, prepared, pictures)
    assert oa.compare(prepared, prepared, pictures, classes=["red", "green", "blue"]).champion == 1


def test_arrays_for_models_that_differ_are_compared_with_a_warning(folder, tmp_path):
    other = publish(tmp_path, colour_model(), preprocessor_config=CONVNEXT | {"image_std": 2})
    assert said(oa.compare(folder, other, noise(60, 3, 8, 8)), "Both were fed the same arrays")


@pytest.mark.parametrize("entries", [[], {"image_processor_type": "DetrImageProcessor"}])
def test_files_that_cannot_be_followed_do_not_stop_a_lone_file(pictures, tmp_path, entries):
    publish(tmp_path, colour_model(), preprocessor_config=entries)
    result = oa.audit(tmp_path / "model.onnx", pictures, pictures)
    assert said(result, "read by the image options alone")


def test_a_lone_file_that_takes_raw_pixels_gets_them_uncropped(pictures, tmp_path):
    model = build(
        """(uint8[N, 3, 32, 48] x) => (float[N, 3] logits) {
            floats = Cast<to = 1>(x)
            logits = ReduceMean<axes = [2, 3], keepdims = 0>(floats)
        }"""
    )
    publish(tmp_path, model, preprocessor_config=CONVNEXT)
    beside = oa.Baseline.fit(tmp_path / "model.onnx", pictures)
    assert beside.settings == oa.Baseline.fit(model, pictures).settings


def test_an_option_replaces_only_its_own_part_of_a_folder(folder, pictures):
    settings = oa.Baseline.fit(folder, pictures, image_std=2).settings
    assert (settings["image_std"], settings["image_mean"]) == ([2], CONVNEXT["image_mean"])
    assert settings["image_resize_to"] == 16


def test_a_lone_file_with_options_of_its_own_is_read_by_those_alone(folder, pictures):
    options = {"image_size": 8, "image_scale": 1 / 255}
    beside, alone = (
        oa.Baseline.fit(model, pictures, **options)
        for model in (folder / "model.onnx", colour_model())
    )
    assert beside.settings == alone.settings


def test_arrays_are_never_prepared_again(folder):
    rows = noise(40, 3, 8, 8)
    scores = [oa.Baseline.fit(model, rows).score_rows(rows) for model in (folder, colour_model())]
    assert scores[0]["row_score"].equals(scores[1]["row_score"])


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"do_pad": True}, "asks for 'do_pad'"),
        ({"image_processor_type": "DetrImageProcessor"}, "steps are not known"),
        ({"size": {"shortest_edge": 8, "longest_edge": 9}}, "sizes images by"),
        ({"crop_pct": 0}, "wrong form"),
        ({"image_std": [0, 0, 0]}, "unusable value"),
    ],
)
def test_a_step_that_cannot_be_reproduced_is_refused(pictures, tmp_path, entries, cause):
    publish(tmp_path, colour_model(), preprocessor_config=CONVNEXT | entries)
    with pytest.raises(oa.InputError, match=cause):
        oa.Baseline.fit(tmp_path, pictures)


def test_image_options_take_the_place_of_such_a_step_with_a_warning(pictures, tmp_path):
    publish(tmp_path, colour_model(), preprocessor_config=CONVNEXT | {"do_pad": True})
    result = oa.audit(tmp_path, pictures, pictures, image_scale=1 / 255)
    assert said(result, "read by the image options alone")


@pytest.mark.parametrize(
    ("files", "size", "resized"),
    [
        ({"config": {"model_type": "vit"}, "preprocessor_config": {"size": 224}}, 224, None),
        ({"config": {"model_type": "resnet"}, "preprocessor_config": {"size": 224}}, 224, 256),
        ({"preprocessor_config": CONVNEXT | {"size": 384}}, 384, None),
        ({"preprocessor_config": {"feature_extractor_type": "CLIPFeatureExtractor"}}, 224, 224),
        ({"preprocessor_config": {"image_processor_type": "DeiTImageProcessor"}}, 224, (256, 256)),
        ({"config": {"pretrained_cfg": TIMM}}, 224, 235),
        ({"config": TIMM | {"crop_mode": "squash"}}, 224, (235, 235)),
    ],
)
def test_each_processor_has_its_own_meaning_of_size(tmp_path, files, size, resized):
    options = published_preparation(publish(tmp_path, linear(3), **files)).options
    assert (options["image_size"], options.get("image_resize_to")) == ((size, size), resized)


@pytest.mark.parametrize(("rounding", "first"), [("down", 1), ("nearest", 2)])
def test_a_centre_between_two_pixels_is_rounded_as_asked(rounding, first):
    picture = Image.fromarray(np.tile(np.arange(7, dtype=np.uint8), (4, 1)))
    options = ReadOptions(image_size=4, image_resize_to=4, image_crop_rounding=rounding)
    assert fitted(picture, True, options)[0, :, 0].tolist() == list(range(first, first + 4))


@pytest.mark.parametrize(
    ("model", "taken"),
    [
        (colour_model("8, 6, 3", "1, 2"), {"image_layout": "hwc", "image_size": [8, 6]}),
        (colour_model("H, W, 3", "1, 2"), {"image_layout": "hwc", "image_size": None}),
        (tiny_cnn(channels=1), {"image_mode": "gray", "image_size": [8, 8]}),
        (colour_model("3, 32, 48"), {"image_mode": None, "image_size": None}),
    ],
)
def test_pictures_take_what_they_need_from_the_models_input(pictures, model, taken):
    assert taken.items() <= oa.Baseline.fit(model, pictures).settings.items()
