"""Opens the data of a comparison, and samples the rows that the models are planned on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self

import pandas as pd

from ovl_audit.auditing.reading import numbered, read_pictures_for, with_progress
from ovl_audit.data.source import Source, open_data
from ovl_audit.model.inputs.matching import text_columns
from ovl_audit.model.inputs.signature import model_inputs
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.source import Model
from ovl_audit.rows import Rows
from ovl_audit.sampling import BottomK, raw_capacity, sampling_key
from ovl_audit.settings import Settings

#: More distinct labels than this are a regressor's targets, and not names of classes.
_MAX_LABELS = 30_000


def open_compared(
    data: object, settings: Settings, models: Sequence[tuple[Model, Settings]]
) -> Source:
    """Open the data. A text file keeps as written its ids and what feeds a string input."""
    as_text = [*settings.text_columns, *filter(None, [settings.id_column])]
    for model, own in models:
        if isinstance(model, OnnxModel):
            as_text += text_columns(model_inputs(model.graph.inputs), own)
    source = open_data(
        data,
        role="comparison",
        label=settings.label,
        options=settings.model_copy(update={"text_columns": tuple(as_text)}),
        require_label=settings.label is not None,
        id_column=settings.id_column,
        not_labels=settings.carried_columns,
    )
    read_pictures_for(source, [model for model, _ in models])
    return source


@dataclass(frozen=True)
class Pilot:
    """A sample of the rows, and the means to read them all.

    Attributes
    ----------
    rows
        A uniform sample, or the first rows of data that can be read only once.
    labels
        The distinct labels that were met on the way.
    batches
        Every row with its position, the sampled ones too. It can be read once.
    """

    rows: Rows
    labels: tuple[object, ...]
    batches: Iterator[Rows]

    @classmethod
    def read(cls, source: Source, settings: Settings) -> Self:
        """Take the sample."""

        def batches(description: str) -> Iterator[Rows]:
            return numbered(with_progress(source, description, show=settings.progress))

        first_pass = batches("Reading the data")
        sample = BottomK(settings.sample_rows)
        labels: dict[object, None] = dict.fromkeys(source.classes)
        held = []
        for batch in first_pass:
            if not len(sample):
                most = settings.sample_rows
                sample.capacity = raw_capacity(batch, most=most, for_scan=settings.scan)
            sample.add(batch, sampling_key(batch.require("positions"), settings.seed))
            if batch.labels is not None and batch.labels.ndim == 1 and len(labels) < _MAX_LABELS:
                labels |= dict.fromkeys(pd.unique(batch.labels[pd.notna(batch.labels)]))
            if not source.repeatable:
                held.append(batch)
                if len(sample) == sample.capacity:
                    break
        every = batches("Comparing") if source.repeatable else chain(held, first_pass)
        return cls(sample.collect(), tuple(labels), every)
