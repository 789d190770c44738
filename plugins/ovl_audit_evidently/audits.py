"""The audit behind the metrics: its options, and one run of it for each run of a report.

However many metrics read an audit, rows pass through the model once.
"""

import json
import os
from dataclasses import dataclass, replace
from typing import Any, Self
from weakref import WeakKeyDictionary

from evidently import Dataset
from evidently.core.metric_types import MetricCalculationBase, SingleValue
from evidently.core.report import Context
from pydantic.v1 import BaseModel

from ovl_audit import Address, AuditResult, Baseline, InputError, Settings, as_location, audit
from ovl_audit_evidently import features
from ovl_audit_evidently.logged import defined_predictions, logged_columns


@dataclass(frozen=True, eq=False)
class Sides:
    """The datasets that a metric is handed: the report's, or under ``GroupBy`` one group's."""

    current: Dataset
    reference: Dataset | None

    @classmethod
    def of_report(cls, context: Context) -> Self:
        """Give the report's own. Evidently hands them only to a calculation, so one is run."""
        reader = _DatasetReader("sides")
        reader.call(context)
        return cls(*reader.datasets)

    def equals(self, other: Self) -> bool:
        """Compare by content, since ``GroupBy`` cuts a group afresh for each metric."""
        return all(
            a is b
            or (a is not None and b is not None and a.as_dataframe().equals(b.as_dataframe()))
            for a, b in ((self.current, other.current), (self.reference, other.reference))
        )


class _DatasetReader(MetricCalculationBase[SingleValue]):  # type: ignore[misc]
    def calculate(
        self, context: Context, current_data: Dataset, reference_data: Dataset | None
    ) -> SingleValue:
        self.datasets = current_data, reference_data
        return SingleValue(value=0, display_name="", widget=[])


_finished: WeakKeyDictionary[Context, list[tuple[str, Sides, AuditResult]]] = WeakKeyDictionary()


class AuditOptions(BaseModel):
    """The keyword options that the preset and every metric take.

    Metrics with equal options share one audit, so the model runs only once.

    Parameters
    ----------
    **options
        The attributes below, and any of the options that `ovl_audit.Settings` describes.

    Attributes
    ----------
    model
        The path of an ONNX file or of a model's folder, or `hf://owner/name`. Without one, the
        predictions that the `DataDefinition` names stand in for it. Without those, the data is
        compared on its own.
    baseline
        The folder of a saved `ovl_audit.Baseline`, to use in place of the reference data.
    columns
        The columns to compare. By default they are the features of the `DataDefinition`.
    embedding
        The name of a block in `DataDefinition.embeddings`, to compare in place of `columns`.
    label
        The column of true classes. By default it is the target of the `DataDefinition`.
    settings
        Every other option that was given, such as `alpha`. By default `id_column` and
        `positive_class` come from the `DataDefinition`.
    """

    model: str | None = None
    baseline: str | None = None
    columns: list[str] | None = None
    embedding: str | None = None
    label: str | None = None
    settings: dict[str, Any] = {}

    def __init__(self, **options: Any) -> None:
        own = {name: options.pop(name) for name in self.__fields__ if name in options}
        # Evidently would ignore a keyword that it does not know, however misspelt.
        settings = {**own.get("settings", {}), **options}
        settings |= {name: own[name] for name in ("columns", "label") if name in own}
        checked = Settings.of(settings).model_dump(mode="json", include=set(settings))
        own |= {name: checked.pop(name, None) for name in ("columns", "label")}
        for name in own.keys() & {"model", "baseline", "save_to"}:
            own[name] = path_option(name, own[name])
        if own["columns"] is not None and own.get("embedding") is not None:
            raise InputError("Give either columns or embedding, not both.")
        super().__init__(**own | {"settings": checked})

    def audit_options(self) -> dict[str, Any]:
        """Collect the options that decide the audit, without those that only judge or save it.

        Returns
        -------
        dict
            The options by name, as another metric can take them to share the audit.
        """
        return {name: getattr(self, name) for name in AuditOptions.__fields__}


def audit_for(context: Context, options: AuditOptions, sides: Sides) -> AuditResult:
    """Audit these datasets, unless this run has done so with these options."""
    result = finished_audit(context, options, sides)
    if result is None:
        result = _audit_with_predictions(options, sides.reference, sides.current)
        remember(context, options, sides, result)
    return result


def finished_audit(context: Context, options: AuditOptions, sides: Sides) -> AuditResult | None:
    """Give this run's audit of these datasets with these options, if it has one."""
    wanted = _key(options)
    audits = _finished.get(context, ())
    return next(
        (audit for key, seen, audit in audits if key == wanted and seen.equals(sides)), None
    )


def remember(context: Context, options: AuditOptions, sides: Sides, result: AuditResult) -> None:
    """Make ``result`` the audit that metrics with these options and datasets read in this run."""
    _finished.setdefault(context, []).append((_key(options), sides, result))


def _key(options: AuditOptions) -> str:
    return json.dumps(options.audit_options(), sort_keys=True)


def _audit_with_predictions(
    options: AuditOptions, reference: Dataset | None, current: Dataset
) -> AuditResult:
    """Audit the definitions' predictions too, unless the options say what to audit.

    They are often there for other metrics. So columns that the audit cannot use are left out with
    a warning, unless the options name them or need them.
    """
    chosen = options.model or options.baseline or options.columns or options.embedding
    if chosen or reference is None or options.settings.keys() & {"prediction", "probability"}:
        return _audit(options, reference, current)
    cause = "Name them with prediction= or probability= to see why."
    try:
        defined = defined_predictions([reference, current], options.label)
        if defined:
            logged = AuditOptions(label=options.label, settings=defined | options.settings)
            return _audit(logged, reference, current)
    except InputError as error:
        if any(map(options.settings.get, ("metric", "threshold", "positive_class"))):
            raise
        cause = str(error) if options.settings.get("include_data", True) else cause
    else:
        return _audit(options, reference, current)
    result = _audit(options, reference, current)
    warning = f"The predictions were left out, so the model was not judged. {cause}"
    return replace(result, warnings=(warning, *result.warnings))


def _audit(options: AuditOptions, reference: Dataset | None, current: Dataset) -> AuditResult:
    if options.baseline is None and reference is None:
        raise InputError(
            "An audit needs something to compare with. Pass reference_data to Report.run, "
            "or give baseline= the folder of a saved baseline."
        )
    datasets = [current] if options.baseline is not None else [reference, current]
    columns = options.columns
    if options.embedding is not None:
        columns = features.embedding_columns(datasets, options.embedding)
    runs_alone = options.model is None and options.baseline is None
    has_answers = not runs_alone or logged_columns(options.settings)
    label = options.label or (features.target_column(datasets) if has_answers else None)
    chosen = {"columns": columns, "label": label}
    settings = dict(options.settings)
    settings.update((name, value) for name, value in chosen.items() if value is not None)
    saved = None
    if options.baseline is not None:
        saved = Baseline.load(options.baseline, model=options.model)
    fitted = saved.settings if saved else {}
    if has_answers and (positive := features.positive_class(datasets, label)) is not None:
        settings.setdefault("positive_class", positive)
    # Weights are carried beside the features as segments are.
    segments = list(Settings.of(fitted | settings).carried_columns)
    ids = features.id_column(datasets)
    if ids is not None and ids not in (*(columns or ()), *segments, label):
        settings.setdefault("id_column", ids)
    ids = (fitted | settings).get("id_column")
    named = [str(settings[n]) for n in ("label", "window_column", "timestamp") if settings.get(n)]
    named += [ids] if ids else []
    named += logged_columns(fitted | settings)
    frames = features.feature_frames(datasets, keep=[*(columns or ()), *named, *segments])
    if saved is not None:
        return saved.audit(frames[0], **settings)
    # Naming a column as a segment does not make it a feature.
    if unlisted := features.set_aside(datasets).intersection(segments) - set(columns or ()):
        ignored = dict.fromkeys(sorted(unlisted), "ignore")
        settings["column_types"] = ignored | settings.get("column_types", {})
    if runs_alone:
        # A model needs its numbers as they are, so only here can they become text.
        codes = features.declared_categories(datasets) - set(named)
        for frame in frames:
            for name in codes.intersection(frame.columns):
                frame[name] = features.as_categories(frame[name])
    return audit(options.model, *frames, **settings)


def path_option(name: str, value: object) -> str | None:
    """Turn a path into the plain text that a snapshot can store."""
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike):
        raise InputError(
            f"Option '{name}' must be a path, since Evidently stores options as JSON; got "
            f"{type(value).__name__}. Save it first, and pass where it is."
        )
    # The audit itself checks an address on the Hub, before there is a snapshot.
    if name == "model" and isinstance(value, str) and value.startswith("hf:/"):
        return value
    # A snapshot would keep an address's credential, so that is refused here.
    place = as_location(os.fsdecode(value))
    return str(place) if isinstance(place, Address) else os.fsdecode(value)
