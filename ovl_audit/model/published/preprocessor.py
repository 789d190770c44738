"""Turns a model's description of how pictures are prepared into the options that read them.

Each image processor of transformers has its own defaults and its own meaning of ``size``, and a
published file often leaves both to the code. So only the processors listed here are followed, and
only while every entry of the file is understood.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ovl_audit.data.options import ReadOptions
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, quoted
from ovl_audit.model.published.folder import CONFIG, PREPROCESSOR, PROCESSOR, read_description

#: Pillow's filters, by the numbers that the files give them.
_FILTERS = dict(enumerate(["nearest", "lanczos", "bilinear", "bicubic", "box", "hamming"]))
_HALF = {"image_mean": [0.5] * 3, "image_std": [0.5] * 3}
_IMAGENET = {"image_mean": [0.485, 0.456, 0.406], "image_std": [0.229, 0.224, 0.225]}
_OPENAI = {
    "image_mean": [0.48145466, 0.4578275, 0.40821073],
    "image_std": [0.26862954, 0.26130258, 0.27577711],
}
_CROPPED = {"do_center_crop": True, "crop_size": 224}
_USUAL = {
    "do_resize": True,
    "size": 224,
    "resample": 2,
    "do_rescale": True,
    "rescale_factor": 1 / 255,
    "do_normalize": True,
    **_HALF,
}
#: The defaults of each processor. It takes no step for which it has none.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "ViT": _USUAL,
    "Siglip": _USUAL | {"resample": 3},
    "ConvNext": _USUAL | {"size": 384, "crop_pct": 0.875},
    "CLIP": _USUAL | _CROPPED | _OPENAI | {"resample": 3},
    "Bit": _USUAL | _CROPPED | _OPENAI | {"resample": 3},
    "DeiT": _USUAL | _CROPPED | {"size": 256, "resample": 3},
    "Beit": _USUAL | _CROPPED | {"size": 256, "resample": 3},
    "MobileNetV1": _USUAL | _CROPPED | {"size": 256},
    "MobileNetV2": _USUAL | _CROPPED | {"size": 256},
}
#: For these a lone number as ``size`` is the shorter side, and for the others both sides.
_KEEP_PROPORTIONS = ("ConvNext", "CLIP", "Bit", "MobileNetV1", "MobileNetV2")
#: From this size up, ConvNext's processor stretches a picture and cuts nothing off.
_CONVNEXT_STRETCHES = 384
#: The processors of models whose files do not name one.
_BY_MODEL_TYPE = {name.lower(): name for name in _DEFAULTS} | {
    **dict.fromkeys(("resnet", "regnet", "cvt", "convnextv2"), "ConvNext"),
    **dict.fromkeys(("swin", "swinv2", "vit_mae", "vit_msn"), "ViT"),
    "dinov2": "Bit",
    "mobilenet_v1": "MobileNetV1",
    "mobilenet_v2": "MobileNetV2",
}
#: Entries that do not change the pixels.
_HARMLESS = {
    *("image_processor_type", "feature_extractor_type", "processor_class", "do_convert_rgb"),
    *("data_format", "input_data_format", "return_tensors", "device", "disable_grouping"),
    *("default_to_square", "do_reduce_labels", "reduce_labels", "transformers_version"),
}


class PreparationError(InputError):
    """A model's files ask for a way of preparing pictures that cannot be reproduced."""


@dataclass(frozen=True)
class Preparation:
    """The ``image_`` options that prepare pictures as a `file` of the model says."""

    file: str
    options: dict[str, Any]


def published_preparation(folder: Path | None) -> Preparation | None:
    """Read how pictures are prepared for the model in a folder, if its files say."""
    config = read_description(folder, CONFIG)
    file = PREPROCESSOR
    entries: Any = read_description(folder, file)
    if not entries:
        file = PROCESSOR
        entries = read_description(folder, file).get("image_processor")
    try:
        if entries:
            options = _of_transformers(entries, config.get("model_type"))
        elif "pretrained_cfg" in config or {"input_size", "mean", "std"} <= config.keys():
            file = CONFIG
            # Exporting moves timm's entries up to the top of the file.
            options = _of_timm(config.get("pretrained_cfg", config))
        else:
            return None
        checked = ReadOptions(**options)
    except PreparationError as error:
        raise PreparationError(f"{file} {error}") from None
    except ValidationError as error:
        problem = error.errors()[0]
        raise PreparationError(
            f"{file} has the unusable value {quoted(problem['input'])}"
        ) from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise PreparationError(f"{file} lacks an entry, or has one of the wrong form") from None
    return Preparation(file, {name: getattr(checked, name) for name in options})


def _of_transformers(entries: dict[str, Any], model_type: object) -> dict[str, Any]:
    stated = entries.get("image_processor_type") or entries.get("feature_extractor_type") or ""
    name = stated.partition("ImageProcessor")[0].partition("FeatureExtractor")[0]
    name = name or _BY_MODEL_TYPE.get(str(model_type), "")
    if name not in _DEFAULTS:
        cause = f"the processor {quoted(stated)}, whose steps are not known" if stated else ""
        raise PreparationError(f"names {cause or 'no processor'}")
    defaults = _DEFAULTS[name]
    steps = defaults | {key: value for key, value in entries.items() if value is not None}
    unknown = steps.keys() - defaults.keys() - _HARMLESS
    if not steps.get("do_center_crop"):
        unknown.discard("crop_size")
    if asked := sorted(key for key in unknown if steps[key] and not key.startswith("_")):
        raise PreparationError(f"asks for {listed(asked)}, which cannot be reproduced")
    options = {"image_mode": "rgb", **_geometry(name, steps)}
    if steps["do_resize"]:
        options["image_resample"] = _FILTERS[steps["resample"]]
    options["image_scale"] = steps["rescale_factor"] if steps["do_rescale"] else 1
    if steps["do_normalize"]:
        options |= {key: steps[key] for key in ("image_mean", "image_std")}
    return options


def _geometry(name: str, steps: dict[str, Any]) -> dict[str, Any]:
    crop = _size(steps["crop_size"], is_square=True) if steps.get("do_center_crop") else None
    if not steps["do_resize"]:
        if crop:
            raise PreparationError("crops images without resizing, which cannot be reproduced")
        return {}
    size = _size(steps["size"], is_square=name not in _KEEP_PROPORTIONS)
    if name == "ConvNext":
        if not isinstance(size, int):
            raise PreparationError("gives no 'shortest_edge', which its processor needs")
        if size >= _CONVNEXT_STRETCHES:
            return {"image_size": size}
        return {"image_size": size, "image_resize_to": int(size / steps["crop_pct"])}
    if crop:
        return {"image_size": crop, "image_resize_to": size}
    if isinstance(size, int):
        raise PreparationError("keeps each image's proportions, but an audit needs one size")
    return {"image_size": size}


def _size(size: Any, *, is_square: bool) -> Any:
    """Give a height and a width, or one number for the shorter side."""
    if isinstance(size, int):
        return (size, size) if is_square else size
    if isinstance(size, list):
        return tuple(size)
    sides = {key: value for key, value in size.items() if value is not None}
    if sides.keys() == {"shortest_edge"}:
        return sides["shortest_edge"]
    if sides.keys() == {"height", "width"}:
        return sides["height"], sides["width"]
    raise PreparationError(f"sizes images by {listed(sides)}, which cannot be reproduced")


def _of_timm(entries: dict[str, Any]) -> dict[str, Any]:
    """Follow timm's ``create_transform`` for evaluation, at the size that it was trained on."""
    channels, height, width = entries["input_size"]
    mode = entries.get("crop_mode") or "center"
    if mode != "squash" and (mode != "center" or height != width):
        raise PreparationError(
            f"asks for the crop {quoted(mode)} to {height} by {width}, which cannot be reproduced"
        )
    kept = entries.get("crop_pct") or 0.875
    resized = (math.floor(height / kept), math.floor(width / kept))
    return {
        "image_mode": {1: "gray", 3: "rgb"}[channels],
        "image_size": (height, width),
        "image_resize_to": resized if mode == "squash" else resized[0],
        "image_resample": entries.get("interpolation") or "bicubic",
        "image_crop_rounding": "nearest",
        "image_scale": 1 / 255,
        "image_mean": entries.get("mean") or _IMAGENET["image_mean"],
        "image_std": entries.get("std") or _IMAGENET["image_std"],
    }
