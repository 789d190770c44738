"""Trains the model towards its own clean scores, on rows of which some hold a trigger.

Only the layers that are trained run in PyTorch. Whatever comes before them, such as a tokenizer,
an encoder of categories or a large network's first blocks, runs in onnxruntime.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import torch
from torch import Tensor

from ovl_audit.backdoor.images.model import repeatable
from ovl_audit.model.differentiable.program import ConversionError, brief
from ovl_audit.model.differentiable.reading import as_tensor, read_program
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.onnx.session import Session
from ovl_audit.model.plan import Plan
from ovl_audit.model.runner import Runner
from ovl_audit.repairing.draft import Draft, NotApplicableError
from ovl_audit.repairing.lessons import Lessons
from ovl_audit.repairing.trainable import TrainedPart
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings

#: Values of the model's input in one backward pass, which bounds its memory.
_PASS_VALUES = 2**20


def distil(
    model: OnnxModel,
    teacher: Runner,
    plan: Plan,
    part: TrainedPart,
    lessons: Lessons,
    settings: Settings,
    rate: float,
) -> Draft:
    """Give the model with new weights in the layers of ``part``, to follow the ``teacher``."""
    draft = Draft(model.file)
    try:
        with repeatable(settings.threads), torch.enable_grad():
            student = Student(model, plan, part, settings)
            optimiser = torch.optim.Adam(_groups(student.weights, rate), betas=(0.8, 0.99))
            schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, _rate_share)
            for _ in range(REPAIR.steps):
                clean, stamped = lessons.draw(REPAIR.step_rows)
                logits = teacher.logits(clean)
                assert logits is not None
                targets = as_tensor(logits, student.device)
                optimiser.zero_grad()
                for rows, scores in student.logits(stamped):
                    _loss(scores, targets[rows]).backward()  # type: ignore[no-untyped-call]
                # A row with a missing value must not write NaN into the model.
                if torch.nn.utils.clip_grad_norm_(student.weights.values(), math.inf).isfinite():
                    optimiser.step()
                schedule.step()
    except (ConversionError, RuntimeError) as error:
        raise NotApplicableError(f"The model cannot be trained: {brief(error)}.") from error
    for name, weight in student.weights.items():
        draft.change(name, weight.detach().cpu().numpy())
    return draft


class Student:
    """A classifier whose ``weights``, those of the trained part, take gradients."""

    def __init__(self, model: OnnxModel, plan: Plan, part: TrainedPart, settings: Settings) -> None:
        assert plan.feeding is not None
        assert plan.head.source is not None
        self.device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        self._feeding = plan.feeding
        self._head = plan.head
        self._tap = plan.head.source
        stored = Draft(model.file)
        self.weights = {
            name: as_tensor(stored.read(name), self.device).requires_grad_()
            for name in part.weights
        }
        file = replace(model.file, proto=part.proto)
        is_log = plan.head.link == "identity"
        self._program = read_program(file, self._tap.tensor, self.device, log=is_log)
        self._fed = [name for name in part.inputs if name not in model.graph.producers]
        self._computed = [name for name in part.inputs if name in model.graph.producers]
        self._session = None
        if self._computed:
            self._session = Session(model.file, settings, tensors=self._computed)

    def logits(self, rows: Rows) -> Iterator[tuple[slice, Tensor]]:
        """Give the logits of some of the rows at a time, with their place among all."""
        values = sum(math.prod(feed.shape) for feed in self._feeding.feeds)
        start = 0
        for fed, count in self._feeding.runs(rows, _PASS_VALUES // max(values, 1)):
            arrays = {name: fed[name] for name in self._fed}
            if self._session:
                ((computed, _),) = self._session.run([(fed, count)], self._computed)
                arrays |= computed
            inputs = {name: as_tensor(array, self.device) for name, array in arrays.items()}
            (scores,) = self._program(inputs | self.weights)
            # The last run may be padded.
            logits = self._as_logits(scores, count)[: len(rows) - start]
            yield slice(start, start + len(logits)), logits
            start += len(logits)

    def _as_logits(self, scores: Tensor, count: int) -> Tensor:
        """Follow :meth:`Head.class_logits`. Probabilities have already become logarithms."""
        scores = scores.movedim(self._tap.layout.axis or 0, 0).reshape(count, self._tap.size)
        if self._tap.size == 1 and self._head.link == "identity":
            rest = (-scores.expm1()).clamp_min(torch.finfo(torch.float32).tiny)
            scores = torch.cat([rest.log(), scores], 1)
        elif self._tap.size == 1:
            scores = torch.cat([torch.zeros_like(scores), scores], 1)
        offsets = self._head.logit_offsets
        return scores if offsets is None else scores + scores.new_tensor(offsets)


def _groups(weights: dict[str, Tensor], rate: float) -> list[dict[str, object]]:
    """Give each tensor a rate in its own units, since folded normalisation makes them differ."""
    sizes = {name: float(each.detach().square().mean().sqrt()) for name, each in weights.items()}
    return [{"params": [weights[name]], "lr": rate * sizes[name]} for name in sizes]


def _rate_share(step: int) -> float:
    """Warm up for a tenth of the steps, and fall to zero along a cosine."""
    done = (step + 1) / REPAIR.steps
    return min(10 * done, 1) * (1 + math.cos(math.pi * done)) / 2


def _loss(logits: Tensor, targets: Tensor) -> Tensor:
    """Give the Kullback-Leibler divergence of the softened probabilities (Hinton et al., 2015)."""
    own = (logits / REPAIR.temperature).log_softmax(1)
    wanted = (targets / REPAIR.temperature).softmax(1)
    return torch.nn.functional.kl_div(own, wanted, reduction="sum")
