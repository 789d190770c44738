"""The store's record of every label that a job has been given.

Each time that a label file changes, the rows that are new or different become a delivery. A
delivery is never changed, so what happens to its file afterwards undoes nothing.
"""

import io
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ovl_audit.monitoring.ids import Hashes, some
from ovl_audit.monitoring.label_join import for_labels, labels_by_id
from ovl_audit.monitoring.store import StoreEntry
from ovl_audit.scheduling import files
from ovl_audit.scheduling.baselines import JobBaseline
from ovl_audit.scheduling.hashes import digest, hash_labels
from ovl_audit.settings import Settings
from ovl_audit.storage.address import Location

#: On the index, followed by a delivery's id. The value is the name of its label file.
_DELIVERY_TAG = "ovl.labels."


@dataclass(frozen=True)
class LabelDelivery:
    """The labels that one version of a file brought.

    Attributes
    ----------
    id
        The time in nanoseconds at which the file was read, and the start of its hash.
    """

    id: str
    file: str
    entry: StoreEntry

    @property
    def time(self) -> int:
        """When the file was read, in nanoseconds since 1970."""
        return int(self.id.partition("-")[0])

    def is_of(self, sha256: str) -> bool:
        """Tell whether it came from a file with this hash."""
        return sha256.startswith(self.id.partition("-")[2])


class LabelDeliveries:
    """The deliveries of one job. ``by_id`` has them in the order in which they came."""

    def __init__(self, baseline: JobBaseline) -> None:
        self._baseline = baseline
        self._store = baseline.store
        self._folder = baseline.job.rows_folder
        # Ticks that began a job at the same moment may each have made an index.
        found = [
            LabelDelivery(key.removeprefix(_DELIVERY_TAG), file, entry)
            for entry in self._store.finished("index")
            for key, file in entry.tags.items()
            if key.startswith(_DELIVERY_TAG)
        ]
        self.by_id = {delivery.id: delivery for delivery in sorted(found, key=lambda d: d.id)}
        # Consecutive windows mostly share their deliveries.
        self.labels = lru_cache(maxsize=8)(self._labels)

    def of_file(self, name: str) -> list[LabelDelivery]:
        """Give a file's deliveries, in order."""
        return [delivery for delivery in self.by_id.values() if delivery.file == name]

    def add(self, name: str, sha256: str, labels: "pd.Series[Any]", read_at: int) -> LabelDelivery:
        """Record labels, which are indexed by the keys of their ids."""
        store = self._store
        # Another machine's clock may be ahead of this one's.
        read_at = max([read_at, *(delivery.time + 1 for delivery in self.of_file(name))])
        delivery = LabelDelivery(f"{read_at:020}-{sha256[:16]}", name, store.index)
        content = pd.DataFrame({"id": labels.index, "label": labels.to_numpy()}).to_parquet()
        store.write(store.index, _file_of(delivery.id), content, self._folder)
        store.tag(store.index, {_DELIVERY_TAG + delivery.id: name})
        self.by_id[delivery.id] = delivery
        return delivery

    def remove(self, delivery: LabelDelivery) -> None:
        """Forget a delivery that no window can need any more."""
        self._store.remove(delivery.entry, _file_of(delivery.id), self._folder)
        self._store.remove_tag(delivery.entry, _DELIVERY_TAG + delivery.id)
        del self.by_id[delivery.id]

    def is_old(self, delivery: LabelDelivery) -> bool:
        """Tell whether a delivery came over ``keep_days`` ago."""
        return time.time_ns() - delivery.time > self._baseline.job.keep_days * 86_400e9

    def last_seen(self, name: str, sha256: str) -> Hashes:
        """Give the hashes of a file's rows, if :meth:`remember` was last given that version."""
        content = self._store.read(self._store.index, _seen_file(name), self._folder) or b""
        head, _, hashes = content.partition(b"\n")
        is_whole = head == f"{sha256} {len(hashes)}".encode()
        return np.frombuffer(hashes if is_whole else b"", "<u8")

    def remember(self, name: str, sha256: str, hashes: Hashes) -> None:
        """Keep the hashes of a file's rows, by which its next version's news is told."""
        content = f"{sha256} {8 * len(hashes)}\n".encode() + hashes.astype("<u8").tobytes()
        self._store.write(self._store.index, _seen_file(name), content, self._folder)

    def is_still_in_file(self, delivery: LabelDelivery, sha256: str) -> bool:
        """Tell whether that version of a delivery's file has any of its rows."""
        hashes = hash_labels(self.labels(delivery.id))
        return bool(np.isin(hashes, self.last_seen(delivery.file, sha256)).any())

    def read_file(self, name: str, path: Location) -> "pd.Series[Any]":
        """Give the labels that a file holds, by the keys of their ids."""
        options = self._baseline.options
        table = files.read_table(path, for_labels(options))
        if table is None:
            return pd.Series([], dtype=object)
        settings = Settings.of(options)
        id_column = self._baseline.job.id_column or ""
        return labels_by_id(
            table, name, id_column=id_column, label=settings.label, quote=settings.include_data
        ).dropna()

    def quoted(self, ids: Any) -> str:
        """Show a few ids in brackets, unless the job is private."""
        return some(ids, Settings.of(self._baseline.options).include_data)

    def _labels(self, delivery_id: str) -> "pd.Series[Any]":
        """Give a delivery's labels, or none if its copy has been lost."""
        entry = self.by_id[delivery_id].entry
        content = self._store.read(entry, _file_of(delivery_id), self._folder)
        with suppress(pa.ArrowException):
            table = pd.read_parquet(io.BytesIO(content or b""))
            return pd.Series(table["label"].to_numpy(), pd.Index(table["id"], dtype=object))
        return pd.Series([], pd.Index([], dtype=object), dtype=object)


def _file_of(delivery_id: str) -> str:
    return f"labels-{delivery_id}.parquet"


def _seen_file(name: str) -> str:
    return f"labels-seen-{digest(name)[:16]}.bin"
