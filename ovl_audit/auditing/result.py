"""The outcome of an audit, and the files that it is saved as."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Integral
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from ovl_audit.auditing.extra_columns import IDS
from ovl_audit.auditing.result_files import (
    earlier_audit_files,
    write_other_triggers,
    write_pages,
    write_scan_triggers,
    write_trigger,
)
from ovl_audit.auditing.scan import ScanResult
from ovl_audit.backdoor.scan import OUT_OF_TIME, scan_outcome
from ovl_audit.data.export import export_rows
from ovl_audit.data.options import ReadOptions
from ovl_audit.errors import InputError
from ovl_audit.findings import Findings, ModelScan
from ovl_audit.messages import sentences
from ovl_audit.report import verdict
from ovl_audit.report.banner import headline
from ovl_audit.report.exhibits import Exhibits
from ovl_audit.report.figures import render_figures
from ovl_audit.report.markdown import render_markdown
from ovl_audit.report.page import framed, render_html
from ovl_audit.report.rows_csv import COLUMNS, RowsWriter, id_heading
from ovl_audit.sampling import current_seed, first_sampled
from ovl_audit.spaces import Array
from ovl_audit.storage.address import Location, as_location
from ovl_audit.storage.atomic import replacing, staged_folder


@dataclass(frozen=True, repr=False)
class AuditResult(Findings):
    """What an audit found, with a score for every current row.

    Start with `verdict`, `performance` and `causes`. The attributes down to `warnings` are also the
    keys of `audit.json`. A notebook displays the result as a report.

    Attributes
    ----------
    verdicts
        The verdict of each check by its name, such as "drift" or "backdoor". A check that did not
        run, or that gives no verdict, is absent.
    performance
        Whether the model performs worse than on the reference. It is None if that could not be
        estimated, as when the reference has no labels.
    causes
        What hurts the model, the most harmful first. Finding none does not show that the model is
        fine.
    broken_columns
        Every sign that a column is broken, including the harmless ones.
    segments
        The performance for each value of the columns that the option `segments` names.
    predictions
        How the model's predictions differ from those on the reference, or None if there are no
        predictions.
    accuracy
        The accuracy ceiling, which is an upper limit on a classifier's current accuracy.
    drift
        The outcome of the drift test.
    spaces
        The overlap bound in each feature space, which is the input, a layer or the output.
    most_separable
        The entry of `spaces` in which the shift shows best, or None if it shows in none.
    columns
        The type that each column was taken to have, and whether it was tested for drift. In a very
        wide table, columns of plain numbers are left out.
    poison
        The flagged rows, and any backdoor triggers that were recovered from the current data.
    scan
        What the search of the model itself found, or None without the option `scan`.
    provenance
        The model, the data and the options that gave this result.
    warnings
        Sentences that qualify the findings, the most serious first.
    trigger
        The arrays that define a recovered trigger, by name. It is empty if there is none.
    carriers
        The positions, in order, of the current rows that contain a confirmed trigger.
    has_integer_ids
        Whether the rows have ids that are integers.
    other_sections
        The findings of any further checks, by the check's name. Each is also an attribute.
    check_state
        Data that the checks keep for a `Monitor`. Its content may change between releases.
    """

    trigger: dict[str, Array] = field(compare=False)
    _exhibits: Exhibits = field(compare=False)
    _scored: Callable[[], Iterable[pa.RecordBatch]] = field(compare=False)
    check_state: Mapping[str, Any] = field(default_factory=dict, compare=False, kw_only=True)
    carriers: Array = field(
        default_factory=lambda: np.empty(0, np.int64), compare=False, kw_only=True
    )
    has_integer_ids: bool = field(default=False, compare=False, kw_only=True)
    _picks_ids: bool = field(default=False, compare=False, kw_only=True)

    @property
    def headline(self) -> str:
        """The verdict in plain words."""
        return headline(self)

    @property
    def scope(self) -> str:
        """A sentence that says what a verdict without a backdoor covers, or an empty string."""
        return verdict.scope(self)

    def with_scan(self, scan: ScanResult) -> Self:
        """Add an earlier scan of the same model, so that the model need not be scanned again.

        Parameters
        ----------
        scan
            The result of the earlier scan.

        Returns
        -------
        AuditResult
            A new result, as if this audit had been run with `scan=True`.

        Raises
        ------
        InputError
            If the scan is of another model, or shows values of the data while this audit has
            `include_data=False`.
        """
        origin = self.provenance
        scanned = scan.provenance
        if origin.model is None or origin.model.sha256 != scanned.model.sha256:
            raise InputError(f"The scan is of another model ({scanned.model.name}) than the audit.")
        if scanned.settings["include_data"] and not origin.settings["include_data"]:
            raise InputError("The audit has include_data=False, so its scan must have that too.")
        found = ModelScan(**{f.name: getattr(scan, f.name) for f in fields(ModelScan)})
        added = scan_outcome(found, scan._exhibits)
        (late,) = sentences([OUT_OF_TIME])
        others = [warning for warning in self.warnings if warning != late]
        options = {key: scanned.settings[key] for key in ("scan", "time_limit")}
        return replace(
            self,
            verdicts=self.verdicts | {"scan": found.verdict},
            scan=found,
            warnings=(*sentences(added.notes), *others),
            provenance=replace(origin, settings=origin.settings | options),
            _exhibits=replace(self._exhibits, scan=scan._exhibits),
        )

    @property
    def id_column(self) -> str | None:
        """The column of `rows` with the ids. It is None without ids, or if they are hidden."""
        settings = self.provenance.settings
        name = settings["id_column"]
        return id_heading(name) if name and settings["include_data"] else None

    @cached_property
    def ids(self) -> Array | None:
        """The ids of the current rows in order, or None without the option `id_column`.

        They are available even under `include_data=False`. They are integers if the data stores
        them as integers, and otherwise strings. A missing id is None.
        """
        if self.provenance.settings["id_column"] is None:
            return None
        return np.concatenate([self._id_values(batch) for batch in self._scored()])

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The prediction, scores and flag of every current row, in order, as in `rows.csv`."""
        return pd.concat(self.iter_rows(), ignore_index=True)

    def iter_rows(self) -> Iterator[pd.DataFrame]:
        """Read `rows` in pieces, for more rows than fit in memory.

        Returns
        -------
        iterator of DataFrame
            Consecutive pieces of `rows`.
        """
        # Beside a missing id, floats would round the long ones.
        return (batch.to_pandas(integer_object_nulls=True) for batch in self._flagged_batches())

    def rows_to_label(self, count: int = 100, *, ids: bool | None = None) -> Array:
        """Pick a uniform random sample of the current rows to label.

        Labels for these rows give an unbiased estimate for the whole batch.

        Parameters
        ----------
        count
            How many rows to pick. A larger sample includes the rows of a smaller one.
        ids
            Whether to return the rows' ids in place of their positions. By default ids are returned
            if the audit had the option `id_column`, unless a `Monitor` supplied it.

        Returns
        -------
        ndarray
            The positions or the ids of the rows.

        Raises
        ------
        InputError
            If `count` is not a positive integer, or if ids are asked for and there are none.
        """
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"count must be a whole number, 1 or more, but is {count!r}.")
        origin = self.provenance
        positions = first_sampled(origin.current.rows, count, current_seed(origin.seed))
        if not (self._picks_ids if ids is None else ids):
            return positions
        if origin.settings["id_column"] is None:
            raise InputError("The rows have no ids. Give the audit the option id_column.")
        return np.concatenate([self._id_values(batch) for batch in self._batches_at(positions)])

    def save_rows_to_label(self, path: str | PathLike[str], count: int = 100) -> Location:
        """Write the rows that `rows_to_label` picks to a CSV file, with positions and any ids.

        Parameters
        ----------
        path
            The file to write.
        count
            How many rows to pick.

        Returns
        -------
        Path or Address
            The file.
        """
        positions = self.rows_to_label(count, ids=False)
        place = as_location(path)
        columns = ["row", self.id_column] if self.id_column else ["row"]
        with replacing(place) as staged, RowsWriter(staged, columns) as writer:
            if self.id_column is None:
                writer.write(pa.record_batch([positions], names=columns))
            else:
                for batch in self._batches_at(positions):
                    writer.write(pa.record_batch([batch["row"], self._ids(batch)], names=columns))
        return place

    def weighted_metrics(self, weights: Array) -> dict[str, float]:
        """Measure each metric again on the labelled current rows, with a weight for each row.

        The reference is not weighted, so these figures cannot be compared with it. To weight both
        data sets, use the option `weight_column`.

        Parameters
        ----------
        weights
            One number of 0 or more for each current row.

        Returns
        -------
        dict
            The value of each metric by its name. It is empty if performance was not estimated.

        Raises
        ------
        InputError
            If the weights are too few, too many, negative or not finite.
        """
        weights = np.asarray(weights, float)
        rows = self.provenance.current.rows
        if weights.shape != (rows,) or not (np.isfinite(weights) & (weights >= 0)).all():
            raise InputError(f"weights must be {rows:,} numbers, one for each row, 0 or more.")
        state = self.check_state.get("performance")
        return state.weighted_metrics(weights) if state else {}

    def summary(self) -> str:
        """Summarise the findings in Markdown.

        Returns
        -------
        str
            The content of `summary.md`.
        """
        return render_markdown(self)

    def html(self) -> str:
        """Render the report as one self-contained web page.

        Returns
        -------
        str
            The content of `report.html`.
        """
        return render_html(self, self._exhibits)

    def figures(self) -> dict[str, str]:
        """Render the report's charts.

        Returns
        -------
        dict
            Each chart as an SVG document, by its file name.
        """
        return render_figures(self, self._exhibits)

    def save(self, directory: str | PathLike[str], *, rows: bool = True) -> Location:
        """Write the report, the summary, `audit.json`, `rows.csv` and any triggers to a folder.

        An earlier audit's files are replaced only once all the new ones are written. Other files
        stay.

        Parameters
        ----------
        directory
            The folder, as a path or an address in an object store.
        rows
            Whether to write `rows.csv`, which has a line for every current row.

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
        with staged_folder(folder, earlier_audit_files) as stage:
            write_pages(stage, "audit.json", self)
            if rows:
                columns = (*COLUMNS, self.id_column) if self.id_column else COLUMNS
                with RowsWriter(stage / "rows.csv", columns) as writer:
                    for batch in self._flagged_batches():
                        writer.write(batch)
            if trigger := self._exhibits.trigger:
                write_trigger(stage, "trigger", trigger)
            write_other_triggers(stage, self._exhibits.other_triggers)
            if self.scan:
                write_scan_triggers(stage, self.scan, self._exhibits.scan)
        return folder

    def export_passed(self, current: object, destination: str | PathLike[str]) -> Location:
        """Write a copy of the audited data without its flagged rows.

        Parameters
        ----------
        current
            The same data that was audited.
        destination
            Where to write the copy. The suffix, such as `.parquet` or `.csv`, chooses the format.
            Images go to a folder.

        Returns
        -------
        Path or Address
            The destination.

        Raises
        ------
        InputError
            If the data cannot be written in that format, or would replace its own source.
        """
        keep = np.concatenate([b["flagged"].to_numpy() == 0 for b in self._flagged_batches()])
        settings = self.provenance.settings
        # A result that was saved by an earlier release lacks the newer options.
        names = ReadOptions.model_fields.keys() & settings.keys()
        options = ReadOptions(**{name: settings[name] for name in names})
        return export_rows(current, keep, as_location(destination), options=options)

    def _flagged_batches(self) -> Iterator[pa.RecordBatch]:
        for batch in self._scored():
            flagged = batch["p_value"].to_numpy() <= self.poison.threshold
            if len(self.carriers):
                rows = batch["row"].to_numpy()
                nearest = np.searchsorted(self.carriers, rows).clip(max=len(self.carriers) - 1)
                flagged |= self.carriers[nearest] == rows
            listed = batch.drop_columns(IDS) if IDS in batch.schema.names else batch
            listed = listed.append_column("flagged", pa.array(flagged.astype(np.int64)))
            if self.id_column:
                listed = listed.append_column(self.id_column, self._ids(batch))
            yield listed

    def _batches_at(self, positions: Array) -> Iterator[pa.RecordBatch]:
        for batch in self._scored():
            yield batch.filter(np.isin(batch["row"].to_numpy(), positions))

    def _ids(self, batch: pa.RecordBatch) -> pa.Array:
        return batch[IDS].cast(pa.int64()) if self.has_integer_ids else batch[IDS]

    def _id_values(self, batch: pa.RecordBatch) -> Array:
        ids = self._ids(batch)
        if ids.null_count:
            return np.array(ids.to_pylist(), object)
        return np.asarray(ids.to_numpy(zero_copy_only=False))

    def _repr_html_(self) -> str:
        return framed(self.html())

    def __repr__(self) -> str:
        return (
            f"AuditResult(verdict={self.verdict!r}, p_value={self.drift.p_value:.3g}, "
            f"flagged={self.poison.flagged} of {self.provenance.current.rows})"
        )
