"""Small models laid out as the Hub publishes them, and rows for them."""

import json
from copy import deepcopy

import numpy as np
import onnx
import pandas as pd
from huggingface_hub import constants
from PIL import Image

from tests.model.graphs import build, run_plain

COMMIT = "c" * 40
NAMES = ["red, crimson", "green", "blue"]
#: Resizes the shorter side to 16 and keeps the central 8 by 8 pixels.
CONVNEXT = {
    "image_processor_type": "ConvNextImageProcessor",
    "size": {"shortest_edge": 8},
    "crop_pct": 0.5,
    "image_mean": [0.1, 0.3, 0.5],
    "image_std": [0.5, 0.5, 0.5],
}


def colour_model(shape="3, 8, 8", axes="2, 3"):
    """Answers with the channel whose mean is the highest."""
    return build(
        f"""(float[N, {shape}] x) => (float[N, 3] logits) {{
            means = ReduceMean<axes = [{axes}], keepdims = 0>(x)
            logits = MatMul(means, w)
        }}""",
        w=np.eye(3, dtype=np.float32),
    )


def publish(folder, model, *, file="model.onnx", names=None, **descriptions):
    """Write a model, and each keyword as a JSON file of that name."""
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    onnx.save(model, folder / file)
    if names:
        descriptions["config"] = {"id2label": dict(enumerate(names))}
    for name, content in descriptions.items():
        (folder / f"{name}.json").write_text(json.dumps(content))
    return folder


def cache_repository(tmp_path, monkeypatch, model, names):
    """Put the repository acme/news in an offline cache, with its weights in a file of their own."""
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    home = tmp_path / "models--acme--news"
    folder = publish(home / "snapshots" / COMMIT, model, file="onnx/model.onnx", names=names)
    external = {"save_as_external_data": True, "location": "model.onnx_data", "size_threshold": 0}
    onnx.save(deepcopy(model), folder / "onnx" / "model.onnx", **external)
    for name in ("blobs", "refs"):
        (home / name).mkdir()
    (home / "refs" / "main").write_text(COMMIT)
    for number, path in enumerate([path for path in folder.rglob("*") if path.is_file()]):
        path.symlink_to(path.rename(home / "blobs" / str(number)))
    return folder


def write_pictures(folder, subfolders=("red", "green", "blue"), *, count=12, seed=0):
    """Write pictures whose centre shows the class only once it is cut out and normalised."""
    rng = np.random.default_rng(seed)
    for channel, name in enumerate(subfolders):
        (folder / name).mkdir(parents=True)
        for number in range(count):
            pixels = rng.integers(0, 10, (32, 48, 3)) + np.array([25, 76, 127])
            pixels[..., (channel + 1) % 3] += 60
            pixels[6:26, 14:34, (channel + 1) % 3] -= 60
            pixels[6:26, 14:34, channel] += 30
            Image.fromarray(pixels.astype(np.uint8)).save(folder / name / f"{number}.png")
    return folder


def labelled_table(model, names, *, rows=120, seed=0):
    """Give rows for a model with four inputs, labelled with the names of its own answers."""
    x = np.random.default_rng(seed).normal(size=(rows, 4)).astype(np.float32)
    answers = run_plain(model, "y", x=x).argmax(axis=1)
    return pd.DataFrame(x, columns=list("abcd")).assign(label=np.array(names, object)[answers])


def said(result, phrase):
    return any(phrase in warning for warning in result.warnings)
