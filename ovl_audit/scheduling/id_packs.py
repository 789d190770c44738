"""Fetches the hashes of all windows' ids, in a few requests however many windows there are."""

from collections.abc import Iterator

import numpy as np

from ovl_audit.monitoring.ids import Hashes
from ovl_audit.scheduling.hashes import digest
from ovl_audit.scheduling.stored_history import StoredHistory

#: The id hashes of this many windows are packed into one file, unless that would pass 32 MB.
_PACK_WINDOWS = 16
_PACK_IDS = 4_000_000


def packed_id_hashes(
    history: StoredHistory, packs: dict[str, dict[str, int]]
) -> Iterator[tuple[str, Hashes]]:
    """Give each window's. ``packs`` has each pack's id counts by entry, and is kept up to date."""
    store = history.store
    folder = history.job.rows_folder
    entries = history.with_ids()
    left = {entry.id: name for name, entry in entries.items()}
    for pack, counts in list(packs.items()):
        content = store.read(store.index, pack, folder) if counts.keys() & left.keys() else None
        if content is None or len(content) != 8 * sum(counts.values()):
            del packs[pack]
            store.remove(store.index, pack, folder)
            continue
        parts = np.split(np.frombuffer(content, "<u8"), np.cumsum([*counts.values()])[:-1])
        yield from ((left.pop(i), p) for i, p in zip(counts, parts, strict=True) if i in left)
    loose: dict[str, Hashes] = {}
    for entry_id, name in left.items():
        ids = history.id_hashes(entries[name])
        yield name, ids
        if 0 < len(ids) <= _PACK_IDS // _PACK_WINDOWS:
            loose[entry_id] = ids
        if len(loose) == _PACK_WINDOWS:
            pack = f"id-keys-{digest(list(loose))[:16]}.bin"
            store.write(store.index, pack, np.concatenate([*loose.values()]).tobytes(), folder)
            packs[pack] = {i: len(part) for i, part in loose.items()}
            loose = {}
