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

    The attributes are those of ``audit.json``: ``verdict``, ``verdicts``, ``performance``,
    ``drift``, ``accuracy``, ``spaces``, ``most_separable``, ``poison``, ``scan``, ``columns``,
    ``provenance`` and ``warnings``. ``trigger`` holds the arrays that define a recovered trigger,
    and is empty if there is none. ``carriers`` holds the positions, in order, of the rows that
    carry a confirmed trigger. ``has_integer_ids`` is false if the ids are text, or there are none.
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
        """What a verdict with no backdoor covers, in a sentence; or empty."""
        return verdict.scope(self)

    def with_scan(self, scan: ScanResult) -> Self:
        """Give this audit as if it had scanned, from an earlier scan of the same model."""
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
        """The column of :attr:`rows` that has the ids. None under ``include_data=False`` too."""
        settings = self.provenance.settings
        name = settings["id_column"]
        return id_heading(name) if name and settings["include_data"] else None

    @cached_property
    def ids(self) -> Array | None:
        """The rows' ids in order, if ``id_column`` was given, whatever ``include_data`` says.

        They are integers if the data stores them so, and else text. A missing one is None.
        """
        if self.provenance.settings["id_column"] is None:
            return None
        return np.concatenate([self._id_values(batch) for batch in self._scored()])

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The content of ``rows.csv``: one line for each current row, in order."""
        return pd.concat(self.iter_rows(), ignore_index=True)

    def iter_rows(self) -> Iterator[pd.DataFrame]:
        """Give :attr:`rows` in pieces, for more rows than fit in memory."""
        # Beside a missing id, floats would round the long ones.
        return (batch.to_pandas(integer_object_nulls=True) for batch in self._flagged_batches())

    def rows_to_label(self, count: int = 100, *, ids: bool | None = None) -> Array:
        """Pick a uniform sample of the current rows, to ask labels for.

        Labels on these speak for the whole batch. A larger ``count`` includes a smaller one's rows.

        Parameters
        ----------
        ids
            Whether to give the rows' ids in place of their positions. By default ids are given if
            the audit had the option ``id_column``, but not for a :class:`Monitor`'s own.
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
        """Write :meth:`rows_to_label` as CSV, with positions and ids as in ``rows.csv``."""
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
        """Measure each metric on the labelled rows, given a weight for each current row.

        The reference is not weighed, so this says nothing of the status. The option
        ``weight_column`` weighs both sides.
        """
        weights = np.asarray(weights, float)
        rows = self.provenance.current.rows
        if weights.shape != (rows,) or not (np.isfinite(weights) & (weights >= 0)).all():
            raise InputError(f"weights must be {rows:,} numbers, one for each row, 0 or more.")
        state = self.check_state.get("performance")
        return state.weighted_metrics(weights) if state else {}

    def summary(self) -> str:
        """Give the content of ``summary.md``."""
        return render_markdown(self)

    def html(self) -> str:
        """Give the content of ``report.html``."""
        return render_html(self, self._exhibits)

    def figures(self) -> dict[str, str]:
        """Give the report's charts as SVG documents, by file name."""
        return render_figures(self, self._exhibits)

    def save(self, directory: str | PathLike[str], *, rows: bool = True) -> Location:
        """Write the report, the summary, the rows, ``audit.json`` and any triggers.

        The files of an earlier audit in ``directory`` are replaced only once all are written.
        Any other file stays, and one that is in the way raises an :class:`InputError`.
        With ``rows=False``, ``rows.csv`` is left out.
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
        """Write the rows of ``current``, the data that was audited, that were not flagged.

        The destination's suffix chooses the format.
        """
        keep = np.concatenate([b["flagged"].to_numpy() == 0 for b in self._flagged_batches()])
        settings = self.provenance.settings
        options = ReadOptions(**{name: settings[name] for name in ReadOptions.model_fields})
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
