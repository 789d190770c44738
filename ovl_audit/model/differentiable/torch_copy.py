"""Feeds a converted model any number of rows, and reads its logits."""

import math

import torch
from torch import Tensor

from ovl_audit.model.differentiable.program import Program
from ovl_audit.model.differentiable.reading import as_tensor
from ovl_audit.model.plan import Plan
from ovl_audit.rows import Rows


class TorchCopy:
    """A classifier's logits as a differentiable function of one field. Its weights are frozen.

    Attributes
    ----------
    device
        Where the weights are, and where the logits come out.
    values_per_row
        About how many float32 values one row keeps for the backward pass.
    has_fast_mode
        Whether ``fast=True`` runs in bfloat16. Otherwise it changes nothing.
    """

    def __init__(
        self, program: Program, plan: Plan, rows: Rows, field: str, device: torch.device
    ) -> None:
        assert plan.feeding is not None
        assert plan.head.source is not None
        self.device = device
        self.has_fast_mode = False
        self._program = program
        self._feeding = plan.feeding
        self._tap = plan.head.source
        self._link = plan.head.link
        self._offsets = plan.head.logit_offsets
        tokens = plan.feeding.tokens
        texts = tokens.tensors(rows) if tokens and tokens.columns else {}
        self._others = {
            feed.name: as_tensor(
                texts[feed.name] if feed.name in texts else feed.rows(rows), device
            )
            for feed in plan.feeding.feeds
            if feed.field != field
        }
        self.values_per_row = self._count_values(as_tensor(rows.fields[field][:1], device))

    def __call__(self, images: Tensor, *, fast: bool = False) -> Tensor:
        """Give float32 logits, rows by classes, for rows in the data's own shape and units.

        `fast` allows bfloat16, whose logits are good to about two digits.
        """
        count = len(images)
        fixed = self._feeding.fixed_rows
        # A lone row is doubled, since a bare Squeeze would drop its batch axis.
        total = math.ceil(count / fixed) * fixed if fixed else max(count, 2)
        if not count:
            return torch.empty(0, max(self._tap.size, 2), device=self.device)
        images = _cycled(images.to(self.device, torch.float32), total)
        fed = [
            _cycled(self._others[feed.name], total)
            if feed.name in self._others
            else images.reshape(total, *feed.shape)
            for feed in self._feeding.feeds
        ]
        with torch.autocast("cpu", torch.bfloat16, enabled=fast and self.has_fast_mode):
            if fixed:
                # To torch this is one large batch, while the model sees the size that it expects.
                runs = [values.reshape(-1, fixed, *values.shape[1:]) for values in fed]
                scores = torch.vmap(self._scores)(*runs).flatten(0, 1)
            else:
                scores = self._scores(*fed)
        logits = self._logits(scores[:count].float())
        return logits if self._offsets is None else logits + logits.new_tensor(self._offsets)

    def _scores(self, *fed: Tensor) -> Tensor:
        """Run one batch that the model itself would take."""
        count = len(fed[0])
        feeding = self._feeding
        inputs = {c.name: as_tensor(c.tensor(count), self.device) for c in feeding.constants}
        for feed, rows in zip(feeding.feeds, fed, strict=True):
            axis = feed.batch_axis
            inputs[feed.name] = rows[0] if axis is None else rows.movedim(0, axis)
        (scores,) = self._program(inputs)
        layout = self._tap.layout
        if layout.axis is not None:
            pair = (-1, count) if layout.interleaved else (count, -1)
            scores = torch.unflatten(scores, layout.axis, pair).movedim(
                layout.axis + layout.interleaved, 0
            )
        return scores.reshape(count, self._tap.size)

    def _logits(self, scores: Tensor) -> Tensor:
        """Follow :meth:`Head.class_logits`. Probabilities have already become logarithms."""
        if scores.shape[1] > 1:
            return scores
        if self._link == "identity":
            rest = (-scores.expm1()).clamp_min(torch.finfo(torch.float32).tiny)
            return torch.cat([rest.log(), scores], 1)
        return torch.cat([torch.zeros_like(scores), scores], 1)

    def _count_values(self, row: Tensor) -> int:
        weights = {
            w.untyped_storage().data_ptr()
            for w in self._program.weights.values()
            if isinstance(w, Tensor)
        }
        kept: dict[int, int] = {}

        def keep(tensor: Tensor) -> Tensor:
            storage = tensor.untyped_storage()
            if storage.data_ptr() not in weights:
                kept[storage.data_ptr()] = storage.nbytes()
            return tensor.detach()

        count = self._feeding.fixed_rows or 2
        with torch.enable_grad(), torch.autograd.graph.saved_tensors_hooks(keep, lambda t: t):
            self(_cycled(row, count).float().requires_grad_())
        return max(sum(kept.values()) // (4 * count), row.numel())


def _cycled(rows: Tensor, count: int) -> Tensor:
    return rows if len(rows) == count else rows[torch.arange(count) % len(rows)]
