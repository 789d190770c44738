"""Seeded random tables, written by other libraries, and random damage to such files."""

import csv

import numpy as np
import pandas as pd
import pytest

from ovl_audit.errors import InputError
from tests.data.reading import finished, lists, read

WORDS = ["plain", "a,b", "c;d", 'say "hi"', "two\nlines", "tab\there", "Zoë", "x|y", "#tag"]
WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "csv.gz": lambda frame, path: frame.to_csv(path, index=False),
    "jsonl": lambda frame, path: frame.to_json(
        path, orient="records", lines=True, date_format="iso"
    ),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path, row_group_size=7),
    "npz": lambda frame, path: np.savez_compressed(path, x=frame[["n"]], y=frame["n"]),
    "npy": lambda frame, path: np.save(path, frame[["n"]]),
}


def random_table(rng):
    rows = int(rng.integers(1, 40))
    optional = {
        "real": rng.integers(-(10**6), 10**6, rows) / 16 + 1 / 32,
        "word": rng.choice(WORDS, rows),
        "flag": pd.array(rng.random(rows) < 0.5),
        "code": [f"0{number}" for number in rng.integers(0, 999, rows)],
        "time": pd.to_datetime(rng.integers(10**9, 2 * 10**9, rows), unit="s"),
    }
    frame = pd.DataFrame({"n": rng.integers(-999, 999, rows)})
    for name in rng.permutation(list(optional))[: rng.integers(0, 6)]:
        frame[name] = pd.Series(optional[name]).mask(rng.random(rows) < rng.choice([0, 0.3, 1]))
    return frame[rng.permutation(frame.columns)]


@pytest.mark.parametrize("suffix", ["csv.gz", "jsonl", "xlsx", "parquet"])
def test_a_file_equals_the_frame_that_it_was_written_from(tmp_path, suffix):
    for seed in range(25):
        frame, path = random_table(np.random.default_rng(seed)), tmp_path / f"a.{suffix}"
        WRITERS[suffix](frame, path)
        assert lists(read(path)) == lists(read(frame)), seed


@pytest.mark.slow
def test_the_dialect_of_a_csv_file_does_not_matter(tmp_path):
    for seed in range(200):
        rng = np.random.default_rng(seed)
        frame, delimiter = random_table(rng), str(rng.choice(list(",;\t|")))
        frame.to_csv(
            tmp_path / "a.csv",
            index=rng.random() < 0.2,
            sep=delimiter,
            decimal=str(rng.choice([".", ","])),
            encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
            lineterminator=rng.choice(["\n", "\r\n"]),
            quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
            na_rep=rng.choice(["", "NA", "NULL", "n/a"]),
        )
        assert lists(read(tmp_path / "a.csv")) == lists(read(frame)), seed


def test_any_batching_gives_the_same_rows_and_hash():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        frame = random_table(rng)
        cuts = [0, *sorted(rng.integers(0, len(frame), 3)), len(frame)]
        parts = [frame[cuts[i] : cuts[i + 1]] for i in range(4)]
        assert lists(read(iter(parts))) == lists(read(frame)), seed
        assert finished(iter(parts)).sha256 == finished(frame).sha256, seed


@pytest.mark.parametrize("suffix", WRITERS)
def test_damage_is_read_or_refused_but_never_crashes(tmp_path, suffix):
    rng, path = np.random.default_rng(3), tmp_path / f"a.{suffix}"
    WRITERS[suffix](random_table(rng), path)
    whole, messages = np.frombuffer(path.read_bytes(), np.uint8), []
    for trial in range(60):
        damaged = whole[: rng.integers(1, len(whole)) if trial % 3 == 0 else None].copy()
        damaged[rng.integers(0, len(damaged), 2)] = rng.integers(0, 256, 2)
        path.write_bytes(damaged.tobytes())
        try:
            finished(path)
        except InputError as error:
            messages.append(str(error))
    assert len(messages) >= 15
    assert all(path.name in message and "\n" not in message for message in messages)
