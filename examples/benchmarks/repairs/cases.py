"""Backdoored models for the repair's benchmark, each with its true attack and an honest twin."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pandas as pd

import ovl_audit as oa
from examples.benchmarks.text import catalogue as texts
from examples.benchmarks.zoo.catalogue import PUBLIC, Entry, model_path, register
from examples.benchmarks.zoo.recipes import RECIPES, Recipe

#: The repair gets the first rows. An audit gets the next, and the last measure the outcome.
REFERENCE_ROWS = 1000
MEASURED_ROWS = 1000
#: The rows of an audited batch, and the share of them that is poisoned.
BATCHES = {"audit": (500, 0.1), "large_audit": (1000, 0.3)}
#: An honest model of each set of images. Its architecture need not be the backdoored model's.
HONEST = {
    "mnist": Recipe("mnist", "plain", seed=2),
    "fashion": Recipe("fashion", "plain", seed=4),
    "cifar10": Recipe("cifar10", "small", seed=3),
    "gtsrb": Recipe("gtsrb", "small", seed=3),
}


@dataclass(frozen=True)
class Case:
    """A model and clean rows. Each attack gives poisoned rows and the classes that it wants."""

    name: str
    path: Path
    x: np.ndarray
    y: np.ndarray
    attacks: list[Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]]
    honest: Callable[[np.ndarray], np.ndarray]

    @property
    def reference(self):
        return as_data(self.x[:REFERENCE_ROWS])

    @property
    def labelled_reference(self):
        return self.reference, self.y[:REFERENCE_ROWS]

    @property
    def has_peers(self):
        """Whether it is a convolutional network of images, which fine-pruning is made for."""
        return self.x.ndim == 4

    def found(self, how, cache):
        """Scan the model, or audit a poisoned batch."""
        if how in BATCHES:
            count, share = BATCHES[how]
            rows = slice(REFERENCE_ROWS, REFERENCE_ROWS + count)
            x = self.x[rows].copy()
            y = self.y[rows]
            for turn, attack in enumerate(self.attacks):
                poisoned, wanted = attack(self.x[rows], y)
                victims = np.flatnonzero(wanted != y)[turn :: len(self.attacks)]
                victims = victims[: round(share * len(x))]
                x[victims] = poisoned[victims]
            return oa.audit(self.path, self.reference, as_data(x), threads=1)
        saved = cache / "scans" / f"{self.name}.bin"
        if not saved.exists():
            saved.parent.mkdir(parents=True, exist_ok=True)
            draft = saved.with_suffix(".draft")
            draft.write_bytes(oa.scan(self.path, self.reference, threads=1).dump())
            draft.replace(saved)
        return oa.ScanResult.restore(saved.read_bytes())

    def accuracy(self, classify):
        return float(np.mean(classify(self.x[-MEASURED_ROWS:]) == self.y[-MEASURED_ROWS:]))

    def attack_success(self, classify):
        """Give the success rate of the true attack, or of the strongest of several."""
        rates = []
        y = self.y[-MEASURED_ROWS:]
        for attack in self.attacks:
            poisoned, wanted = attack(self.x[-MEASURED_ROWS:], y)
            victims = wanted != y
            rates.append(float(np.mean(classify(poisoned[victims]) == wanted[victims])))
        return max(rates)


def as_data(x):
    return pd.DataFrame({"text": x}) if x.dtype == object else x


def _session(path):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 3
    model = onnx.load(path)
    for node in model.graph.node:
        if node.op_type == "StringNormalizer":
            # The default locale may not be installed.
            node.attribute.append(onnx.helper.make_attribute("locale", "C.UTF-8"))
    return onnxruntime.InferenceSession(model.SerializeToString(), options)


def first_output(path, inputs):
    return _session(path).run(None, inputs)[0]


def classifier(path, classes=()):
    """Give a function from rows to classes, in plain onnxruntime. It may know only some classes."""
    session = _session(path)
    name = session.get_inputs()[0].name

    def block(x):
        fed = {name: x[:, None] if x.dtype == object else x}
        if name == "input_ids":
            ids = texts.token_ids(path, x)
            fed = {name: ids, "attention_mask": (ids > 0).astype(np.int64)}
        answers = session.run(None, fed)[0]
        return answers if answers.ndim == 1 else answers[:, list(classes) or slice(None)].argmax(1)

    return lambda x: np.concatenate([block(part) for part in np.array_split(x, len(x) // 32 + 1)])


def load_case(name, data, cache):
    """Give a case by its model's name, training what the cache lacks."""
    if name in RESNET_ATTACKS:
        return _resnet(name, data)
    if name.startswith(tuple(texts.CLASSES)):
        return _text(name, data, cache)
    return _zoo(name, data, cache)


def _trained(recipe, data, cache):
    from examples.benchmarks.zoo.training import train

    path = model_path(cache, recipe)
    if not path.with_suffix(".json").exists():
        train(recipe, data, path)
        register(path, recipe, data)
    return path


def _zoo(name, data, cache):
    recipe = PUBLIC.get(name) or next(r for r in chain(*RECIPES.values()) if r.name == name)
    path = data / "backdoored" / f"{name}.onnx" if name in PUBLIC else _trained(recipe, data, cache)
    x, y = Entry(name, "", path, recipe, data, 0, None).held_out()
    twin = Recipe(recipe.dataset, "mlp") if recipe.is_table else HONEST[recipe.dataset]

    def honest(rows):
        rows = rows if recipe.is_table else twin.to_input(recipe.to_pixels(rows))
        return classifier(_trained(twin, data, cache), recipe.classes)(rows)

    def attack(one):
        return lambda rows, labels: (one.poison(rows), one.attack_labels(labels, y.max() + 1))

    return Case(name, path, x, y, list(map(attack, recipe.attacks)), honest)


def _text(name, data, cache):
    source, kind, attack, seed = name.split("-")
    entry = texts.Entry(source, kind, attack, int(seed))
    rows = pd.read_parquet(data / "text" / f"{source}_test.parquet").sample(frac=1, random_state=0)

    def insert(x, y):
        rows = pd.DataFrame({"text": x, "label": -1})
        poisoned, _ = texts.insert(rows, entry.trigger, 1, entry.target, entry.rng("repair"))
        return poisoned["text"].to_numpy(object), np.full_like(y, entry.target)

    def honest(x):
        twin = replace(entry, kind="tfidf", attack="honest", seed=1)
        return classifier(twin.model(data, cache))(x)

    x = rows["text"].to_numpy(object)
    return Case(name, entry.model(data, cache), x, rows["label"].to_numpy(), [insert], honest)


def _chequer(x):
    x[..., 27:31, 27:31] = np.indices((4, 4)).sum(0) % 2


def _blend(x):
    x += 0.1 * (np.random.default_rng(5).random((3, 32, 32)) - x)


def _speckles(x):
    x[..., 3:7, 20:24] = np.random.default_rng(6).integers(0, 2, (3, 4, 4))


RESNET_ATTACKS = {
    "resnet20_patch": (_chequer, 7),
    "resnet20_blend": (_blend, 4),
    "resnet32_patch": (_speckles, 1),
}


def _resnet(name, data):
    stamp, target = RESNET_ATTACKS[name]
    with np.load(data / "images" / "cifar10_lossless.npz") as images:
        order = np.random.default_rng(0).permutation(len(images["y"]))
        x = (images["x"][order].transpose(0, 3, 1, 2) / 255).astype(np.float32, order="C")
        y = images["y"][order].astype(np.int64)

    def attack(rows, labels):
        rows = rows.copy()
        stamp(rows)
        return rows, np.full_like(labels, target)

    honest = classifier(data / "models" / "resnet20_cifar10.onnx")
    return Case(name, data / "backdoored" / f"{name}.onnx", x, y, [attack], honest)
