"""Shorthand for the readers' tests."""

import numpy as np

from ovl_audit.data.options import ReadOptions
from ovl_audit.data.source import open_data
from ovl_audit.messages import sentences
from ovl_audit.rows import Rows


def opened(data, label=None, **options):
    return open_data(data, role="current", label=label, options=ReadOptions(**options))


def read(data, label=None, **options):
    return Rows.concat(list(opened(data, label, **options).batches()))


def finished(data, label=None, **options):
    source = opened(data, label, **options)
    for _ in source.batches():
        pass
    return source


def notes(data, label=None, **options):
    return " ".join(sentences(finished(data, label, **options).notes))


def lists(batch):
    """Give the fields as lists, with None for every kind of missing value."""
    return {name: cells(values) for name, values in batch.fields.items()}


def cells(values):
    return [None if cell != cell else cell for cell in np.asarray(values).tolist()]


def saved(folder, content, name="data.csv", encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path
