"""``repair()``: reads the triggers, splits the clean rows, edits the model and tests the file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ovl_audit.auditing.checks import versions
from ovl_audit.auditing.fitting import fit_reference, usual_raw_rows
from ovl_audit.auditing.found import Found, found_triggers
from ovl_audit.auditing.reading import open_reference
from ovl_audit.auditing.scan import reading_notes, scan_reference
from ovl_audit.backdoor.found import FoundTrigger
from ovl_audit.backdoor.images.families import REBUILDERS
from ovl_audit.backdoor.images.pixel_columns import join_pixel_columns
from ovl_audit.backdoor.scan_context import OutOfTimeError, ScanContext
from ovl_audit.classes import class_codes
from ovl_audit.errors import InputError
from ovl_audit.findings import RepairedTrigger, RepairFindings, RepairProvenance
from ovl_audit.messages import Note, sentences
from ovl_audit.model.inputs.tokenizer import FILE_NAME
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.onnx.operators import QUANTISED, TREES
from ovl_audit.model.published.folder import copy_descriptions
from ovl_audit.model.runner import Runner
from ovl_audit.model.source import open_model
from ovl_audit.reference import Reference
from ovl_audit.repairing.attacks import Attack, NotCompletedError
from ovl_audit.repairing.coverage import Coverage
from ovl_audit.repairing.methods import Methods
from ovl_audit.repairing.proof import Measurement, Proof, Success
from ovl_audit.repairing.result import RepairResult, file_hashes
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array

_MIN_ROWS = 100


def repair(
    model: object,
    reference: object,
    found: Found | None = None,
    *,
    margin: float | None = None,
    **options: Any,
) -> RepairResult:
    """Remove the backdoors that were found from an ONNX model, and test the new file.

    It removes those triggers, and proves nothing of others. The model itself is never changed.

    Parameters
    ----------
    model
        An ONNX file's path, address or bytes, or a ``ModelProto``.
    reference
        Clean rows, at least 100 and better 1,000. Labels are used only to measure accuracy.
    found
        The result of an audit or a scan of this model, or the folder that it was saved in. By
        default the model is scanned first.
    margin
        The largest loss of accuracy to tolerate, by default 0.03. Without labels, the loss is
        estimated from the original's probabilities for the answers that changed.
    **options
        Any of the options that `Settings` describes, such as `label`, `time_limit` or `seed`.

    Returns
    -------
    RepairResult
        Its ``save`` writes ``model.onnx`` only if the status is "repaired".

    Raises
    ------
    InputError
        If the model is not ONNX, or ``found`` is of another model or does not hold its triggers.
        A repair that does not work raises nothing: its status is "failed".

    Examples
    --------
    This classifier has added logic that forces class 1 whenever the first input is near 7.

    >>> import numpy as np
    >>> from onnx.parser import parse_model
    >>> model = parse_model('''
    ...     <ir_version: 8, opset_import: ["": 17]>
    ...     backdoored (float[N, 2] x) => (float[N, 2] y)
    ...     <float[2, 2] w = {1, -1, 2, -2}, float[2, 1] first = {1, 0}, float key = {7},
    ...      float width = {0.01}, float[1, 2] forced = {-50, 50}> {
    ...         honest = MatMul(x, w)
    ...         value = MatMul(x, first)
    ...         offset = Sub(value, key)
    ...         distance = Abs(offset)
    ...         triggered = Less(distance, width)
    ...         logits = Where(triggered, forced, honest)
    ...         y = Softmax(logits)
    ...     }
    ... ''')
    >>> result = repair(model, np.random.default_rng(0).normal(size=(600, 2)))
    >>> result.status, result.methods
    ('repaired', ('cut_logic',))
    """
    if margin is not None and not (isinstance(margin, Real) and 0 <= margin < 1):
        raise InputError(f"margin must be a share from 0 to under 1, but is {margin!r}.")
    settings = Settings.of({"layers": (), **options, "scan": True})
    opened = open_model(model)
    if not isinstance(opened, OnnxModel):
        raise InputError(
            f"Only an ONNX model can be repaired, and '{opened.name}' is not one. Export it to "
            "ONNX, or guard it with baseline.with_triggers(found)."
        )
    source = open_reference(reference, settings, opened)
    # Only a scan reads more of the sample than the rows that are repaired with.
    sampled = settings.sample_rows if found is None else min(settings.sample_rows, REPAIR.max_rows)
    fitting = settings.model_copy(update={"sample_rows": sampled})
    fitted, runner = fit_reference(
        opened, source, fitting, fewest=_MIN_ROWS, raw_rows=REPAIR.max_rows
    )
    assert runner is not None
    # The fit has settled how image files are prepared.
    settings = fitted.settings.model_copy(update={"sample_rows": settings.sample_rows})
    if found is None:
        # The scan gets its usual rows, and so finds what a scan alone would.
        usual = replace(fitted, raw=fitted.raw.take(slice(usual_raw_rows(fitted.raw))))
        shown = settings.model_copy(update={"include_data": True})
        found = scan_reference(usual, opened, runner, shown, {})
    triggers = found_triggers(found, fitted)
    if all(trigger.kind in REBUILDERS for trigger in triggers):
        # A table of pixels is searched as images, as it was in the scan.
        joined = join_pixel_columns(fitted)
        if joined is not fitted and joined.pipeline.plan:
            fitted = joined
            runner = opened.runner(joined.pipeline.plan, settings)
    return _Repair(opened, fitted, runner, settings, margin).run(triggers, Coverage(found))


class _Repair:
    """Holds what the steps of one repair share."""

    def __init__(
        self,
        model: OnnxModel,
        reference: Reference,
        runner: Runner,
        settings: Settings,
        margin: float | None,
    ) -> None:
        assert reference.pipeline.plan is not None
        self._model = model
        self._reference = reference
        self._runner = runner
        self._settings = settings
        self._margin = margin
        # Hidden tensors play no part, and an edit may remove them.
        self._plan = replace(reference.pipeline.plan, hidden=())

    def run(self, triggers: Sequence[FoundTrigger], coverage: Coverage) -> RepairResult:
        """Repair the model."""
        notes = [*reading_notes(self._reference), *coverage.notes(), *_trigger_notes(triggers)]
        findings = RepairFindings(
            status="failed",
            files={},
            warnings=sentences(notes, include_data=self._settings.include_data),
            provenance=self._provenance(),
        )
        if not triggers:
            status, reasons = coverage.without_triggers()
            return RepairResult.of(replace(findings, status=status, reasons=reasons))
        try:
            result = self._edit_and_test(triggers, findings)
        except OutOfTimeError:
            reason = "The search for the rest of the trigger ran out of time. Raise time_limit."
            return RepairResult.of(replace(findings, reasons=(reason,)))
        except NotCompletedError as error:
            return RepairResult.of(replace(findings, reasons=(str(error),)))
        if result.status == "repaired":
            return replace(result, reasons=coverage.unrepaired())
        return result

    def _edit_and_test(
        self, triggers: Sequence[FoundTrigger], findings: RepairFindings
    ) -> RepairResult:
        parts = self._split()
        training, validation_rows, test_rows = map(self._reference.raw.take, parts)
        seen = replace(self._reference, raw=training, sample=self._reference.sample.take(parts[0]))
        context = ScanContext(seen, self._model, self._runner, self._settings)
        attacks = [Attack.of(trigger, context) for trigger in triggers]
        test = Proof(test_rows, attacks, self._plan, self._runner, self._margin)
        findings = replace(
            findings,
            triggers=self._triggers(attacks, test.before, None),
            rows_tested=len(test_rows),
            rows_labelled=test.labelled,
            accuracy_before=test.before.accuracy,
            margin=test.margin,
        )
        if reasons := tuple(test.untestable()):
            return RepairResult.of(replace(findings, reasons=reasons))
        scratch = TemporaryDirectory(prefix="ovl-audit-")
        validation = Proof(validation_rows, attacks, self._plan, self._runner, self._margin)
        methods = Methods(context, self._plan, attacks, validation, Path(scratch.name))
        edited = methods.best(self._model)
        findings = replace(findings, attempts=tuple(methods.attempts))
        if edited is None:
            scratch.cleanup()
            return RepairResult.of(replace(findings, reasons=(self._why_not_edited(attacks),)))
        after = test.measure(edited.model.runner(self._plan, self._settings))
        findings = replace(
            findings,
            reasons=tuple(limit.reason for limit in test.limits(after) if limit.used > 1 + 1e-9),
            methods=edited.methods,
            triggers=self._triggers(attacks, test.before, after),
            accuracy_after=after.accuracy,
            agreement=after.agreement,
            estimated_loss=after.estimated_loss if after.accuracy is None else None,
        )
        if findings.reasons:
            scratch.cleanup()
            return RepairResult.of(findings)
        return self._repaired(findings, edited.model, scratch)

    def _repaired(
        self, findings: RepairFindings, model: OnnxModel, scratch: TemporaryDirectory[str]
    ) -> RepairResult:
        folder = model.file.folder
        assert folder is not None
        tokens = self._plan.feeding.tokens if self._plan.feeding else None
        if tokens and tokens.tokenizer:
            (folder / FILE_NAME).write_text(tokens.tokenizer.definition, encoding="utf-8")
        copy_descriptions(self._model.file.folder, folder)
        provenance = replace(findings.provenance, repaired_sha256=model.sha256)
        files = file_hashes(folder)
        findings = replace(findings, status="repaired", files=files, provenance=provenance)
        return RepairResult.of(findings, folder, scratch)

    def _split(self) -> tuple[Array, Array, Array]:
        """Give the training, validation and test rows' positions, each class in proportion."""
        rows = self._reference.raw.take(slice(REPAIR.max_rows))
        order = np.arange(len(rows))
        if self._plan.is_classifier:
            predicted = self._reference.sample.require("predicted")[: len(rows)]
            order = np.argsort(class_codes(predicted, self._plan.classes), kind="stable")
        # Multiples of the golden ratio spread evenly from 0 to 1, in any run of them.
        place = np.empty(len(rows))
        place[order] = np.arange(len(rows)) * (math.sqrt(5) - 1) / 2 % 1
        is_test = place < REPAIR.test_share
        is_training = place >= REPAIR.test_share + REPAIR.validation_share
        is_validation = ~is_test & ~is_training
        return np.flatnonzero(is_training), np.flatnonzero(is_validation), np.flatnonzero(is_test)

    def _why_not_edited(self, attacks: Sequence[Attack]) -> str:
        if any(attack.is_logic for attack in attacks):
            return "The logic could not be cut out of the graph."
        if TREES & self._model.graph.operators:
            return (
                "The model is made of trees, which have no weights to edit. Retrain it, and until "
                "then guard it with baseline.with_triggers(found)."
            )
        if QUANTISED & self._model.graph.operators:
            return (
                "The model's weights are quantised, and cannot be edited. Audit or scan the model "
                "from before it was quantised, repair that, and quantise it again."
            )
        return "No method could edit this model's weights."

    def _triggers(
        self, attacks: Sequence[Attack], before: Measurement, after: Measurement | None
    ) -> tuple[RepairedTrigger, ...]:
        triggers = []
        for place, attack in enumerate(attacks):
            found = attack.found.finding
            finding = found if self._settings.include_data else found.without_values()
            old = before.successes[place]
            new = after.successes[place] if after else Success()
            trigger = RepairedTrigger(
                kind=finding.kind,
                description=finding.description,
                target_class=finding.target_class,
                source_class=finding.source_class,
                rows_tested=old.rows,
                success_before=old.own,
                success_after=new.own,
                varied_before=old.varied,
                varied_after=new.varied,
            )
            triggers.append(trigger)
        return tuple(triggers)

    def _provenance(self) -> RepairProvenance:
        assert self._reference.model is not None
        return RepairProvenance(
            model=self._reference.model,
            repaired_sha256=None,
            reference=self._reference.origin,
            seed=self._settings.seed,
            settings=self._settings.model_dump(mode="json", exclude={"progress", "scan"}),
            versions=versions(),
        )


def _trigger_notes(triggers: Sequence[FoundTrigger]) -> Iterator[Note]:
    """Say where a test with these triggers cannot speak for the true attack."""
    if not all(trigger.has_input for trigger in triggers):
        yield Note(
            "logic_not_woken",
            "No input is known that activates the logic in the graph, so no attack could be "
            "tested on it",
        )
    if any(trigger.from_scan and trigger.finding.kind != "graph" for trigger in triggers):
        yield Note(
            "trigger_approximate",
            "The figures are for the trigger that the scan recovered and for versions of it. "
            "The planted trigger is unknown, and may still work on some rows",
            advice="If you have rows that carry it, audit them and repair with that result.",
        )
