"""Every key that a release has stored is still read, whatever its field is called now."""

from dataclasses import dataclass

import numpy as np

from ovl_audit.storage.archive import from_bytes, to_bytes
from ovl_audit.stored_keys import stored_as
from tests.released.keys import every_stored_field
from tests.released.names import FOLDER

RELEASED_KEYS = (FOLDER / "keys.txt").read_text().split()
#: Keys that are ignored or migrated on loading, with all below them. None may be used again.
RETIRED = {
    # Accuracy without labels is estimated by the loss models alone.
    "baseline.checks.performance.confidence",
    # A migration turns these two into each check's verdict.
    "window.verdict",
    "window.scan",
}


def is_retired(path):
    return any(f"{path}.".startswith(f"{retired}.") for retired in RETIRED)


def test_no_released_key_is_lost():
    read = {path for path, _, _ in every_stored_field()}
    assert [path for path in RELEASED_KEYS if path not in read and not is_retired(path)] == []


def test_only_released_keys_are_retired():
    assert RETIRED - set(RELEASED_KEYS) == set()


def test_every_stored_field_has_a_key_in_a_schema():
    undeclared = {
        f"{record.__name__}.{name}"
        for _, record, name in every_stored_field()
        if name not in getattr(record, "_stored_keys", {})
    }
    assert undeclared == set()


def test_a_record_loads_after_its_fields_are_renamed_dropped_and_added():
    @stored_as("centre stray unused")
    @dataclass
    class Released:
        centre: np.ndarray
        stray: float
        unused: int

    @stored_as("centre stray rows")
    @dataclass
    class Renamed:
        mean: np.ndarray
        model_error: float
        rows: int = 0

    loaded = from_bytes(Renamed, to_bytes(Released(np.arange(2), 0.5, 7)))
    assert (loaded.mean.tolist(), loaded.model_error, loaded.rows) == ([0, 1], 0.5, 0)
    assert b"model_error" not in to_bytes(loaded)
