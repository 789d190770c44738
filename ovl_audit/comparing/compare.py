"""``compare()``, which judges a challenger against the champion on the same rows."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from ovl_audit.auditing.checks import versions
from ovl_audit.auditing.extra_columns import read_weights
from ovl_audit.auditing.picture_options import fit_pictures
from ovl_audit.auditing.scan import ScanResult, scan
from ovl_audit.classes import match_labels
from ovl_audit.comparing.judging import judge
from ovl_audit.comparing.measuring import change_tolerance, shared_task, with_own_threshold
from ovl_audit.comparing.models import Contender, about, shared_classes
from ovl_audit.comparing.options import OPTIONS, comparison_settings, model_settings, scan_options
from ovl_audit.comparing.pair import Pair
from ovl_audit.comparing.pilot import Pilot, open_compared
from ovl_audit.comparing.result import ComparisonResult
from ovl_audit.comparing.segments import SegmentColumns
from ovl_audit.comparing.totals import ComparisonTotals
from ovl_audit.data.options import PICTURE_OPTIONS
from ovl_audit.errors import InputError
from ovl_audit.findings import ComparisonProvenance, DataOrigin, ModelOrigin
from ovl_audit.messages import listed, quoted
from ovl_audit.model.python_model import PythonModel
from ovl_audit.model.source import open_model
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Label


def compare(
    champion: object,
    challenger: object,
    data: object,
    *,
    margin: float | None = None,
    champion_options: Mapping[str, Any] | None = None,
    challenger_options: Mapping[str, Any] | None = None,
    **options: Any,
) -> ComparisonResult:
    """Run two models on the same rows, and say whether the new one may replace the old one.

    Parameters
    ----------
    champion
        The model in use, in any form that `audit` takes.
    challenger
        The model that may replace it. It need not have the same form as the champion, read the same
        columns, or list its classes in the same order.
    data
        Rows that neither model was trained on. All, some or none of them may have a label, but
        without labels the status is "unknown".
    margin
        The largest degradation of the primary metric to tolerate, in the metric's own unit. For an
        error such as MAE, the default is 5% of the champion's error. For a score, it is a fifth of
        the champion's distance from 1, kept between 0.001 and 0.015.
    champion_options, challenger_options
        Options for one model alone, which may be `columns`, `threshold` or those of `ModelOptions`.
        By default both models get the same options.
    **options
        Options that `Settings` describes, such as `label`, `metric`, `segments` or `scan`. Those
        that only an audit uses, such as `alpha`, are refused.

    Returns
    -------
    ComparisonResult
        The status, and the difference in each metric with its interval.

    Raises
    ------
    InputError
        If a model, the data or an option cannot be used, or if the models solve different tasks.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(2_000, 2))
    >>> def champion(x): return x.sum(axis=1) > 0
    >>> def challenger(x): return x[:, 0] > 0
    >>> result = compare(champion, challenger, (x, x.sum(axis=1) > 0))
    >>> result.status, round(result.difference, 1), result.gate().status
    ('worse', -0.2, 'failed')
    """
    margin = _checked_margin(margin)
    settings = comparison_settings(options)
    own_options = {"champion": champion_options, "challenger": challenger_options}
    opened = {}
    for role, model in (("champion", champion), ("challenger", challenger)):
        with about(role):
            opened[role] = open_model(model), model_settings(options, own_options[role])
    source = open_compared(data, settings, list(opened.values()))
    settings, picture_notes = fit_pictures(source, [m for m, _ in opened.values()], settings)
    pilot = Pilot.read(source, settings)
    for role, (model, own) in opened.items():
        pictures = {name: getattr(settings, name) for name in PICTURE_OPTIONS}
        if isinstance(model, PythonModel):
            model = model.with_categories(source.categories)
        opened[role] = model, own.model_copy(update=pictures)
    _check_ids(pilot.rows, settings)
    planned = [
        Contender.planned(role, model, pilot.rows, own) for role, (model, own) in opened.items()
    ]
    classes, (first, second), notes = shared_classes(*planned)
    label_classes: dict[str, Label] = {}
    if classes:
        aliases = second.aliases(classes) | first.aliases(classes)
        label_classes, label_notes = match_labels(pilot.labels, classes, aliases)
        notes += label_notes
    task = shared_task(first, pilot, label_classes, settings)
    first = with_own_threshold(first, task)
    second = with_own_threshold(second, task)
    scanned = _scan(second, pilot.rows) if settings.scan else None

    def fed(batch: Rows) -> Rows:
        return Rows(second.fed(batch).fields | first.fed(batch).fields)

    columns = SegmentColumns.fit(pilot.rows, fed(pilot.rows), settings)
    tolerance = change_tolerance(first, pilot, task)
    totals = ComparisonTotals(task, label_classes, columns, tolerance, settings)
    for batch in pilot.batches:
        pair = Pair(first.answer(batch, task), second.answer(batch, task))
        weights = read_weights(settings.weight_column, batch, role="data")
        totals.add(replace(batch, weights=weights), pair, columns.code(batch, fed(batch)))

    sha256 = first.model.sha256
    is_one_model = champion is challenger or (sha256 is not None and sha256 == second.model.sha256)
    weighted = totals.weighted(is_one_model=is_one_model)
    stated: dict[str, Any] = {"margin": margin}
    for one in (first, second):
        differing = _as_json(one.settings).items()
        stated[f"{one.role}_options"] = {k: v for k, v in differing if v != _as_json(settings)[k]}
    provenance = ComparisonProvenance(
        ModelOrigin(first.model.name, first.model.sha256, ()),
        ModelOrigin(second.model.name, second.model.sha256, ()),
        DataOrigin(source.name, source.sha256, totals.rows, totals.rows),
        settings.seed,
        _as_json(settings) | stated,
        versions(),
    )
    notes += [*source.notes, *picture_notes, *first.notes, *second.notes]
    findings = judge(task, totals, weighted, columns, margin, scanned, provenance, notes)
    return ComparisonResult.of(findings, totals.unlabelled_rows(), settings)


def _checked_margin(margin: object) -> float | None:
    if margin is None:
        return None
    if isinstance(margin, Real) and not isinstance(margin, bool) and 0 <= float(margin) < math.inf:
        return float(margin)
    raise InputError(f"Option 'margin' cannot be {margin!r}: it must be a number, 0 or more.")


def _check_ids(rows: Rows, settings: Settings) -> None:
    if settings.id_column is not None and settings.id_column not in rows.extra:
        raise InputError(
            f"The data has no id column {quoted(settings.id_column)}, only {listed(rows.fields)}."
        )


def _scan(challenger: Contender, pilot: Rows) -> ScanResult:
    rows = replace(challenger.schema.align(pilot), labels=pilot.labels)
    options = scan_options(challenger.settings)
    head = challenger.plan.head
    if head.threshold is not None:
        options |= {"threshold": head.threshold, "positive_class": head.classes[head.positive]}
    with about(challenger.role):
        return scan(challenger.model, rows, **options)


def _as_json(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", include=set(OPTIONS) - {"progress"})
