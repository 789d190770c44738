"""A baseline on disk: ``baseline.json``, ``arrays.npz`` and perhaps the model.

The file holds the fields of :class:`Reference` and of each check, under the keys that
``stored_as`` gives them. A new field needs a default. A change to what a key means needs a higher
``VERSION`` and a migration here.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ovl_audit.auditing.checks import CHECKS
from ovl_audit.backdoor.guard import GuardedTrigger
from ovl_audit.check import Check
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, Severity
from ovl_audit.model.onnx.file import COPY_NAME, weight_locations
from ovl_audit.model.source import Model, open_model
from ovl_audit.performance.check import PerformanceCheck
from ovl_audit.performance.choice import measure_options
from ovl_audit.reference import Reference
from ovl_audit.storage.address import Location
from ovl_audit.storage.archive import ARRAYS_FILE, from_tree, read_archive, reading, write_archive
from ovl_audit.storage.atomic import check_writable, staged_folder
from ovl_audit.storage.ownership import read_start
from ovl_audit.storage.transfer import local_copy
from ovl_audit.stored_keys import stored_as

VERSION = 3
#: Version 3 only adds the guard, which an earlier release must refuse and not drop. A baseline
#: without one is written so that those can still open it.
_UNGUARDED_VERSION = 2

_INDEX = "baseline.json"
_MODEL_FOLDER = "baseline-model"
# Matched as text, so that a new baseline can be saved over a damaged one.
_INDEX_START = re.compile(rb'\s*{\s*"format_version": \d+,\s*"sha256"')
_WITHOUT_MODEL = b'"model_file": null'


@stored_as("reference checks model_file guard")
@dataclass(frozen=True)
class StoredBaseline:
    """The content of ``baseline.json``. ``checks`` holds what each learned, by its name."""

    reference: Reference
    checks: dict[str, Any]
    model_file: str | None
    guard: tuple[GuardedTrigger, ...] = ()


def save_baseline(
    reference: Reference,
    checks: Sequence[Check[Any]],
    guard: tuple[GuardedTrigger, ...],
    model: Model | None,
    folder: Location,
) -> None:
    """Write a baseline. Only an ONNX model can be copied in, since others would need pickle."""
    with staged_folder(folder, earlier_baseline_files) as stage:
        model_file = None
        if model is not None and model.sha256 is not None:
            (stage / _MODEL_FOLDER).mkdir()
            model_file = model.copy_to(stage / _MODEL_FOLDER).name
        learned = {check.name: check for check in checks}
        content = StoredBaseline(reference, learned, model_file, guard)
        write_archive(content, stage / _INDEX, version=VERSION if guard else _UNGUARDED_VERSION)


def check_baseline_folder(folder: Location) -> None:
    """Fail before a baseline is fitted if it could not be saved in this folder."""
    check_writable(folder, [_INDEX, ARRAYS_FILE], earlier_baseline_files)


def earlier_baseline_files(folder: Location) -> list[str]:
    """Name the files of the baseline that was saved in a folder, if one was."""
    index = read_start(folder / _INDEX)
    if not _INDEX_START.match(index):
        return []
    names = [_INDEX, ARRAYS_FILE]
    model = folder / _MODEL_FOLDER / COPY_NAME
    if _WITHOUT_MODEL not in index and model.is_file():
        with local_copy(model) as path:
            names += [f"{_MODEL_FOLDER}/{name}" for name in (COPY_NAME, *weight_locations(path))]
    return names


def load_baseline(
    folder: Location, model: object, options: Mapping[str, Any]
) -> tuple[Reference, list[Check[Any]], tuple[GuardedTrigger, ...], Model | None]:
    """Read a baseline of any released version, and open the model that it was fitted on."""
    with local_copy(folder, only=[_INDEX, ARRAYS_FILE]) as local:
        if not (path := local / _INDEX).is_file():
            raise InputError(f"{folder} is not a saved baseline: it has no {_INDEX}.")
        stored = read_archive(StoredBaseline, path, version=VERSION, migrations=_MIGRATIONS)
    reference = replace(stored.reference, settings=stored.reference.settings.for_audit(options))
    with reading(str(folder / _INDEX)):
        known = {c: from_tree(c, stored.checks[c.name]) for c in CHECKS if c.name in stored.checks}
    if measure_options(reference.settings) != measure_options(stored.reference.settings):
        known.pop(PerformanceCheck, None)
    checks = [known.get(check) or check.fit(reference) for check in CHECKS]
    return reference, checks, stored.guard, _open_same_model(stored, folder, model)


def _open_same_model(stored: StoredBaseline, folder: Location, model: object) -> Model | None:
    fitted_on = stored.reference.model
    if fitted_on is None:
        if model is not None:
            raise InputError(f"The baseline in {folder} was fitted without a model. Give none.")
        return None
    if model is None:
        if stored.model_file is None:
            raise InputError(
                f"The baseline in {folder} was saved without its model ({fitted_on.name}). "
                "Give the model too."
            )
        model = folder / _MODEL_FOLDER / Path(stored.model_file).name
    opened = open_model(model)
    if opened.sha256 != fitted_on.sha256:
        raise InputError(
            f"The model {opened.name} (sha256 {opened.sha256}) is not the one that the baseline "
            f"was fitted on, {fitted_on.name} (sha256 {fitted_on.sha256}). Fit a new baseline."
        )
    return opened


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """Move what the checks learned out of the reference, and turn sentences into records."""
    for path, name in _RENAMED_IN_2.items():
        _rename(content, path.split("."), name)
    reference = content["reference"]
    pipeline = reference["pipeline"]
    truth = reference.pop("truth")
    reference["sample"]["labels"] = truth and truth["labels"]
    for part in (reference, pipeline["plan"], pipeline["encoder"], reference["scorer"]):
        if part is not None:
            part["notes"] = [asdict(_as_note(*pair)) for pair in enumerate(part["notes"])]
    return {**content, "checks": {"drift": reference.pop("drift")}}


_RENAMED_IN_2 = {
    "learned": "reference",
    "reference.meaning": "label_classes",
    "reference.screen": "scorer",
    "reference.scorer.spaces.scaling": "scaler",
    "reference.scorer.spaces.prototypes": "neighbours",
    "reference.scorer.spaces.prototype_weight": "neighbour_weight",
    "reference.drift.yardsticks": "spaces",
    "reference.drift.spaces.chance_gaps": "null_gaps",
    "reference.pipeline.encoder.gaps": "non_finite",
    "reference.pipeline.encoder.numbers.single": "fits_float32",
    "reference.pipeline.encoder.numbers.gappy": "indicator_columns",
    "reference.pipeline.encoder.numbers.gap_heights": "indicator_values",
    "reference.pipeline.encoder.categories.missing_height": "missing_value",
    "reference.pipeline.encoder.texts.missing_height": "missing_value",
}


def _rename(tree: Any, path: Sequence[str], name: str) -> None:
    """Give the field at ``path`` another name, in every item of the lists on the way."""
    if isinstance(tree, list):
        for item in tree:
            _rename(item, path, name)
    elif tree is not None and len(path) > 1:
        _rename(tree[path[0]], path[1:], name)
    elif tree is not None:
        tree[name] = tree.pop(path[0])


def _as_note(number: int, sentence: str) -> Note:
    code = f"saved_{number}"
    text = sentence.removesuffix(".")
    severity: Severity = "serious" if re.search("than guessing|not among", text) else "notable"
    # Only the warnings on reading and on labels could quote the data.
    if not sentence.startswith(("The reference data", "The labels")):
        return Note(code, text, severity=severity)
    topic = "Matching the labels to the classes" if "classes" in text else "Reading the reference"
    return Note(code, f"{topic} gave a warning", (), (text,), "It was", severity=severity)


#: For each older version, the function that turns its content into the next version's.
_MIGRATIONS: dict[int, Callable[[Any], Any]] = {1: _from_version_1, 2: dict}
