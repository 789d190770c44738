"""A ``History`` whose windows are kept in a store.

A window without its rows is in a tag of its entry, so one search restores the whole history. Its
rows are in a file, which is fetched only to add labels or to learn from them.
"""

import base64
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from ovl_audit.auditing.result import AuditResult
from ovl_audit.errors import InputError
from ovl_audit.findings import VERDICTS, Findings, to_json
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.history import History
from ovl_audit.monitoring.ids import Hashes, hash_texts, id_keys
from ovl_audit.monitoring.record import KeptRows, open_record
from ovl_audit.monitoring.store import ScheduleStore, StoreEntry
from ovl_audit.scheduling.config import Job
from ovl_audit.spaces import Array

ROW_HASHES = "row_hashes.bin"
PRUNED_TAG = "ovl.rows_pruned"
_STATE_TAG = "ovl.window_state"
_IDS_TAG = "ovl.window_has_ids"
#: Earlier releases hashed the ids as they were written, and lack this.
_ID_KEYS_TAG = "ovl.window_id_keys"
#: On a window that took the place of one with quite other ids.
_OVERWROTE_TAG = "ovl.window_overwrote"
_SUMMARY = "window_summary.bin"
_ID_HASHES = "id_hashes.bin"
_OVERWRITTEN_IDS = "overwritten_ids.bin"
_MOST_OVERWRITTEN = 4_000_000
#: Every MLflow store takes a tag of this length. A longer state goes into a file.
_LONGEST_TAG = 5000


class StoredHistory(History):
    """One job's windows. ``entries`` has the finished entry of each, in order."""

    def __init__(self, job: Job, store: ScheduleStore) -> None:
        super().__init__()
        self.job = job
        self.store = store
        self.entries: dict[str, StoreEntry] = {}
        self._seen_until = 0
        self.refresh()

    def refresh(self) -> None:
        """Take in the entries that have finished since the last look, by this tick or another."""
        known = self.entries
        self.entries = self.store.by_window("window", self.entries, self._seen_until)
        self._seen_until = max((entry.ended for entry in self.entries.values()), default=0)
        for name, entry in self.entries.items():
            if entry is not known.get(name):
                self._restore_summary(name)

    @contextmanager
    def with_rows(self, name: str) -> Iterator[None]:
        """Hold the rows of a window, and of those that it learns from.

        Afterwards the history is again what the entries hold.
        """
        held = [each for each in (*self.learns_from(name), name) if each in self.entries]
        before = {each: self._records[each] for each in held}
        try:
            for each in held:
                if content := self._read(self.entries[each], keys.WINDOW_FILE):
                    # Damaged rows count as missing ones, and must not stop later windows.
                    with suppress(InputError):
                        self._records[each] = replace(before[each], kept=open_record(content).kept)
            yield
        finally:
            self._records |= before
            if name in self.entries:
                self._restore_summary(name)
            else:
                self._records.pop(name, None)

    def kept_rows(self, name: str) -> KeptRows | None:
        """Give the rows that :meth:`with_rows` holds of a window."""
        return self._records[name].kept

    def as_judged(self, findings: Findings, name: str) -> Findings:
        """Give a window's findings as they now stand."""
        return self._as_judged(findings, name)

    def set_labels(self, name: str, codes: Array) -> bool:
        """Add coded labels to a window whose rows are held, and tell whether that changed it."""
        before = self._records[name]
        self._add_codes(name, codes)
        after = self._records[name]
        assert before.kept is not None
        assert after.kept is not None
        is_same = np.array_equal(before.kept.labels, after.kept.labels, equal_nan=True)
        # After a kill, the rows may have had these labels while the summary did not.
        return not is_same or to_json(before.evidence) != to_json(after.evidence)

    def save(self, name: str, entry: StoreEntry, *, rows: bool, tags: Mapping[str, str]) -> None:
        """Write a window of the history to an entry, with `tags` in the same request."""
        if rows:
            self._write(entry, keys.WINDOW_FILE, self.dump(name))
        summary = self.dump(name, rows=False)
        state = base64.b64encode(zlib.compress(summary)).decode()
        if len(state) > _LONGEST_TAG:
            self.store.write(entry, _SUMMARY, summary)
            state = _SUMMARY
        self.store.tag(entry, {**tags, _STATE_TAG: state})

    def save_new(self, name: str, entry: StoreEntry, result: AuditResult) -> None:
        """Write a window that has just been audited, with its rows if labels may need them."""
        ids = self.ids(name)
        tags = {}
        if ids is not None:
            hashes = hash_texts(id_keys(ids))
            self._write(entry, _ID_HASHES, hashes.astype("<u8").tobytes())
            tags = {_IDS_TAG: "true", _ID_KEYS_TAG: "true"}
            if len(overwritten := self._overwritten_by(name, hashes)):
                self._write(entry, _OVERWRITTEN_IDS, overwritten.astype("<u8").tobytes())
                tags[_OVERWROTE_TAG] = "true"
        is_needed = ids is not None or bool(result.performance and result.performance.labelled)
        may_keep = self.job.may_keep_rows(result.provenance.settings)
        self.save(name, entry, rows=is_needed and may_keep, tags=tags)

    def with_ids(self) -> dict[str, StoreEntry]:
        """Give the windows that were audited with ids."""
        return {name: entry for name, entry in self.entries.items() if _IDS_TAG in entry.tags}

    def id_hashes(self, entry: StoreEntry) -> Hashes:
        """Give the hashes of a window's ids, or none if they have been removed."""
        if _ID_KEYS_TAG not in entry.tags:
            self._hash_ids_again(entry)
        return self._hashes(entry, _ID_HASHES)

    def is_overwritten_by(self, name: str, hashes: Hashes) -> bool:
        """Tell whether a window has ids, and none of these."""
        entry = self.with_ids().get(name)
        return entry is not None and not np.isin(self.id_hashes(entry), hashes).any()

    def overwritten_ids(self) -> dict[str, Hashes]:
        """Give, for each window whose file was overwritten, the ids that it no longer has."""
        return {
            name: self._hashes(entry, _OVERWRITTEN_IDS)
            for name, entry in self.entries.items()
            if _OVERWROTE_TAG in entry.tags
        }

    def prune(self) -> Iterator[str]:
        """Remove the rows of windows that were audited over ``keep_days`` ago, and name them."""
        audited = {name: entry.ended for name, entry in self.entries.items()}
        for name in self._due_for_pruning(audited, self.job.keep_days):
            if PRUNED_TAG not in (entry := self.entries[name]).tags:
                self.remove_rows(entry)
                self.store.tag(entry, {PRUNED_TAG: "true"})
                yield name

    def remove_rows(self, entry: StoreEntry) -> None:
        """Remove the files of an entry that hold values of the data."""
        for file in (keys.WINDOW_FILE, keys.REPORT_FILE):
            self.store.remove(entry, file, self.job.rows_folder)

    def _overwritten_by(self, name: str, hashes: Hashes) -> Hashes:
        if name not in self.entries:
            return hashes[:0]
        earlier = self.entries[name]
        parts = [self._hashes(earlier, _OVERWRITTEN_IDS)]
        if self.is_overwritten_by(name, hashes):
            parts.append(self.id_hashes(earlier))
        return np.concatenate(parts)[-_MOST_OVERWRITTEN:]

    def _hash_ids_again(self, entry: StoreEntry) -> None:
        with suppress(InputError):
            kept = open_record(self._read(entry, keys.WINDOW_FILE) or b"").kept
            if kept and kept.ids is not None:
                hashes = hash_texts(id_keys(kept.ids))
                self._write(entry, _ID_HASHES, hashes.astype("<u8").tobytes())
                self.store.tag(entry, {_ID_KEYS_TAG: "true"})

    def _hashes(self, entry: StoreEntry, file: str) -> Hashes:
        content = self._read(entry, file) or b""
        return np.frombuffer(content, "<u8", len(content) // 8)

    def _read(self, entry: StoreEntry, file: str) -> bytes | None:
        return self.store.read(entry, file, self.job.rows_folder)

    def _write(self, entry: StoreEntry, file: str, content: bytes) -> None:
        self.store.write(entry, file, content, self.job.rows_folder)

    def _restore_summary(self, name: str) -> None:
        entry = self.entries[name]
        tags = entry.tags
        if _STATE_TAG not in tags:
            # The first release kept no more than this.
            self.add_figures(
                name,
                verdict=next(v for v in VERDICTS if v == tags[keys.VERDICT]),
                rows=int(tags.get(keys.ROWS, 0)),
                overlap=entry.figures.get("ovl/overlap_estimate"),
                flagged_rate=entry.figures.get("ovl/flagged_rate"),
                ceiling=entry.figures.get("ovl/accuracy_ceiling"),
            )
            return
        try:
            if tags[_STATE_TAG] == _SUMMARY:
                record = open_record(self.store.read(entry, _SUMMARY) or b"")
            else:
                record = open_record(zlib.decompress(base64.b64decode(tags[_STATE_TAG])))
        except (ValueError, zlib.error) as error:
            raise InputError(
                f"Window '{name}' cannot be read: {error} Delete {self.store.describe(entry)} to "
                "have it audited again."
            ) from None
        # Earlier releases named the model only in a tag.
        self._records[name] = replace(record, model=record.model or tags.get(keys.MODEL_SHA256, ""))
