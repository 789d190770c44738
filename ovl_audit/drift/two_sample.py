"""The drift test on its own: any two data sets, and no model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Integral

from ovl_audit.data.schema import Schema
from ovl_audit.data.source import Source, open_data
from ovl_audit.detection.screen import Screen
from ovl_audit.drift.decision import check_levels
from ovl_audit.drift.reference import DriftReference, DriftSummary
from ovl_audit.encoding.encoder import Encoder
from ovl_audit.encoding.moved import moved_features
from ovl_audit.encoding.novelties import Novelties
from ovl_audit.encoding.survey import Survey
from ovl_audit.errors import InputError
from ovl_audit.findings import Drift
from ovl_audit.messages import sentences
from ovl_audit.rows import Rows
from ovl_audit.sampling import RowSample
from ovl_audit.spaces import INPUT, Features, Space

#: The most rows a side for the steps that need a sample, and the most bytes of them.
_SAMPLE_ROWS = 20_000
_SAMPLE_BYTES = 256_000_000
_LEAST_SAMPLE_ROWS = 256


@dataclass(frozen=True)
class DriftResult(Drift):
    """The outcome of :func:`drift_test`: the fields of ``Drift``, and ``warnings``."""

    warnings: tuple[str, ...] = ()


def drift_test(
    reference: object,
    current: object,
    *,
    alpha: float = 0.05,
    min_effect: float = 0.04,
    columns: Sequence[str] | None = None,
    seed: int = 0,
) -> DriftResult:
    """Test whether two data sets come from one distribution, and measure their overlap.

    Parameters
    ----------
    reference, current
        Arrays with the rows on the first axis, tables, paths, or iterables of batches.
    alpha
        The false-alarm rate, and one less the confidence of ``overlap_certified``.
    min_effect
        The share of the mass that must not overlap for a significant shift to be ``detected``.
        The default is about a move of 0.1 sd. An excess of extreme rows counts regardless.
    columns
        The columns to compare. By default all are, except ids, free text and timestamps.
    seed
        The same data and seed give the same result.

    Notes
    -----
    Rows are assumed to be independent. Neighbours in a time series are not, and two stretches of
    one series will differ more often than ``alpha`` says.

    Examples
    --------
    >>> import numpy as np
    >>> reference, current = np.random.default_rng(1).normal(size=(2, 2000, 5))
    >>> drift_test(reference, current).detected
    False
    >>> current[:, 3] += 1  # The true overlap is 0.617.
    >>> result = drift_test(reference, current)
    >>> result.detected, round(result.overlap_estimate, 1), result.features[0].name
    (True, 0.6, '3')
    """
    check_levels(alpha, min_effect)
    _check_seed(seed)
    before, now = open_data(reference, role="reference"), open_data(current, role="current")
    schema, encoder, known, reference_rows = _read_reference(before, columns, seed)
    spaces = [Space(INPUT, "input", encoder.width)]
    learned = DriftReference.fit(spaces, known, seed=seed)
    screen = Screen.fit(spaces, known, None, seed=seed)
    seen = _read_current(now, schema, encoder, learned, seed)
    comparison = learned.compare(
        known,
        seen.sample,
        seen.summary,
        reference_scores=screen.reference_scores,
        current_scores=screen.score(seen.sample, None).score,
        alpha=alpha,
        min_effect=min_effect,
        seed=seed,
    )
    drift = replace(
        comparison.drift, features=moved_features(encoder, known[INPUT], seen.sample[INPUT])
    )
    warnings = (
        *before.notes,
        *now.notes,
        *encoder.notes,
        *seen.novelties.notes(),
        *comparison.notes,
        *_sampling_notes("reference", len(known[INPUT]), reference_rows),
        *_sampling_notes("current", len(seen.sample[INPUT]), seen.rows),
    )
    return DriftResult(**vars(drift), warnings=sentences(warnings))


@dataclass(frozen=True)
class _Current:
    rows: int
    sample: Features
    summary: DriftSummary
    novelties: Novelties


def _read_reference(
    source: Source, columns: Sequence[str] | None, seed: int
) -> tuple[Schema, Encoder, Features, int]:
    batches = source.batches()
    first = next(batches)
    names = None if columns is None else [columns] if isinstance(columns, str) else columns
    schema = Schema.of(first, columns=None if names is None else [str(name) for name in names])
    survey = Survey()
    sample = RowSample[Rows](_capacity(schema.align(first).nbytes / len(first)), seed=seed)
    for batch in map(schema.align, chain([first], batches)):
        survey.add(batch)
        sample.add(batch)
    rows, _ = sample.collect()
    encoder = Encoder.fit(survey, rows, columns=None if columns is None else schema.names)
    # Columns that were left out need not be in the current data.
    used = Schema(tuple(field for field in schema.fields if field.name in encoder.columns))
    return used, encoder, {INPUT: encoder.encode(rows)}, sample.seen


def _read_current(
    source: Source, schema: Schema, encoder: Encoder, learned: DriftReference, seed: int
) -> _Current:
    # Another seed, or the same positions would be drawn from both sides.
    sample = RowSample[Rows](_capacity(4 * encoder.width), seed=seed + 1)

    def gather(batch: Rows) -> tuple[DriftSummary, Novelties]:
        features = {INPUT: encoder.encode(batch)}
        sample.add(Rows(features=features))
        return learned.summarise(features), encoder.novelties(batch)

    parts = map(gather, map(schema.align, source.batches()))
    summary, novelties = next(parts)
    for part, news in parts:
        summary, novelties = summary.merge(part), novelties.merge(news)
    return _Current(sample.seen, sample.collect()[0].features, summary, novelties)


def _capacity(row_bytes: float) -> int:
    return max(_LEAST_SAMPLE_ROWS, min(_SAMPLE_ROWS, int(_SAMPLE_BYTES / max(row_bytes, 1))))


def _check_seed(seed: int) -> None:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, but is {seed!r}.")


def _sampling_notes(role: str, sampled: int, rows: int) -> list[str]:
    if sampled == rows:
        return []
    return [f"The test used a random sample of {sampled:,} of the {rows:,} {role} rows."]
