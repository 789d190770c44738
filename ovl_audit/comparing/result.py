"""The outcome of a comparison, and the files that it is saved as."""

from dataclasses import dataclass, field, fields, replace
from numbers import Integral
from os import PathLike
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ovl_audit.auditing.result_files import write_pages
from ovl_audit.auditing.scan import ScanResult
from ovl_audit.comparing.totals import UnlabelledRows
from ovl_audit.errors import InputError
from ovl_audit.findings import FORMAT_VERSION, ComparisonFindings, ModelScan, to_json
from ovl_audit.report.challenger import comparison_banner
from ovl_audit.report.challenger_pages import render_comparison_html, render_comparison_markdown
from ovl_audit.report.page import framed
from ovl_audit.report.rows_csv import RowsWriter, id_heading
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array
from ovl_audit.storage.address import Location, as_location
from ovl_audit.storage.atomic import check_writable, replacing, staged_folder
from ovl_audit.storage.ownership import read_index

_INDEX = "compare.json"
_FILES = (_INDEX, "summary.md", "report.html")
_INDEX_KEYS = ("format_version", "status", "provenance")


@dataclass(frozen=True, repr=False, kw_only=True)
class ComparisonResult(ComparisonFindings):
    """How a new model, the challenger, compares with the model in use, the champion.

    It has every attribute of `MetricChange`, with the figures of the primary metric. The attributes
    are also the keys of `compare.json`. A notebook displays the result as a report.

    Attributes
    ----------
    status
        "better", "no_worse", "worse" or "unknown". It is the primary metric's status, but is never
        "better" or "no_worse" if the challenger does not pass its scan, or gives no answer for rows
        that the champion answers.
    metric
        The name of the primary metric.
    reason
        Why the status is "unknown", as a clause, or None.
    remedy
        What to do about that. Options are named in backquotes.
    positive_class
        The class that precision, recall and similar metrics refer to, or None.
    rows
        The number of rows.
    labelled
        How many of them have a label.
    changed
        The number of rows on which the two models answer differently.
    changed_share
        Their share of all rows.
    metrics
        The comparison in every metric, by its name.
    segments
        The parts of the data in which a search found the challenger to be worse, followed by every
        value of each column that the option `segments` names.
    classes
        The true classes whose rows the challenger gets wrong more often, or None if that was not
        measured.
    scan
        What the search of the challenger for backdoors found, or None without the option `scan`.
    provenance
        The models, the data and the options that gave this result.
    warnings
        Sentences that qualify the findings, the most serious first.
    """

    _unlabelled: UnlabelledRows = field(compare=False)
    _settings: Settings = field(compare=False)

    @classmethod
    def of(
        cls, findings: ComparisonFindings, unlabelled: UnlabelledRows, settings: Settings
    ) -> Self:
        """Assemble the result at the end of a comparison. Users do not need to call this.

        Parameters
        ----------
        findings
            What the comparison found.
        unlabelled
            The rows from which `rows_to_label` picks.
        settings
            The comparison's options.

        Returns
        -------
        ComparisonResult
            The result.
        """
        return cls(**vars(findings), _unlabelled=unlabelled, _settings=settings)

    @property
    def headline(self) -> str:
        """The status in plain words."""
        return comparison_banner(self).headline

    def named(self, *, champion: str | None = None, challenger: str | None = None) -> Self:
        """Give the models other names in the report, such as their addresses in a registry.

        Parameters
        ----------
        champion, challenger
            The new names. By default a model keeps its name.

        Returns
        -------
        ComparisonResult
            A copy with those names.
        """
        origin = self.provenance
        renamed = replace(
            origin,
            champion=replace(origin.champion, name=champion or origin.champion.name),
            challenger=replace(origin.challenger, name=challenger or origin.challenger.name),
        )
        return replace(self, provenance=renamed)

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as plain values.

        Returns
        -------
        dict
            The content of `compare.json`.
        """
        names = [f.name for f in fields(ComparisonFindings)]
        body = {name: to_json(getattr(self, name)) for name in names}
        if self.scan:
            body["scan"] = {f.name: body["scan"][f.name] for f in fields(ModelScan)}
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status,
            "metric": self.metric,
        } | body

    def summary(self) -> str:
        """Summarise the findings in Markdown.

        Returns
        -------
        str
            The content of `summary.md`.
        """
        return render_comparison_markdown(self)

    def html(self) -> str:
        """Render the report as one self-contained web page.

        Returns
        -------
        str
            The content of `report.html`.
        """
        exhibits = self.scan._exhibits if isinstance(self.scan, ScanResult) else ()
        return render_comparison_html(self, exhibits)

    def save(self, directory: str | PathLike[str]) -> Location:
        """Write the report, the summary and `compare.json` to a folder.

        An earlier comparison's files are replaced only once all the new ones are written. Other
        files stay.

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
            If saving would overwrite a file that is not part of an earlier comparison.
        """
        folder = as_location(directory)
        with staged_folder(folder, earlier_comparison_files) as stage:
            write_pages(stage, _INDEX, self)
        return folder

    def rows_to_label(self, count: int = 100, *, ids: bool | None = None) -> Array:
        """Pick the unlabelled rows whose labels would best tell the models apart.

        For accuracy, they are drawn at random from the rows on which the models disagree. For any
        other metric, half are drawn from the remaining rows.

        Parameters
        ----------
        count
            The most rows to pick. A larger sample includes the rows of a smaller one.
        ids
            Whether to return the rows' ids in place of their positions. By default ids are returned
            if the comparison had the option `id_column`.

        Returns
        -------
        ndarray
            The positions or the ids of the rows.

        Raises
        ------
        InputError
            If `count` is not from 1 to `sample_rows`, or if ids are asked for and there are none.
        """
        rows = self._picked(count)
        name = self._settings.id_column
        if ids and name is None:
            raise InputError("The rows have no ids. Give the comparison the option id_column.")
        return rows.require("positions") if name is None or ids is False else rows.extra[name]

    def save_rows_to_label(self, path: str | PathLike[str], count: int = 100) -> Location:
        """Write the rows that `rows_to_label` picks to a CSV file, with positions and any ids.

        Parameters
        ----------
        path
            The file to write.
        count
            The most rows to pick.

        Returns
        -------
        Path or Address
            The file.
        """
        rows = self._picked(count)
        columns = {"row": rows.require("positions")}
        if (name := self._settings.id_column) and self._settings.include_data:
            columns[id_heading(name)] = rows.extra[name]
        place = as_location(path)
        with replacing(place) as staged, RowsWriter(staged, list(columns)) as writer:
            writer.write(pa.record_batch(columns))
        return place

    def _picked(self, count: int) -> Rows:
        most = self._settings.sample_rows
        if not isinstance(count, Integral) or not 1 <= count <= most:
            raise InputError(
                f"count must be a whole number from 1 to the option sample_rows ({most:,}), but is "
                f"{count!r}."
            )
        rows = self._unlabelled.pick(count)
        return rows.take(np.argsort(rows.require("positions")))

    def _repr_html_(self) -> str:
        return framed(self.html())

    def __repr__(self) -> str:
        difference = "None" if self.difference is None else f"{self.difference:+.3g}"
        return (
            f"ComparisonResult(status={self.status!r}, metric={self.metric!r}, "
            f"difference={difference}, changed={self.changed} of {self.rows})"
        )


def check_comparison_folder(folder: Location) -> None:
    """Fail before a comparison is run if it could not be saved in this folder."""
    check_writable(folder, list(_FILES), earlier_comparison_files)


def earlier_comparison_files(folder: Location) -> list[str]:
    """Name the files that a comparison replaces, which are only an earlier comparison's."""
    return list(_FILES) if read_index(folder / _INDEX, _INDEX_KEYS) else []
