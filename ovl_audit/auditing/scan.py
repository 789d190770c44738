"""``scan()``, which searches a model for backdoors from clean rows alone, and its result."""

import json
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from typing import Any, Self

from ovl_audit.auditing.checks import provenance
from ovl_audit.auditing.fitting import fit_reference
from ovl_audit.auditing.reading import open_reference
from ovl_audit.auditing.result_files import earlier_scan_files, write_pages, write_scan_triggers
from ovl_audit.backdoor.scan import NO_MODEL, scan_model, scan_outcome
from ovl_audit.check import Context, Current
from ovl_audit.errors import InputError
from ovl_audit.findings import FORMAT_VERSION, ScanFindings, ScanProvenance, TriggerExhibit, to_json
from ovl_audit.messages import Note, sentences
from ovl_audit.model.runner import Runner
from ovl_audit.model.source import Model, open_model
from ovl_audit.reference import Reference
from ovl_audit.report.markdown import render_scan_markdown
from ovl_audit.report.page import framed, render_scan_html
from ovl_audit.report.scan import headline
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.storage.address import Location, as_location
from ovl_audit.storage.archive import from_bytes, reading, to_bytes
from ovl_audit.storage.atomic import staged_folder
from ovl_audit.stored_keys import stored_as

#: Of a dumped scan. Raise it, and migrate, when a stored field changes its name or meaning.
VERSION = 1


@stored_as("_exhibits _version")
@dataclass(frozen=True, repr=False)
class ScanResult(ScanFindings):
    """What a scan found. It has every attribute of `ModelScan`, and two more.

    The attributes are also the keys of `scan.json`. A notebook displays the result as a report.

    Attributes
    ----------
    provenance
        The model, the data and the options that gave this result.
    warnings
        Sentences that qualify the findings, the most serious first.
    """

    _exhibits: tuple[TriggerExhibit, ...] = field(compare=False)
    _version: int = field(default=VERSION, compare=False)

    @property
    def headline(self) -> str:
        """The verdict in plain words."""
        return headline(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as plain values.

        Returns
        -------
        dict
            The content of `scan.json`.
        """
        body = {f.name: to_json(getattr(self, f.name)) for f in fields(ScanFindings)}
        return {"format_version": FORMAT_VERSION, **body}

    def summary(self) -> str:
        """Summarise the findings in Markdown.

        Returns
        -------
        str
            The content of `summary.md`.
        """
        return render_scan_markdown(self)

    def html(self) -> str:
        """Render the report as one self-contained web page.

        Returns
        -------
        str
            The content of `report.html`.
        """
        return render_scan_html(self, self._exhibits)

    def save(self, directory: str | PathLike[str]) -> Location:
        """Write the report, the summary, `scan.json` and every trigger to a folder.

        An earlier scan's files are replaced only once all the new ones are written. Other files
        stay.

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
            If saving would overwrite a file that is not part of an earlier result.
        """
        folder = as_location(directory)
        with staged_folder(folder, earlier_scan_files) as stage:
            write_pages(stage, "scan.json", self)
            write_scan_triggers(stage, self, self._exhibits)
        return folder

    def dump(self) -> bytes:
        """Serialise the result without pickle, so that `restore` can open it later.

        Returns
        -------
        bytes
            The findings, and the example rows that the report shows.
        """
        return to_bytes(self)

    @classmethod
    def restore(cls, content: bytes) -> Self:
        """Open a serialised result.

        Parameters
        ----------
        content
            The bytes that `dump` returned.

        Returns
        -------
        ScanResult
            The result as it was.

        Raises
        ------
        InputError
            If the bytes are damaged or come from a newer release.
        """
        with reading("A saved scan"):
            if json.loads(content.partition(b"\0")[0])["_version"] > VERSION:
                raise InputError("A scan was saved by a newer release. Upgrade ovl-audit.")
            return from_bytes(cls, content)

    def _repr_html_(self) -> str:
        return framed(self.html())

    def __repr__(self) -> str:
        return (
            f"ScanResult(verdict={self.verdict!r}, triggers={len(self.triggers)}, "
            f"leads={len(self.leads)}, complete={self.complete})"
        )


def scan(model: object, reference: object, **options: Any) -> ScanResult:
    """Search a model for backdoors, using only clean rows.

    The scan looks for logic that was added to the ONNX graph, and for small changes to the input
    that force the model's answer.

    Parameters
    ----------
    model
        The model, in any form that `audit` takes. A full search needs an ONNX model.
    reference
        Clean rows, in any form that `audit` takes. Labels help, but are not required.
    **options
        Any of the options that `Settings` describes, such as `label`, `time_limit` or `seed`.

    Returns
    -------
    ScanResult
        The verdict, any triggers that were found, and what was and was not searched. If the scan
        finds nothing but runs out of time or cannot search a classifier's weights, the verdict is
        "incomplete".

    Raises
    ------
    InputError
        If the model, the rows or an option cannot be used.

    Examples
    --------
    >>> import numpy as np
    >>> from onnx.parser import parse_model
    >>> model = parse_model('''
    ...     <ir_version: 8, opset_import: ["": 17]>
    ...     total (float[N, 2] x) => (float[N, 1] y) <float[2, 1] w = {1, 2}> { y = MatMul(x, w) }
    ... ''')
    >>> result = scan(model, np.random.default_rng(0).normal(size=(200, 2)))
    >>> result.verdict, result.gate().status
    ('nothing_found', 'passed')
    """
    if model is None:
        raise InputError(NO_MODEL)
    settings = Settings.of({"layers": (), **options, "scan": True})
    opened = open_model(model)
    fitted, runner = fit_reference(opened, open_reference(reference, settings, opened), settings)
    return scan_reference(fitted, opened, runner, fitted.settings, {})


def scan_reference(
    reference: Reference,
    model: Model | None,
    runner: Runner | None,
    settings: Settings,
    cache: dict[Hashable, Any],
) -> ScanResult:
    """Scan the model of a fitted reference."""
    found, exhibits = scan_model(reference, model, runner, settings, cache)
    notes = [*scan_outcome(found, exhibits).notes, *reading_notes(reference)]
    return ScanResult(
        **vars(found),
        provenance=_provenance(reference, settings),
        warnings=sentences(notes, include_data=settings.include_data),
        _exhibits=exhibits,
    )


def reading_notes(reference: Reference) -> list[Note]:
    """Leave out the warnings about comparing data, which a scan does not do."""
    unused = (*reference.scorer.notes, *reference.pipeline.encoder.notes)
    codes = {"reference_has_time", "no_hidden_layers", *(note.code for note in unused)}
    return [note for note in reference.notes if note.code not in codes]


def _provenance(reference: Reference, settings: Settings) -> ScanProvenance:
    origin = provenance(Context(reference, Current(0, Rows(), Rows()), settings, None), "", "")
    assert origin.model is not None
    versions = dict(origin.versions)
    with suppress(PackageNotFoundError):
        versions["torch"] = version("torch")
    options = origin.settings | {"scan": True}
    return ScanProvenance(origin.model, origin.reference, origin.seed, options, versions)
