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
    """Check a model and new data for degraded performance, drift and backdoors.

    The current data is compared with a clean reference. To audit several batches against one
    reference, fit a `Baseline` once instead.

    Parameters
    ----------
    model
        An ONNX model as a path, as bytes or as a `ModelProto`, the folder of a published model, or
        an address such as `hf://owner/name`. A Python function or an estimator with `predict` also
        works, but its hidden layers cannot be audited. Give None to compare the data alone, or to
        read logged predictions from the columns that the options `prediction` and `probability`
        name.
    reference
        Clean rows that the model was not trained on, such as a test set. They may be a path, an
        array, a DataFrame, a dict of arrays, an `(x, y)` pair, or an iterable of batches.
    current
        The rows to audit, in any of the same forms.
    label
        The column of true classes or target values. The reference must have it, and the current
        data may. Performance is estimated only if the reference has labels.
    **options
        Any of the options that `Settings` describes, such as `metric`, `alpha` or `scan`.

    Returns
    -------
    AuditResult
        The verdict, the findings behind it, and a score for every current row.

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
    source.read_pictures_with(stages.settings)
    return baseline._audit(stages, source)


class Baseline:
    """A model together with everything that was learned from its clean reference data.

    Create one with `Baseline.fit` or `Baseline.load`, and not by calling the class. It can then
    audit any number of batches, or score single rows, without reading the reference again.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> baseline = Baseline.fit(None, rng.normal(size=(500, 4)))
    >>> baseline.audit(rng.normal(loc=1.0, size=(500, 4))).verdict
    'drift'
    >>> scores = baseline.score_rows(np.array([[0.0, 0, 0, 0], [9, 9, 9, 9]]))
    >>> (scores["p_value"] < 0.01).tolist()
    [False, True]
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
        """Learn what is normal from a model's clean reference data.

        Parameters
        ----------
        model
            The model, in any form that `audit` takes, or None.
        reference
            Clean rows that the model was not trained on, in any form that `audit` takes.
        **options
            Any of the options that `Settings` describes, such as `label`. They become the defaults
            of this baseline's audits.

        Returns
        -------
        Baseline
            The fitted baseline.

        Raises
        ------
        InputError
            If the model, the data or an option cannot be used.
        """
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
        directory
            The folder that `save` wrote, as a path or an address in an object store.
        model
            The model, which is needed only if the baseline was saved without it.
        **options
            Options of `Settings` that replace the saved ones. Those that shaped the fit cannot be
            changed.

        Returns
        -------
        Baseline
            The baseline as it was saved.

        Raises
        ------
        InputError
            If the folder is damaged or comes from a newer release, or if an ONNX model's hash is
            not that of the model that the baseline was fitted on.
        """
        reference, checks, guarded, opened = load_baseline(as_location(directory), model, options)
        plan = reference.pipeline.plan
        runner = opened.runner(plan, reference.settings) if opened and plan else None
        return cls(reference, checks, opened, runner, guarded)

    def save(self, directory: str | PathLike[str], *, include_model: bool = True) -> Location:
        """Write the baseline to a folder, replacing any earlier baseline there.

        The files hold a sample of the reference, so protect them as you do the data.

        Parameters
        ----------
        directory
            The folder, as a path or an address in an object store.
        include_model
            Whether to save a copy of an ONNX model too. A Python model is never saved.

        Returns
        -------
        Path or Address
            The folder.

        Raises
        ------
        InputError
            If saving would overwrite a file that is not part of an earlier baseline.
        """
        folder = as_location(directory)
        model = self._model if include_model else None
        save_baseline(self._reference, self._checks, self._guarded, model, folder)
        return folder

    @property
    def model(self) -> ModelOrigin | None:
        """The model's name, hash and audited layers, or None if there is no model."""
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
        """The triggers that `score_rows` recognises. They are added by `with_triggers`."""
        return tuple(each.found.finding for each in self._guarded)

    @property
    def _guarded(self) -> tuple[GuardedTrigger, ...]:
        return self._guard.triggers if self._guard else ()

    def with_triggers(self, found: Found) -> Self:
        """Make a guard, which is a baseline that also recognises known triggers in single rows.

        An audit's confirmed triggers and a scan's triggers are added to any that this baseline
        already has. Each is first tried on the reference. A warning names any trigger that had to
        be left out, that is often missed, or that clean rows seem to contain.

        Parameters
        ----------
        found
            The result of an audit or a scan of this model, or the folder that it was saved in.

        Returns
        -------
        Baseline
            A new baseline whose `score_rows` also gives the column `trigger`. Its audits are the
            same as this baseline's.

        Raises
        ------
        InputError
            If the result is for another model, was made with `include_data=False`, or has no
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
        """Audit new rows against this baseline.

        Parameters
        ----------
        current
            The rows to audit, in any form that the function `audit` takes.
        **options
            Options of `Settings` that replace the baseline's for this audit. Those that shaped the
            fit cannot be changed.

        Returns
        -------
        AuditResult
            The verdict, the findings behind it, and a score for every row.

        Raises
        ------
        InputError
            If the data or an option cannot be used.
        """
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
        """Search this baseline's model for backdoors, as the function `scan` does.

        Parameters
        ----------
        **options
            Options of `Settings` that replace the baseline's, such as `time_limit`.

        Returns
        -------
        ScanResult
            The verdict and any triggers that were found.

        Raises
        ------
        InputError
            If the baseline has no model, or an option cannot be used.
        """
        settings = self._reference.settings.for_audit(options)
        runner = self._runner_for(settings)
        return scan_reference(self._reference, self._model, runner, settings, self._cache)

    def score_rows(self, rows: object, **options: Any) -> pd.DataFrame:
        """Score how normal each row is. A row's score does not depend on the other rows.

        Parameters
        ----------
        rows
            One or more rows, in any form that the function `audit` takes.
        **options
            Options of `Settings` that replace the baseline's, such as `id_column`.

        Returns
        -------
        DataFrame
            One line for each row. `predicted` is the model's prediction, `row_score` is higher for
            more normal rows, and `p_value` is the probability that a clean row scores as low. After
            `with_triggers`, the column `trigger` says whether the row contains a trigger. The ids
            come last, if the rows have the `id_column`.

        Raises
        ------
        InputError
            If the rows or an option cannot be used.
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
        """Write the model as one ONNX file that also scores each row.

        The file has the model's own outputs, followed by `ovl_row_score` and `ovl_p_value`, which
        are the scores and p-values of `score_rows`. It holds features of reference rows, so protect
        it as you do the data.

        Parameters
        ----------
        path
            The file to write. An existing file is replaced only if it is an earlier export.
        **options
            Options of `Settings` that replace the baseline's.

        Returns
        -------
        Path or Address
            The file.

        Raises
        ------
        InputError
            If the model is not ONNX or takes strings, if `include_data` is false, or if the
            exported model fails its test on reference rows.
        """
        target = as_location(path)
        settings = self._reference.settings.for_audit(options)
        reference = replace(self._reference, settings=settings)
        runner = self._runner_for(settings)
        export_model(reference, self._model, runner, target, has_guard=self._guard is not None)
        return target

    def stages(self, **options: Any) -> Stages:
        """Return the separate steps of an audit, for an engine such as Spark to run.

        Parameters
        ----------
        **options
            Options of `Settings` that replace the baseline's for this audit.

        Returns
        -------
        Stages
            The steps of one audit against this baseline.
        """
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
