"""Short ways to fit an encoder to fields and use it."""

import numpy as np

from ovl_audit.encoding.counts import ReferenceCounts
from ovl_audit.encoding.encoder import Encoder
from ovl_audit.encoding.moved import moved_features
from ovl_audit.messages import sentences
from ovl_audit.rows import Rows


def text(values):
    return np.array(list(values), dtype=object)


def fit(fields, **options):
    counts = ReferenceCounts()
    counts.add(Rows(fields))
    return Encoder.fit(counts, Rows(fields), **options)


def encode(reference, current, **options):
    encoder = fit(reference, **options)
    matrices = [encoder.encode(Rows(side)) for side in (reference, current)]
    assert all(m.dtype == np.float32 and np.isfinite(m).all() for m in matrices)
    return matrices


def warnings(encoder, fields):
    return sentences(encoder.novelties(Rows(fields)).notes())


def sources(encoder):
    """Name the field behind each matrix column."""
    names = []
    for part, _ in encoder.parts():
        if part is encoder.numbers:
            names += [*part.fields, *(part.fields[index] for index in part.indicator_columns)]
        else:
            names += [part.field] * part.width
    return names


def moved(reference, current, *, limit=20, **options):
    encoder = fit(reference, **options)
    return moved_features(encoder, *encode(reference, current, **options), limit=limit)


def mixed_table(rng, rows):
    return {
        "age": rng.integers(18, 90, rows),
        "income": np.where(rng.random(rows) < 0.2, np.nan, rng.lognormal(10, 1, rows)),
        "member": rng.random(rows) < 0.3,
        "city": text(rng.choice(text(["Oslo", "Lima", "Pune", None]), rows)),
        "seen": np.datetime64("2024-01-01") + rng.integers(0, 10**7, rows).astype("m8[s]"),
        "review": text(f"order {i} came on time" for i in rng.integers(0, 10**9, rows)),
        "embedding": rng.standard_normal((rows, 8), dtype=np.float32),
        "photo": rng.random((rows, 3, 37, 45), dtype=np.float32),
    }
