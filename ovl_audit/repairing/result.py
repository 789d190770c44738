"""The outcome of a repair, and the files that it is saved as."""

import shutil
from dataclasses import dataclass, field, fields, replace
from functools import partial
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from ovl_audit.auditing.result_files import write_pages
from ovl_audit.errors import InputError
from ovl_audit.findings import FORMAT_VERSION, RepairFindings, to_json
from ovl_audit.model.onnx.file import COPY_NAME
from ovl_audit.report.page import framed
from ovl_audit.report.repair import render_repair_html, render_repair_markdown, repair_banner
from ovl_audit.storage.address import Location, as_location
from ovl_audit.storage.atomic import check_writable, staged_folder
from ovl_audit.storage.digest import hash_file
from ovl_audit.storage.ownership import read_index, relative_names
from ovl_audit.storage.transfer import local_copy

_INDEX = "repair.json"
_PAGES = (_INDEX, "summary.md", "report.html")
_INDEX_KEYS = ("format_version", "status", "files", "provenance")


@dataclass(frozen=True, repr=False, kw_only=True)
class RepairResult(RepairFindings):
    """What a repair did, and how the new model came out of its test.

    The attributes are also the keys of `repair.json`. If the repair failed, the figures from after
    it are those of the best attempt. A notebook displays the result as a report.

    Attributes
    ----------
    status
        "repaired" means that the new model passed its test. With "failed" or
        "nothing_to_repair" there is no new model.
    reasons
        Sentences that say why the status is not "repaired". If it is, they name anything else that
        the audit saw, which the new model may still respond to.
    triggers
        The attack success rate of each trigger, before the repair and after it.
    methods
        The methods that made the tested model, in order.
    attempts
        Every method that was tried, and what came of it.
    rows_tested
        The number of clean test rows. They were not used to fit or to choose a method.
    rows_labelled
        How many of the test rows have a label.
    accuracy_before
        The original model's accuracy on the test rows, or None if too few have a label.
    accuracy_after
        The new model's accuracy on the same rows, or None.
    agreement
        The share of the test rows on which the new model answers as the original did.
    estimated_loss
        The accuracy that the changed answers are estimated to cost, if too few rows have a label.
    margin
        The largest loss of accuracy that was tolerated.
    files
        The SHA-256 hash of each file of the new model, by the file's name.
    warnings
        Sentences that qualify the result.
    provenance
        The model, the data and the options that gave this result.
    """

    _folder: Path | None = field(compare=False)
    #: Holds ``_folder``, which is removed with the last result that refers to it.
    _scratch: TemporaryDirectory[str] | None = field(compare=False)

    @classmethod
    def of(
        cls,
        findings: RepairFindings,
        folder: Path | None = None,
        scratch: TemporaryDirectory[str] | None = None,
    ) -> Self:
        """Assemble the result at the end of a repair. Users do not need to call this.

        Parameters
        ----------
        findings
            What the repair did.
        folder
            The folder that holds the new model, if there is one.
        scratch
            The temporary directory around that folder, which lasts as long as the result.

        Returns
        -------
        RepairResult
            The result.
        """
        return cls(**vars(findings), _folder=folder, _scratch=scratch)

    @property
    def headline(self) -> str:
        """The status in plain words."""
        return repair_banner(self).headline

    def named(self, model: str) -> Self:
        """Give the original model another name in the report.

        Parameters
        ----------
        model
            The new name, such as the model's address in a registry.

        Returns
        -------
        RepairResult
            A copy with that name.
        """
        origin = replace(self.provenance.model, name=model)
        return replace(self, provenance=replace(self.provenance, model=origin))

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as plain values.

        Returns
        -------
        dict
            The content of `repair.json`.
        """
        body = {f.name: to_json(getattr(self, f.name)) for f in fields(RepairFindings)}
        return {"format_version": FORMAT_VERSION, **body}

    def summary(self) -> str:
        """Summarise the findings in Markdown.

        Returns
        -------
        str
            The content of `summary.md`.
        """
        return render_repair_markdown(self)

    def html(self) -> str:
        """Render the report as one self-contained web page.

        Returns
        -------
        str
            The content of `report.html`.
        """
        return render_repair_html(self)

    def save(self, directory: str | PathLike[str]) -> Location:
        """Write the report, the summary, `repair.json` and any new model to a folder.

        The model is written as `model.onnx`, with its external weights and its tokenizer beside it.
        An earlier repair's files are replaced, and its model is removed even if this repair has
        none. Other files stay.

        Parameters
        ----------
        directory
            The folder, as a path or an address in an object store.

        Returns
        -------
        Path or Address
            The folder.

        Raises
        ------
        InputError
            If saving would overwrite a file that is not part of an earlier repair, or the folder
            holds the original model.
        """
        folder = as_location(directory)
        earlier = partial(earlier_repair_files, original=self.provenance.model.sha256)
        with staged_folder(folder, earlier) as stage:
            if self._folder is not None:
                shutil.copytree(self._folder, stage, dirs_exist_ok=True)
            write_pages(stage, _INDEX, self)
        return folder

    def _repr_html_(self) -> str:
        return framed(self.html())

    def __repr__(self) -> str:
        return (
            f"RepairResult(status={self.status!r}, methods={self.methods!r}, "
            f"triggers={len(self.triggers)})"
        )


def file_hashes(folder: Path) -> dict[str, str]:
    """Give the SHA-256 of every file below a folder, by its name there."""
    names = (name for name in relative_names(folder) if (folder / name).is_file())
    return {name: _sha256(folder / name) for name in names}


def check_repair_folder(folder: Location, original: str | None) -> None:
    """Fail before a repair is run if it could not be saved. ``original`` is the model's hash."""
    check_writable(folder, [*_PAGES, COPY_NAME], partial(earlier_repair_files, original=original))


def earlier_repair_files(folder: Location, *, original: str | None) -> list[str]:
    """Name the files that a repair replaces: an earlier repair's, while they are as it wrote them.

    ``original`` is the hash of the model that is being repaired now, which must never be lost.
    """
    earlier = read_index(folder / _INDEX, _INDEX_KEYS)
    if earlier is None:
        return []
    if earlier["files"] and earlier["provenance"].get("repaired_sha256") == original:
        raise InputError(
            f"Cannot write to {folder}: it holds the model that is being repaired, which would be "
            "lost. Choose another folder."
        )
    present = set(_names_in(folder, earlier["files"]))
    # Weights that are unchanged may now belong to a model that was put there since.
    if all(_sha256(folder / name) == earlier["files"][name] for name in present):
        return [*_PAGES, *present]
    return list(_PAGES)


def _names_in(folder: Location, names: list[str]) -> list[str]:
    """Keep the names of files that are in the folder. An index must not lead out of it."""
    inside = (name for name in names if not Path(name).anchor and ".." not in Path(name).parts)
    return [name for name in inside if (folder / name).is_file()]


def _sha256(file: Location) -> str:
    with local_copy(file) as path:
        return hash_file(path).hexdigest()
