"""Settles how picture files are read for a model.

The user's options come first, then the model's own files, and then the shape of its input. Arrays
are never touched: they are taken to be prepared already.
"""

from collections.abc import Sequence
from typing import Any

from ovl_audit.data.images import image_layout
from ovl_audit.data.options import PICTURE_OPTIONS
from ovl_audit.data.readers.picture_files import PictureHeader
from ovl_audit.data.source import Source
from ovl_audit.errors import InputError
from ovl_audit.messages import Note
from ovl_audit.model.inputs.signature import ModelInput, model_inputs
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.published.preprocessor import PreparationError, published_preparation
from ovl_audit.model.source import Model
from ovl_audit.settings import Settings

_NORMALISING = ("image_scale", "image_mean", "image_std")


def fit_pictures(
    source: Source, models: Sequence[Model | None], settings: Settings
) -> tuple[Settings, list[Note]]:
    """Have a source read its pictures as the models need, and give the options that do so."""
    given = {
        name: getattr(settings, name)
        for name in PICTURE_OPTIONS
        if name in settings.model_fields_set and getattr(settings, name) is not None
    }
    found = [_for_model(m, source.pictures, given) for m in models if isinstance(m, OnnxModel)]
    options: dict[str, Any] = {}
    for own, _ in found:
        if differing := [name for name in own if options.get(name, own[name]) != own[name]]:
            raise InputError(
                f"The two models need images with a different {differing[0]}, but a comparison "
                "reads them once for both. Give a Python function that prepares them for each "
                "model, or set the image options for both."
            )
        options |= own
    if options:
        settings = settings.model_copy(update=options)
        source.read_pictures_with(settings)
    return settings, [note for _, notes in found for note in notes]


def _for_model(
    model: OnnxModel, pictures: frozenset[PictureHeader], given: dict[str, Any]
) -> tuple[dict[str, Any], list[Note]]:
    inputs = [
        wanted
        for wanted in model_inputs(model.graph.inputs)
        if wanted.shape is None or len(wanted.shape) in (3, 4)
    ]
    # A folder's preparation is kept even for a reference of arrays, since picture files may follow.
    if len(inputs) != 1 or not (pictures or model.is_folder):
        return {}, []
    options, notes = _from_files(model, inputs[0], given, has_pictures=bool(pictures))
    if not (pictures or options):
        return options, notes
    shaped = _from_input(inputs[0], pictures, options | given)
    if shaped:
        text = f"Image files are fitted to the model's input {inputs[0]}, with {_spelt(shaped)}"
        is_guess = "image_size" in shaped
        advice = "If the model is served with another way of resizing, give the image options."
        note = Note("pictures_fitted", text, advice=advice)
        notes.append(note if is_guess else Note("pictures_fitted", text, severity="info"))
    return options | shaped, notes


def _from_files(
    model: OnnxModel, wanted: ModelInput, given: dict[str, Any], *, has_pictures: bool
) -> tuple[dict[str, Any], list[Note]]:
    try:
        preparation = published_preparation(model.file.folder)
    except InputError as error:
        cause = f"The model's {error}" if isinstance(error, PreparationError) else str(error)
        advice = (
            "Give the image options that prepare images for it, or arrays that its own "
            "processor has prepared."
        )
        if has_pictures and not given:
            raise InputError(f"{cause.rstrip('.')}. {advice}") from None
        text = f"{cause.rstrip('.')}, so image files are read by the image options alone"
        return {}, [Note("preparation_unused", text, severity="serious" if given else "notable")]
    if preparation is None:
        return {}, []
    file = preparation.file
    if given and not model.is_folder:
        # A file with options of its own has always been read by those alone.
        text = f"The {file} beside the model was not used, since image options were given"
        advice = "Give the model's folder to have the options replace only their own part of it."
        return {}, [Note("preparation_unused", text, advice=advice)]
    options = _overridden(preparation.options, given)
    if "float" not in wanted.dtype:
        options = {name: value for name, value in options.items() if name not in _NORMALISING}
    if not options:
        return {}, []
    text = f"Image files are prepared as {file} says, with {_spelt(options)}"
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
