"""Where an audit starts: ``audit()``, and the ``Baseline`` that it fits and audits against."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from operator import attrgetter
from os import PathLike
from typing import Any, Self

import pandas as pd

from ovl_audit.auditing.checks import CHECKS
from ovl_audit.auditing.extra_columns import ExtraColumns
from ovl_audit.auditing.fitting import fit_reference
from ovl_audit.auditing.found import Found, found_triggers
from ovl_audit.auditing.reading import (
    current_batches,
    open_before_fit,
    open_current,
    open_reference,
)
from ovl_audit.auditing.result import AuditResult
from ovl_audit.auditing.scan import ScanResult, scan_reference
from ovl_audit.auditing.stages import Stages, audit_in_process
from ovl_audit.auditing.stored import load_baseline, save_baseline
from ovl_audit.backdoor.guard import Guard, GuardedTrigger, fit_guard
from ovl_audit.backdoor.scan import scan_model
from ovl_audit.check import Check
from ovl_audit.data.source import Source
from ovl_audit.exporting.export import export_model
from ovl_audit.findings import DataOrigin, ModelOrigin, TriggerFinding
from ovl_audit.model.runner import Runner, map_batches
from ovl_audit.model.source import Model, open_model
from ovl_audit.performance.check import PerformanceCheck
from ovl_audit.performance.choice import check_metric_name, measure_options
from ovl_audit.reference import Reference
from ovl_audit.report.rows_csv import id_heading
from ovl_audit.rows import Rows
from ovl_audit.settings import RUNTIME_OPTIONS, Settings
from ovl_audit.storage.address import Location, as_location

_runtime_options = attrgetter(*RUNTIME_OPTIONS)


def audit(
    model: object, reference: object, current: object, *, label: Any = None, **options: Any
) -> AuditResult:
    """Audit new data for drift and backdoors, and bound the model's accuracy on it.

    Parameters
    ----------
    model
        An ONNX file, its bytes or its ``ModelProto``; a function or an estimator, which gives
        input and output spaces only; or None, to compare the data alone, or to read the model's
        logged answers from the columns that ``prediction`` and ``probability`` name.
    reference, current
        Clean rows that the model was not trained on, and the rows to audit. Each is a path, an
        array, a frame, a dict of arrays, an ``(x, y)`` pair, or an iterable of those.
    label
        The column of true classes. The reference must have it; the current data may.
    **options
        Such as ``layers``, ``alpha``, ``fdr``, ``p``, ``q`` and ``seed``; see
        :class:`ovl_audit.Settings`.

    Raises
    ------
    InputError
        If the model, the data or an option cannot be used.

    Examples
    --------
    >>> import numpy as np
    >>> reference, current = np.random.default_rng(0).normal(size=(2, 500, 4))
    >>> current[:, 2] += 1
    >>> result = audit(None, reference, current)
    >>> result.verdict, result.drift.features[0].name
    ('drift', '2')
    """
    settings = Settings.of({"label": label, **options})
    # Opened first, so that a wrong path fails before the long work.
    source = open_before_fit(current, settings)
    baseline = Baseline.fit(model, reference, label=label, **options)
    stages = baseline.stages()
    if source is None or stages.settings.day_first != settings.day_first:
        source = open_current(current, stages.settings)
    return baseline._audit(stages, source)


class Baseline:
    """A model with all that was learned from its clean reference data.

    Make one with :meth:`fit` or :meth:`load`.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> baseline = Baseline.fit(None, rng.normal(size=(500, 4)))
    >>> baseline.audit(rng.normal(loc=1.0, size=(500, 4))).verdict
    'drift'
    """

    def __init__(
        self,
        reference: Reference,
        checks: Sequence[Check[Any]],
        model: Model | None,
        runner: Runner | None,
        guarded: Sequence[GuardedTrigger] = (),
    ) -> None:
        self._reference = reference
        self._checks = checks
        self._model = model
        self._runner = runner
        self._guard = Guard(reference, model, guarded) if model and guarded else None
        self._cache: dict[Hashable, Any] = {}
        self._remeasured: dict[Hashable, Self] = {}
        self._other_runner: tuple[object, Runner] | None = None

    @classmethod
    def fit(cls, model: object, reference: object, **options: Any) -> Self:
        """Learn from clean rows. The arguments are those of :func:`ovl_audit.audit`."""
        settings = Settings.of(options)
        check_metric_name(settings)
        opened = None if model is None else open_model(model)
        fitted, runner = fit_reference(
            opened, open_reference(reference, settings, opened), settings
        )
        return cls(fitted, [check.fit(fitted) for check in CHECKS], opened, runner)

    @classmethod
    def load(cls, directory: str | PathLike[str], *, model: object = None, **options: Any) -> Self:
        """Open a saved baseline.

        Parameters
        ----------
        model
            Needed only if the baseline was saved without it. An ONNX model is refused unless its
            hash, external weights included, is the one that the baseline was fitted on.
        **options
            Replace the saved ones, except those that shaped the fit.
        """
        reference, checks, guarded, opened = load_baseline(as_location(directory), model, options)
        plan = reference.pipeline.plan
        runner = opened.runner(plan, reference.settings) if opened and plan else None
        return cls(reference, checks, opened, runner, guarded)

    def save(self, directory: str | PathLike[str], *, include_model: bool = True) -> Location:
        """Write JSON and arrays, and by default a copy of an ONNX model.

        The arrays hold a sample of the reference: guard them as you do the data. Only an earlier
        baseline's files are replaced, and any other that is in the way raises an
        :class:`InputError`.
        """
        folder = as_location(directory)
        model = self._model if include_model else None
        save_baseline(self._reference, self._checks, self._guarded, model, folder)
        return folder

    @property
    def model(self) -> ModelOrigin | None:
        """The name, hash and tapped layers of the model that this was fitted on."""
        return self._reference.model

    @property
    def reference(self) -> DataOrigin:
        """The name, hash and size of the reference."""
        return self._reference.origin

    @property
    def settings(self) -> dict[str, Any]:
        """The options that an audit uses unless it is given others."""
        return self._reference.settings.model_dump(mode="json")

    @property
    def triggers(self) -> tuple[TriggerFinding, ...]:
        """The triggers that :meth:`score_rows` recognises. :meth:`with_triggers` adds them."""
        return tuple(each.found.finding for each in self._guarded)

    @property
    def _guarded(self) -> tuple[GuardedTrigger, ...]:
        return self._guard.triggers if self._guard else ()

    def with_triggers(self, found: Found) -> Self:
        """Give a new baseline whose :meth:`score_rows` also recognises the triggers of a result.

        It takes an audit's confirmed triggers and a scan's triggers, and keeps any that this
        baseline has. Each is tried on the reference, and a warning names any that is left out, that
        is often missed, or that clean rows seem to hold. Audits are the same as without them.

        Parameters
        ----------
        found
            The result of an audit or a scan of this model, or the folder that one was saved in.

        Raises
        ------
        InputError
            If the result is of another model, was made with ``include_data=False``, or has no
            trigger that can be recognised.
        """
        triggers = found_triggers(found, self._reference)
        assert self._model is not None
        assert self._runner is not None
        added, problems = fit_guard(self._reference, self._model, self._runner, triggers)
        for problem in problems:
            warnings.warn(problem, stacklevel=2)
        guarded = [*self._guarded, *added]
        return type(self)(self._reference, self._checks, self._model, self._runner, guarded)

    def audit(self, current: object, **options: Any) -> AuditResult:
        """Audit new rows. ``options`` replace the baseline's, except those that shaped the fit."""
        stages = self.stages(**options)
        return self._measured_by(stages.settings)._audit(
            stages, open_current(current, stages.settings)
        )

    def _audit(self, stages: Stages, source: Source) -> AuditResult:
        if stages.settings.scan:
            # First, so that a model that cannot be scanned fails early. The result is cached.
            runner = self._runner_for(stages.settings)
            scan_model(self._reference, self._model, runner, stages.settings, self._cache)
        return audit_in_process(stages, source)

    def scan(self, **options: Any) -> ScanResult:
        """Do as :func:`ovl_audit.scan` does, with this baseline's model and reference."""
        settings = self._reference.settings.for_audit(options)
        runner = self._runner_for(settings)
        return scan_reference(self._reference, self._model, runner, settings, self._cache)

    def score_rows(self, rows: object, **options: Any) -> pd.DataFrame:
        """Score each row on its own, with no regard to the others.

        Returns
        -------
        ``predicted``; ``row_score``, higher for more normal rows; and ``p_value``, the chance
        that a clean row scores as low. After :meth:`with_triggers`, ``trigger`` says whether the
        row holds one. Then the ids, if the rows have the column ``id_column``.
        """
        reference = self._reference
        settings = self._reference.settings.for_audit(options)
        extra = ExtraColumns.of(reference, settings)

        def score(batch: Rows, runner: Runner | None) -> Rows:
            batch = extra.without_segments(batch)
            observed, _ = reference.pipeline.run(batch, runner, with_probabilities=False)
            row_score = reference.row_scores(observed)
            flagged = self._guard.marks(observed) if self._guard else None
            return Rows(
                predicted=observed.predicted,
                row_score=row_score,
                flagged=flagged,
                extra=batch.extra,
            )

        batches = current_batches(rows, settings, reference.pipeline.schema)
        scored = Rows.concat(list(map_batches(score, batches, self._runner_for(settings))))
        row_score = scored.require("row_score")
        p_value = reference.scorer.p_values(row_score)
        ids = {id_heading(name): values for name, values in scored.extra.items()}
        columns = {"predicted": scored.predicted, "row_score": row_score, "p_value": p_value}
        if self._guard:
            columns["trigger"] = scored.flagged
            ids = {"id" if name == "trigger" else name: values for name, values in ids.items()}
        return pd.DataFrame(columns | ids)

    def export_onnx(self, path: str | PathLike[str], **options: Any) -> Location:
        """Write one ONNX file: the model's own outputs, then ``ovl_row_score`` and ``ovl_p_value``.

        They are the scores and p-values of :meth:`score_rows`, for any runtime to serve. The file
        holds features of reference rows: guard it as you do the data.

        Parameters
        ----------
        path
            The file to write. Only an earlier export is replaced.
        **options
            Replace the baseline's. Under ``include_data=False`` nothing is exported.

        Raises
        ------
        InputError
            If the model is not ONNX or takes strings, or if the file fails its trial.
        """
        target = as_location(path)
        settings = self._reference.settings.for_audit(options)
        reference = replace(self._reference, settings=settings)
        runner = self._runner_for(settings)
        export_model(reference, self._model, runner, target, has_guard=self._guard is not None)
        return target

    def stages(self, **options: Any) -> Stages:
        """Give the steps of :meth:`audit` one by one, for an engine such as Spark to run."""
        settings = self._reference.settings.for_audit(options)
        runner = self._runner_for(settings)
        own = self._measured_by(settings)
        return Stages(own._reference, own._checks, runner, settings, self._model, own._cache)

    def _measured_by(self, settings: Settings) -> Self:
        """Give this baseline, or a copy that is backtested for another metric or positive class."""
        wanted = measure_options(settings)
        fitted = self._reference.settings
        if wanted == measure_options(fitted):
            return self
        if (key := tuple(wanted.values())) not in self._remeasured:
            reference = replace(self._reference, settings=fitted.for_audit(wanted))
            checks = [
                check.fit(reference) if isinstance(check, PerformanceCheck) else check
                for check in self._checks
            ]
            self._remeasured[key] = type(self)(reference, checks, self._model, self._runner)
        return self._remeasured[key]

    def _runner_for(self, settings: Settings) -> Runner | None:
        """Give a runner for these options. The latest one for other options is kept for reuse."""
        plan = self._reference.pipeline.plan
        wanted = _runtime_options(settings)
        if not (self._model and plan) or wanted == _runtime_options(self._reference.settings):
            return self._runner
        if (other := self._other_runner) is None or other[0] != wanted:
            other = self._other_runner = wanted, self._model.runner(plan, settings)
        return other[1]
