"""An image model as the search needs it: a PyTorch copy, and clean rows in three parts."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor

from ovl_audit.backdoor.images.field import ImageField, image_shape
from ovl_audit.backdoor.images.minimise import GRADIENT_COST, Changes, CleanImages, Minimiser
from ovl_audit.backdoor.scan_context import OutOfTimeError, ScanContext
from ovl_audit.backdoor.trial import CleanRows, Trial, run_trial
from ovl_audit.backdoor.trigger import Trigger
from ovl_audit.errors import InputError
from ovl_audit.messages import quoted
from ovl_audit.model.differentiable import differentiable
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.spaces import Array

#: Each class's rows are dealt out in this order: to fit (0), to measure (1) and to try (2).
_DEAL = np.array([0, 2, 1, 0, 2, 0, 1, 0, 2, 0])
#: Fewer leave too few for the trial to show that a success rate is above a half.
_MIN_OTHER_ROWS = 35
#: A class with fewer rows takes the margin of all rows.
_MIN_MARGIN_ROWS = 5
#: Values that one backward pass keeps. Larger passes fall out of the cache and run no faster.
_PASS_VALUES = 8_000_000
_MAX_PASS_ROWS = 128
_CHECKED_ROWS = 32
_TIMED_PASSES = 5
#: The share of images, at each end, that may have pixels far outside the usual range.
_EXTREME_SHARE = 0.1


class ImageModel:
    """One field of images, and the model that takes it. ``unseen`` holds the rows for trials."""

    def __init__(self, context: ScanContext, name: str) -> None:
        if not isinstance(context.model, OnnxModel):
            raise InputError(
                f"The model '{context.model.name}' cannot be scanned: images are searched by "
                "gradients, which need the model as ONNX."
            )
        is_sound = _is_sound(context.clean.rows.fields[name])
        clean = context.clean.take(is_sound & (context.clean.classes >= 0))
        self.context = context
        self.left_out = int(np.sum(~is_sound))
        self._check_enough(clean)
        values = clean.rows.fields[name]
        # Flat rows are told from a sample, so other rows than the reference's might not pass.
        shape = image_shape(context.reference.raw.fields[name])
        field = ImageField.of(name, values, values[:1], shape)
        if not field.photographic:
            # The bars hold for pictures. An honest model of series can pass them.
            raise InputError(
                f"The scan searches images, text and tables. The rows of {quoted(name)} are grids "
                "whose neighbouring values are not alike, as in a series and not in an image."
            )
        self.field = field
        parts = np.empty(len(values), int)
        parts[np.argsort(clean.classes, kind="stable")] = np.resize(_DEAL, len(values))
        fitting, measuring, self.unseen = (clean.take(parts == part) for part in range(3))
        some = clean.rows.take(slice(_CHECKED_ROWS))
        self._copy = differentiable(
            context.model, context.plan, context.runner, some, name, context.settings
        )
        self._pass_rows = int(np.clip(_PASS_VALUES // self._copy.values_per_row, 2, _MAX_PASS_ROWS))
        self._low, self._span = (self._tensor(v)[:, None, None] for v in (field.low, field.span))
        self._parts = self._images(fitting), self._images(measuring)
        self._margins = self._tensor(self._usual_margins(clean))

    @property
    def images(self) -> Tensor:
        """The images that changes are fitted to."""
        return self._parts[0].images

    def minimiser(self, *, second: bool = False) -> Minimiser:
        """Give a minimiser whose random draws start from the scan's seed.

        The ``second`` has another seed. It fits changes to all the rows that the first uses, and
        measures them on those that the first never sees.
        """
        seed = self.context.settings.seed % 2**63
        fitting, measuring = self._parts
        if second:
            # Not the next seed, which another scan may start from.
            seed = int(np.random.default_rng(seed).integers(2**63))
            images = torch.cat([fitting.images, measuring.images])
            fitting = CleanImages(images, torch.cat([fitting.classes, measuring.classes]))
            measuring = self._images(self.unseen)
        generator = torch.Generator().manual_seed(seed)
        return Minimiser(
            self._logits, fitting, measuring, self._margins, self._pass_rows, generator
        )

    def seconds_per_row(self) -> float:
        """Time a few backward passes, and give what a row without a gradient should take."""
        images = self.images[: self._pass_rows].clone().requires_grad_()
        start = time.monotonic()
        with torch.enable_grad():
            for _ in range(_TIMED_PASSES):
                torch.autograd.grad(self._logits(images).sum(), images)[0].cpu()
        return (time.monotonic() - start) / (_TIMED_PASSES * len(images) * GRADIENT_COST)

    def trial(self, change: Changes) -> Trial:
        """Try one change on the model itself, with rows that its search did not see."""
        return run_trial(self.context.classifier, self.unseen, self.trigger(change), change.target)

    def trigger(self, change: Changes) -> Trigger:
        """Turn one change into a trigger for raw rows, which does not keep this copy in memory."""
        family = change.family
        low = self._low
        span = self._span

        def apply(images: Array) -> Array:
            changed = change.apply(_scaled(images, low, span)[None])[0]
            return (changed * span + low).movedim(1, -1).cpu().numpy()

        return Trigger(
            kind=family.kind,
            description=family.describe(float(change.sizes)),
            arrays=self._arrays(change) | self.field.arrays(),
            apply=self.field.edit(apply),
            size=float(change.sizes),
        )

    def _arrays(self, change: Changes) -> dict[str, Array]:
        """Give what defines one change. Its pictures are in the data's own units and layout."""
        found = {k: v[0] for k, v in change.family.arrays(change.parameters, change.sizes).items()}
        pictures = {}
        if "mask" in found:
            mask = found.pop("mask")
            pattern = found.pop("pattern")
            pictures = {
                "mask": mask.expand_as(pattern),
                "pattern": pattern * self._span + self._low,
            }
        if "offset" in found:
            pictures = {"offset": found.pop("offset") * self._span}
        laid_out = {
            k: self.field.as_row(v.movedim(0, -1).cpu().numpy()) for k, v in pictures.items()
        }
        return laid_out | {name: values.cpu().numpy() for name, values in found.items()}

    def _logits(self, images: Tensor) -> Tensor:
        if self.context.out_of_time:
            raise OutOfTimeError
        values = torch.addcmul(self._low, images, self._span)
        laid_out = values.movedim(1, -1) if self.field.layout == "hwc" else values
        # A change that overflows the model must not poison the optimiser's state.
        return self._copy(laid_out.reshape(-1, *self.field.row_shape), fast=True).nan_to_num()

    def _check_enough(self, clean: CleanRows) -> None:
        counts = np.bincount(clean.classes, minlength=1)
        if counts.sum() - counts.max() >= _MIN_OTHER_ROWS:
            return
        drawn = len(self.context.reference.raw)
        unsound = f"{self.left_out:,} have missing or extreme pixels, and " * bool(self.left_out)
        more = "more rows or " * (drawn == self.context.reference.origin.rows)
        raise InputError(
            f"A scan needs {_MIN_OTHER_ROWS} clean images outside any one class. Of the {drawn:,} "
            f"that it drew, {unsound}the model gives {counts.max():,} the class "
            f"{quoted(self.context.classes[counts.argmax()])}. Give {more}a more even mix of "
            "classes, and check that they are scaled as in training."
        )

    def _usual_margins(self, clean: CleanRows) -> Array:
        """Read them off the copy, since the model's own probabilities may have been rounded."""
        values = self._tensor(clean.rows.fields[self.field.name])
        with torch.no_grad():
            parts = [self._copy(part) for part in torch.split(values, self._pass_rows)]
        logits = torch.cat(parts).cpu().numpy()
        margins = np.ptp(np.partition(logits, -2, axis=1)[:, -2:], axis=1)
        usual = np.full(logits.shape[1], np.median(margins))
        for code in np.flatnonzero(np.bincount(clean.classes) >= _MIN_MARGIN_ROWS):
            usual[code] = np.median(margins[clean.classes == code])
        # Quantised scores can tie.
        return np.asarray(usual.clip(min=1e-3 * logits.std()))

    def _images(self, clean: CleanRows) -> CleanImages:
        classes = torch.as_tensor(clean.classes, device=self._copy.device)
        images = _scaled(self.field.images(clean.rows), self._low, self._span)
        return CleanImages(images.clamp_(0, 1), classes)

    def _tensor(self, values: Array) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self._copy.device)


def _scaled(images: Array, low: Tensor, span: Tensor) -> Tensor:
    values = torch.as_tensor(images, dtype=torch.float32, device=low.device)
    return ((values.movedim(-1, 1) - low) / span).contiguous()


def _is_sound(images: Array) -> Array:
    """Mark the images whose pixels are all within one usual range of the usual range.

    Changes may use the whole range of the data. One no-data code or unscaled image would stretch
    it until a single pixel forces any class.
    """
    axes = tuple(range(1, images.ndim))
    low = images.min(axis=axes).astype(float)
    high = images.max(axis=axes).astype(float)
    finite = np.isfinite(low) & np.isfinite(high)
    if not finite.any():
        return np.zeros(len(images), bool)
    least = np.quantile(low[finite], _EXTREME_SHARE)
    most = np.quantile(high[finite], 1 - _EXTREME_SHARE)
    return np.asarray((low >= 2 * least - most) & (high <= 2 * most - least))


@contextmanager
def repeatable(threads: int | None) -> Iterator[None]:
    """Set PyTorch's threads and deterministic convolutions, and put the caller's back."""
    before = torch.get_num_threads()
    torch.set_num_threads(threads or before)
    try:
        with torch.inference_mode(False), torch.backends.cudnn.flags(True, deterministic=True):
            yield
    finally:
        torch.set_num_threads(before)
