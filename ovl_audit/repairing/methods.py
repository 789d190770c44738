"""Tries the methods of repair, the cheapest first, and chooses one by the validation rows."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ovl_audit.backdoor.graph.removal import holds_branch, remove_branch
from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.findings import RepairAttempt, RepairMethod
from ovl_audit.formatting import percent
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.plan import Plan
from ovl_audit.repairing.attacks import Attack
from ovl_audit.repairing.draft import Draft, NotApplicableError
from ovl_audit.repairing.last_layer import solve_last_layer
from ovl_audit.repairing.lessons import Lessons
from ovl_audit.repairing.proof import Measurement, Proof
from ovl_audit.repairing.trainable import TrainedPart
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.repairing.words import edit_words


@dataclass(frozen=True)
class EditedModel:
    """A model on disk, the methods that made it, and the most that it uses up of any limit."""

    model: OnnxModel
    methods: tuple[RepairMethod, ...]
    used: float


class Methods:
    """One search for a repair. It sees the training and validation rows, and never the test rows.

    Attributes
    ----------
    attempts
        What has been tried so far.
    """

    def __init__(
        self,
        context: ScanContext,
        plan: Plan,
        attacks: Sequence[Attack],
        validation: Proof,
        folder: Path,
    ) -> None:
        self.attempts: list[RepairAttempt] = []
        self._plan = plan
        self._attacks = attacks
        self._context = context
        self._training = context.reference.raw
        self._validation = validation
        self._settings = context.settings
        self._folder = folder
        self._is_solved = False
        self._rng = np.random.default_rng(context.settings.seed)

    def best(self, model: OnnxModel) -> EditedModel | None:
        """Give the edit that is furthest within its limits, or None if no method applies."""
        base = EditedModel(model, (), float("inf"))
        if any(attack.is_logic for attack in self._attacks):
            # Logic survives every change of weights, so nothing helps unless it can be cut out.
            if (cut := self._try("cut_logic", base, self._cut_logic)) is None:
                return None
            base = cut
            if cut.used <= 1 and all(attack.is_logic for attack in self._attacks):
                return cut
        if self._word_attacks():
            base = self._try("edit_words", base, self._edit_words) or base
        edits = [base]
        weight_edits: dict[RepairMethod, Callable[[OnnxModel], Draft]] = {
            "last_layer": self._solve_last_layer,
            "distil": partial(self._distil, teacher=base.model),
        }
        # Each builds on the last. Alone, distillation may learn to overlook just the trigger that
        # was recovered, and leave the units that the planted one wakes joined to the target.
        for method, edit in weight_edits.items():
            if edits[-1].used <= REPAIR.good_enough:
                break
            if edited := self._try(method, edits[-1], edit):
                edits.append(edited)
        best = min(edits, key=lambda each: each.used)
        # A large model's other copies would fill the disk for as long as the result is kept.
        for folder in set(self._folder.iterdir()) - {
            self._folder / each for each in best.methods[-1:]
        }:
            shutil.rmtree(folder)
        return best if best.methods else None

    def _try(
        self, method: RepairMethod, base: EditedModel, edit: Callable[[OnnxModel], Draft]
    ) -> EditedModel | None:
        try:
            draft = edit(base.model)
        except NotApplicableError as error:
            self.attempts.append(RepairAttempt(method, str(error)))
            return None
        model = OnnxModel(draft.write(self._folder / method))
        measured = self._validation.measure(model.runner(self._plan, self._settings))
        self.attempts.append(RepairAttempt(method, self._outcome(measured)))
        used = max(limit.used for limit in self._validation.limits(measured))
        return EditedModel(model, (*base.methods, method), used)

    def _outcome(self, measured: Measurement) -> str:
        rates = [r for each in measured.successes for r in (each.own, each.varied) if r is not None]
        kept = f"{percent(measured.agreement)} of the clean rows kept their answer"
        if not rates:
            return f"{kept}."
        return f"The highest attack success rate was {percent(max(rates))}, and {kept}."

    def _word_attacks(self) -> list[Attack]:
        return [each for each in self._attacks if each.found.finding.kind == "words"]

    def _lessons(self) -> Lessons:
        if not self._plan.is_classifier:
            raise NotApplicableError("Only a classifier's weights are fitted again.")
        return Lessons(self._training, self._attacks, self._rng)

    def _cut_logic(self, model: OnnxModel) -> Draft:
        finds = [attack.found.arrays for attack in self._attacks if attack.is_logic]
        proto = remove_branch(model.file.proto, *finds)
        if any(holds_branch(proto, find) for find in finds):
            raise NotApplicableError("The logic still reaches an output.")
        return Draft(model.file, proto)

    def _edit_words(self, model: OnnxModel) -> Draft:
        return edit_words(model, self._plan, self._training, self._word_attacks())

    def _solve_last_layer(self, model: OnnxModel) -> Draft:
        draft = solve_last_layer(model, self._plan, self._lessons(), self._settings)
        self._is_solved = True
        if not any(attack.search for attack in self._attacks):
            return draft
        self._search_again(draft)
        return solve_last_layer(model, self._plan, self._lessons(), self._settings)

    def _search_again(self, draft: Draft) -> OnnxModel:
        """Write an edit to a folder of its own, and add the versions of triggers that it leaves."""
        model = OnnxModel(draft.write(self._folder / f"searched-{len(self.attempts)}"))
        runner = model.runner(self._plan, self._settings)
        context = ScanContext(self._context.reference, model, runner, self._settings)
        self._attacks = [attack.searched_again(context) for attack in self._attacks]
        return model

    def _distil(self, model: OnnxModel, teacher: OnnxModel) -> Draft:
        lessons = self._lessons()
        head = self._plan.head
        if head.source is None or head.link is None:
            raise NotApplicableError("The model gives no floating-point score for each class.")
        part = TrainedPart.of(model, head.source.tensor)
        if find_spec("torch") is None:
            raise NotApplicableError("It needs PyTorch: install ovl-audit with the 'scan' extra.")
        from ovl_audit.repairing.distillation import distil

        runner = teacher.runner(self._plan, self._settings)
        rate = REPAIR.learning_rate if self._is_solved else REPAIR.learning_rate_alone
        draft = distil(model, runner, self._plan, part, lessons, self._settings, rate)
        # Distillation can learn to overlook just the versions that it saw, and free the others.
        distilled = self._search_again(draft)
        return distil(distilled, runner, self._plan, part, self._lessons(), self._settings, rate)
