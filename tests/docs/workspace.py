"""The files and variables that the manual's snippets take to be the reader's own."""

import re
from pathlib import Path

import numpy as np
import onnx
import pandas as pd
from PIL import Image

import ovl_audit as oa
from tests.model.graphs import build, run_plain

ROOT = Path(__file__).parents[2]


def snippets(page):
    """Give each fenced block of a page, in order, as its language and its text."""
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def blocks(page, language):
    return [text for name, text in snippets(page) if name == language]


def furnish():
    """Write the files to the working folder, and give the variables."""
    rng = np.random.default_rng(0)
    model = build(
        """(float[N, 2] x) => (float[N, 2] y) {
            hidden = MatMul(x, w) relu = Relu(hidden) logits = MatMul(relu, v) y = Softmax(logits)
        }""",
        w=(2, 8),
        v=(8, 2),
    )
    onnx.save(model, "model.onnx")
    tables = {}
    for name in ("reference", "current"):
        x = rng.normal(size=(400, 2)).astype(np.float32)
        y = run_plain(model, "y", x=x).argmax(axis=1)
        tables[name] = pd.DataFrame(x, columns=["age", "income"]).assign(label=y)
        tables[name].to_csv(f"{name}.csv", index=False)
        score = run_plain(model, "y", x=x)[:, 1]
        tables[name].assign(score=score, predicted=y).to_csv(f"{name}-log.csv", index=False)
        tables[name].to_parquet(f"{name}.parquet")
        np.savez(f"{name}.npz", x=x, y=y)
        for row in range(12):
            Path(name, str(row % 2)).mkdir(parents=True, exist_ok=True)
            picture = Image.fromarray(rng.integers(256, size=(8, 8, 3), dtype=np.uint8))
            picture.save(Path(name, str(row % 2), f"{row}.png"))
    pictures = """(float[N, 3, 224, 224] x) => (float[N, 2] y) {
        pooled = GlobalAveragePool(x) flat = Flatten(pooled) y = MatMul(flat, w)
    }"""
    onnx.save(build(pictures, w=(3, 2)), "pictures.onnx")
    speech = """(float[N, 2] x, float[N, 2] state, int64 sr) => (float[N, 2] y) {
        rate = Cast<to = 1>(sr) scaled = Div(x, rate) y = Add(scaled, state)
    }"""
    onnx.save(build(speech), "speech.onnx")
    for name in ("backdoored.onnx", "tickets.csv"):
        Path(name).write_bytes((ROOT / "tests/released/schedule_with_labels" / name).read_bytes())
    oa.Baseline.fit("model.onnx", tables["reference"], label="label").save("baseline")
    clean, rows = (table.drop(columns="label").to_numpy() for table in tables.values())
    classes = {"clean_classes": tables["reference"]["label"], "predicted": y}
    return {**tables, "clean": clean, "rows": rows, **classes}


def register_model():
    """Log the model to the store in the environment, as fraud@champion."""
    import mlflow

    with mlflow.start_run():
        mlflow.onnx.log_model(
            onnx.load("model.onnx"), registered_model_name="fraud", pip_requirements=["onnx"]
        )
    mlflow.MlflowClient().set_registered_model_alias("fraud", "champion", "1")
