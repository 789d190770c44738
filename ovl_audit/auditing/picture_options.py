"""Settles how picture files are read for a model.

The user's options come first, then the model's own files, and then the shape of its input. Arrays
are never touched: they are taken to be prepared already.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ovl_audit.data.images import image_layout
from ovl_audit.data.options import PICTURE_OPTIONS, ReadOptions
from ovl_audit.data.readers.picture_files import PictureHeader
from ovl_audit.data.source import Source
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, Severity
from ovl_audit.model.inputs.signature import ModelInput, model_inputs
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.published.preprocessor import PreparationError, published_preparation
from ovl_audit.model.source import Model
from ovl_audit.settings import Settings

_NORMALISING = ("image_scale", "image_mean", "image_std")
_OF_SHAPE = ("image_size", "image_mode", "image_layout")


@dataclass(frozen=True)
class _PictureNeeds:
    """The options that one model asks for, and whether its own files gave any of them."""

    options: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    is_published: bool = False


def fit_pictures(
    source: Source, models: Sequence[Model | None], settings: Settings
) -> tuple[Settings, list[Note]]:
    """Have a source read its pictures as the models need, and give the options that do so."""
    given = {
        name: getattr(settings, name)
        for name in PICTURE_OPTIONS
        if name in settings.model_fields_set and getattr(settings, name) is not None
    }
    needs = [_for_model(model, source.pictures, given) for model in models]
    if disagreement := _disagreement(needs, given):
        if source.pictures:
            raise InputError(
                f"{disagreement}, but a comparison reads each image once for both. If one way "
                "suits both, give it with those options. If not, give each model as a Python "
                "function that prepares the images itself."
            )
        advice = "Both were fed the same arrays, which can suit only one of them."
        is_stated = all(need.is_published for need in needs)
        note = Note("preparations_differ", disagreement, advice=advice, severity="serious")
        return settings, [note] if is_stated else []
    options = {name: value for need in needs for name, value in need.options.items()}
    if options:
        settings = settings.model_copy(update=options)
        source.read_pictures_with(settings)
    return settings, [note for need in needs for note in need.notes]


def _disagreement(needs: Sequence[_PictureNeeds], given: dict[str, Any]) -> str | None:
    """Say how the two models of a comparison differ, if one would get pictures not meant for it."""
    if len(needs) < 2:
        return None
    first, second = (need.options for need in needs)
    # What the shape of one model's input settles is no harm to a model that leaves it open.
    is_published = any(need.is_published for need in needs)
    names = [
        name
        for name in PICTURE_OPTIONS
        if name not in given
        and ((name in first and name in second) or (is_published and name not in _OF_SHAPE))
    ]
    ways = [
        {name: options.get(name, ReadOptions.model_fields[name].default) for name in names}
        for options in (first, second)
    ]
    differing = [name for name in names if ways[0][name] != ways[1][name]]
    if not differing:
        return None
    spelt = [
        _spelt({name: options[name] for name in differing if name in options}) or "none of these"
        for options in (first, second)
    ]
    return f"The champion asks for images with {spelt[0]}, and the challenger with {spelt[1]}"


def _for_model(
    model: Model | None, pictures: frozenset[PictureHeader], given: dict[str, Any]
) -> _PictureNeeds:
    if not isinstance(model, OnnxModel):
        return _PictureNeeds()
    inputs = [
        wanted
        for wanted in model_inputs(model.graph.inputs)
        if wanted.shape is None or len(wanted.shape) in (3, 4)
    ]
    # A folder's preparation is kept even for a reference of arrays, since picture files may follow.
    if len(inputs) != 1 or not (pictures or model.is_folder):
        return _PictureNeeds()
    options, notes = _from_files(model, inputs[0], given, has_pictures=bool(pictures))
    if not (pictures or options):
        return _PictureNeeds(notes=notes)
    shaped = _from_input(inputs[0], pictures, options | given)
    if shaped:
        text = f"Image files are fitted to the model's input {inputs[0]}, with {_spelt(shaped)}"
        is_guess = "image_size" in shaped
        advice = "If the model is served with another way of resizing, give the image options."
        note = Note("pictures_fitted", text, advice=advice)
        notes.append(note if is_guess else Note("pictures_fitted", text, severity="info"))
    return _PictureNeeds(options | shaped, notes, is_published=bool(options))


def _from_files(
    model: OnnxModel, wanted: ModelInput, given: dict[str, Any], *, has_pictures: bool
) -> tuple[dict[str, Any], list[Note]]:
    takes_raw_pixels = "float" not in wanted.dtype
    if takes_raw_pixels and not model.is_folder:
        # It prepares them in its own graph, so the files beside it describe another model.
        return {}, []
    try:
        preparation = published_preparation(model.file.folder)
    except InputError as error:
        cause = f"The model's {error}" if isinstance(error, PreparationError) else str(error)
        advice = (
            "Give the image options that prepare images for it, or arrays that its own "
            "processor has prepared."
        )
        if has_pictures and model.is_folder and not given:
            raise InputError(f"{cause.rstrip('.')}. {advice}") from None
        text = f"{cause.rstrip('.')}, so image files are read by the image options alone"
        severity: Severity = "serious" if given or has_pictures else "notable"
        return {}, [
            Note("preparation_unused", text, advice="" if given else advice, severity=severity)
        ]
    if preparation is None:
        return {}, []
    file = preparation.file
    if given and not model.is_folder:
        # A file with options of its own has always been read by those alone.
        text = f"The {file} beside the model was not used, since image options were given"
        advice = "Give the model's folder to have the options replace only their own part of it."
        return {}, [Note("preparation_unused", text, advice=advice)]
    options = _overridden(preparation.options, given)
    if takes_raw_pixels:
        options = {name: value for name, value in options.items() if name not in _NORMALISING}
    if not options:
        return {}, []
    text = f"Image files are prepared as {file} says, with {_spelt(options)}"
    if not model.is_folder:
        advice = "If the model takes pixels from 0 to 255, give image_scale=1."
        return options, [Note("preparation", text, advice=advice)]
    advice = "" if has_pictures else "Arrays are fed as they are."
    return options, [Note("preparation", text, advice=advice, severity="info")]


def _overridden(published: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Leave out what the user's options replace. Another size keeps the share that is cut off."""
    options = {name: value for name, value in published.items() if name not in given}
    resized = options.get("image_resize_to")
    if resized and "image_resize" in given:
        del options["image_resize_to"]
    elif resized and "image_size" in given:
        old = published["image_size"]
        new = given["image_size"]
        if isinstance(resized, int):
            options["image_resize_to"] = resized * max(new) // max(old)
        else:
            options["image_resize_to"] = tuple(resized[k] * new[k] // old[k] for k in (0, 1))
    return options


def _from_input(
    wanted: ModelInput, pictures: frozenset[PictureHeader], settled: dict[str, Any]
) -> dict[str, Any]:
    """Give the layout, channels and size that the input fixes, where the pictures have others."""
    if wanted.shape is None or wanted.named_batch_axis not in (None, 0):
        return {}
    sizes = [size if isinstance(size, int) else 0 for size in wanted.shape[1:]]
    # An open size counts as a side, which is longer than any count of channels.
    layout = image_layout(tuple(size or 224 for size in sizes))
    if layout is None or (layout == "hw" and not all(sizes)):
        return {}
    if layout == "hw":
        sizes.insert(0, 1)
    channels = sizes.pop(-1 if layout == "hwc" else 0)
    is_gray = all(picture.is_gray for picture in pictures)
    options: dict[str, Any] = {}
    if layout == "hwc" and channels > 1:
        options["image_layout"] = "hwc"
    if channels == (3 if is_gray else 1):
        options["image_mode"] = "rgb" if is_gray else "gray"
    # Three axes may as well be a batch of sequences, or one picture with no batch axis.
    is_sized = all(sizes) and (layout != "hw" or sizes[0] == sizes[1])
    if is_sized and any(list(picture.size) != sizes for picture in pictures):
        options["image_size"] = tuple(sizes)
    return {name: value for name, value in options.items() if name not in settled}


def _spelt(options: dict[str, Any]) -> str:
    def spelt(value: object) -> str:
        if isinstance(value, tuple):
            return f"({', '.join(map(spelt, value))})"
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name}={spelt(value)}" for name, value in options.items())
