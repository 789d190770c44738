"""Finds the windows that have some ids, in a few requests however many windows there are."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ovl_audit.scheduling.hashes import Hashes, digest
from ovl_audit.scheduling.stored_history import StoredHistory
from ovl_audit.spaces import Array

#: The id hashes of this many windows are packed into one file, unless that would pass 32 MB.
_PACK_WINDOWS = 16
_PACK_IDS = 4_000_000


@dataclass(frozen=True)
class IdOwners:
    """For each id, the place in ``names`` of a window that has it and of a second one, or -1.

    ``without_ids`` names the windows whose stored ids are gone.
    """

    names: list[str]
    owner: Array
    rival: Array
    without_ids: list[str]


def find_owners(history: StoredHistory, packs: dict[str, dict[str, int]], ids: Hashes) -> IdOwners:
    """Search every window. ``packs`` has each pack's id counts by entry, and is kept up to date."""
    distinct, places = np.unique(ids, return_inverse=True)
    lookup = pd.Index(distinct)
    numbers = {name: number for number, name in enumerate(history.with_ids())}
    owner, rival = np.full((2, len(distinct)), -1)
    without_ids = []
    for name, own in _id_hashes(history, packs):
        without_ids += [] if len(own) else [name]
        hits = lookup.get_indexer(pd.Index(own))
        hits = hits[hits >= 0]
        rival[hits] = owner[hits]
        owner[hits] = numbers[name]
    return IdOwners(list(numbers), owner[places], rival[places], without_ids)


def _id_hashes(
    history: StoredHistory, packs: dict[str, dict[str, int]]
) -> Iterator[tuple[str, Hashes]]:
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
