"""Writes a model together with its row score as one ONNX file, once the file has been tried."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import onnx

from ovl_audit.errors import InputError
from ovl_audit.exporting.graph import P_VALUE, ROW_SCORE_OUTPUT, add_row_score
from ovl_audit.exporting.verify import ExportTrial
from ovl_audit.messages import listed
from ovl_audit.model.inputs.feeds import Feeding
from ovl_audit.model.inputs.signature import model_inputs
from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.runner import Runner
from ovl_audit.model.source import Model
from ovl_audit.reference import Reference
from ovl_audit.storage.address import Location
from ovl_audit.storage.atomic import replacing
from ovl_audit.storage.single_files import write_file
from ovl_audit.storage.transfer import local_copy
from ovl_audit.version import __version__

PRIVACY_NOTICE = (
    "The file holds features of reference rows, from which values of the data can be recovered. "
    "Guard it as you do the data."
)
_NO_GUARD = (
    "The exported file does not recognise the baseline's triggers, and rows that carry one may "
    "score as normal. To flag them, serve the baseline itself."
)
#: The key of the metadata by which an exported file is known.
_VERSION_KEY = "ovl_audit.export.version"
#: An ONNX file ends at 2 GiB, so the weights of a larger model go beside it.
_MAX_INLINE_BYTES = 2**31 - 2**27


def export_model(
    reference: Reference,
    model: Model | None,
    runner: Runner | None,
    target: Location,
    *,
    has_guard: bool,
) -> None:
    """Write the file. What its user must know goes in its metadata, and is warned of."""
    plan = reference.pipeline.plan
    if not (isinstance(model, OnnxModel) and runner and plan and plan.feeding):
        fitted = "without a model" if model is None else f"on the Python model {model.name}"
        raise InputError(
            f"The baseline was fitted {fitted}, so there is no ONNX graph to add the row score to."
        )
    _check_model(model, plan.feeding)
    if not reference.settings.include_data:
        raise InputError(
            "An exported file holds features of reference rows, which include_data=False keeps "
            "out of what is shared. Export with include_data=True, or --include-data, to allow it."
        )
    weights = target.parent / f"{target.name}.data"
    is_split = model.file.size > _MAX_INLINE_BYTES
    _check_target(target, weights if is_split else None)

    proto = model.file.editable_copy()
    add_row_score(proto, model, reference)
    if model.file.weights:
        with model.file.weights_unchanged():
            _load_weights(proto, model.file)
    with replacing(target) as staged:
        onnx.save(proto, staged, "protobuf", save_as_external_data=is_split, location=weights.name)
        trial = ExportTrial(OnnxFile.from_path(staged), reference, model, runner)
        trial.check()
        cautions = [_NO_GUARD] if has_guard else []
        cautions += _batch_cautions(model, plan.feeding, trial)
        _append_metadata(staged, reference, model, cautions)
        if is_split:
            write_file(weights, staged.with_name(weights.name))
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)


def _check_model(model: OnnxModel, feeding: Feeding) -> None:
    if texts := [feed.name for feed in feeding.feeds if feed.dtype == "string"]:
        raise InputError(
            f"The model takes text in {listed(texts)}. The row score hashes text, which standard "
            "ONNX operators cannot do, so only models of numbers or token ids can be exported."
        )
    if {ROW_SCORE_OUTPUT, P_VALUE} & model.graph.producers.keys():
        raise InputError(
            f"The model {model.name} has a row score already. Fit the baseline on the original."
        )


def _check_target(target: Location, weights: Location | None) -> None:
    """Replace nothing but an earlier export, so that the model itself is never lost."""
    if target.is_file():
        with local_copy(target) as path:
            if not path.stat().st_size or _is_export(path):
                return
    for place in filter(None, (target, weights)):
        if place.exists():
            raise InputError(
                f"{place} exists and is not an earlier export, so it was left alone. "
                "Give another path."
            )


def _is_export(path: Path) -> bool:
    try:
        proto = OnnxFile.from_path(path).proto
    except InputError:
        return False
    return any(entry.key == _VERSION_KEY for entry in proto.metadata_props)


def _load_weights(proto: onnx.ModelProto, file: OnnxFile) -> None:
    try:
        onnx.load_external_data_for_model(proto, str(file.folder))
    except (onnx.checker.ValidationError, OSError, ValueError) as error:
        raise InputError(f"The weights of the model {file.name} cannot be read: {error}") from error


def _batch_cautions(model: OnnxModel, feeding: Feeding, trial: ExportTrial) -> list[str]:
    shapes = {declared.name: declared.shape for declared in model_inputs(model.graph.inputs)}
    is_open = any(
        feed.batch_axis is not None and not (shape and isinstance(shape[feed.batch_axis], int))
        for feed in feeding.feeds
        for shape in [shapes[feed.name]]
    )
    if feeding.fixed_rows == 1 and is_open:
        return [
            "The exported file takes one row at a time, since the model does not treat the rows "
            "of a batch separately."
        ]
    if not trial.ignores_padding():
        return ["Padding changes this model's row scores, so feed each text at its own length."]
    return []


def _append_metadata(
    path: Path, reference: Reference, model: OnnxModel, cautions: Sequence[str]
) -> None:
    """Add to a saved model's metadata. Protobuf merges messages that follow one another."""
    entries = {
        _VERSION_KEY: __version__,
        "ovl_audit.export.model_sha256": model.sha256,
        "ovl_audit.export.calibration_rows": str(len(reference.scorer.ordered_scores)),
        "ovl_audit.export.notice": " ".join([PRIVACY_NOTICE, *cautions]),
    }
    addition = onnx.ModelProto()
    onnx.helper.set_model_props(addition, entries)
    with path.open("ab") as file:
        file.write(addition.SerializeToString())
