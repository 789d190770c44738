"""Finds the ONNX file of a model's folder, and the JSON files that describe it."""

import json
import re
import shlex
import shutil
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.storage.address import Address

_Folder = TypeVar("_Folder", Path, PurePosixPath, Address)

CONFIG = "config.json"
PREPROCESSOR = "preprocessor_config.json"
PROCESSOR = "processor_config.json"
TOKENIZER_CONFIG = "tokenizer_config.json"
SENTENCE_CONFIG = "sentence_bert_config.json"
#: All that is read of a folder, besides the ONNX file and its weights.
DESCRIPTIONS = (
    CONFIG,
    PREPROCESSOR,
    PROCESSOR,
    "tokenizer.json",
    TOKENIZER_CONFIG,
    SENTENCE_CONFIG,
)
#: The Hub keeps ONNX files in this subfolder, and their descriptions above it.
ONNX_FOLDER = "onnx"

#: Where ``mlflow.onnx.log_model`` puts the files that it is given with a model.
_MLFLOW_EXTRAS = "extra_files"
_MAX_JSON_BYTES = 2**25
_VARIANT = re.compile(
    r"(?i)[._-](quant(ized)?|q?u?int[48]|b?fp?16|q[248](f16)?|bnb4|O[1-4]|optimized)([._-]|$)"
)
#: The releases with which the command is tested. Pillow lets it save an image model's processor.
_EXPORTER = ("optimum-onnx[onnxruntime]==0.1.*", "torch==2.13.*", "pillow")
#: The exporter's task for each ending of an architecture's name.
_TASKS = {
    "ForSequenceClassification": "text-classification",
    "ForImageClassification": "image-classification",
    "ForImageClassificationWithTeacher": "image-classification",
    "ForTokenClassification": "token-classification",
    "ForQuestionAnswering": "question-answering",
}


def choose_onnx_file(names: Collection[str], folder: str) -> tuple[str, list[Note]] | None:
    """Choose among a folder's files by their relative names, or give None if none is ONNX.

    >>> choose_onnx_file(["onnx/model_int8.onnx", "onnx/model.onnx", "config.json"], "bert")[0]
    'onnx/model.onnx'
    """
    paths = [PurePosixPath(name) for name in sorted(names) if name.lower().endswith(".onnx")]
    paths = [path for path in paths if not path.name.startswith(".")]
    near = [path for path in paths if path.parent.parts in ((), (ONNX_FOLDER,))] or paths
    if not near:
        return None
    usual = [path for path in near if path.name == "model.onnx" and len(path.parts) == 1]
    usual += [path for path in near if path.parts == (ONNX_FOLDER, "model.onnx")]
    choices = usual[:1] or [path for path in near if not _VARIANT.search(path.stem)] or near
    if len(choices) > 1:
        raise InputError(
            f"The model '{folder}' has several ONNX files: {listed(choices)}. Name the one to "
            f"audit, as in {folder}/{choices[0]}."
        )
    (chosen,) = choices
    text = f"The model was taken from the folder's file {quoted(chosen)}"
    if others := tuple(quoted(path) for path in paths if path != chosen):
        advice = "If another of them is the one that is served, name that file."
        return str(chosen), [Note("model_file", f"{text}, and not from", others, advice=advice)]
    return str(chosen), [Note("model_file", text, severity="info")]


def no_onnx_file(folder: str, exported: str, config: dict[str, Any]) -> InputError:
    """Word the refusal of a folder without an ONNX file, with the command that exports it.

    `exported` is what the exporter is to read: a path, or the name of a repository.
    """
    if not config:
        return InputError(
            f"The model '{folder}' is a folder with no .onnx file. Export the model to ONNX, and "
            "give that file or its folder."
        )
    architecture = str(config.get("architectures") or "").rstrip("']")
    task = next((task for end, task in _TASKS.items() if architecture.endswith(end)), None)
    packages = list(_EXPORTER)
    if "pretrained_cfg" in config:
        task = "image-classification"
        packages.append("timm")
    target = f"{PurePosixPath(exported).name or 'model'}-onnx"
    command = ["optimum-cli", "export", "onnx", "--model", exported]
    command += ["--task", task or "feature-extraction", target]
    install = ["pip", "install", *packages]
    return InputError(
        f"The model '{folder}' has no ONNX file. Export it with this command, and then give the "
        f"folder {target} as the model:\n  {shlex.join(command)}\n"
        f"The exporter needs an environment of its own, with: {shlex.join(install)}"
    )


def description_folders(folder: _Folder) -> list[_Folder]:
    """List where the descriptions of an ONNX file in `folder` may lie, the nearest first."""
    return [folder, folder.parent] if folder.name == ONNX_FOLDER else [folder]


def file_beside(folder: Path | None, name: str) -> Path | None:
    """Find a file that describes the model whose ONNX file lies in `folder`."""
    if folder is None:
        return None
    places = [*description_folders(folder), folder / _MLFLOW_EXTRAS]
    return next((place / name for place in places if (place / name).is_file()), None)


def read_description(folder: Path | None, name: str) -> dict[str, Any]:
    """Read a JSON file beside a model. One that is absent is empty."""
    path = file_beside(folder, name)
    if path is None:
        return {}
    problem = f"The {name} beside the model cannot be read"
    try:
        if path.stat().st_size > _MAX_JSON_BYTES:
            raise ValueError(f"it is over {_MAX_JSON_BYTES >> 20} MiB")
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{problem}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{problem} as JSON: {str(error).rstrip('.')}.") from error
    if not isinstance(content, dict):
        raise InputError(f"{problem}: it holds no JSON object.")
    return content


def copy_descriptions(folder: Path | None, target: Path) -> None:
    """Copy the files that describe the model in `folder`, unless `target` has its own."""
    for name in DESCRIPTIONS:
        if (path := file_beside(folder, name)) and not (target / name).exists():
            shutil.copyfile(path, target / name)
