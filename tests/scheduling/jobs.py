"""Writes configs and data for schedules, and reads a folder store back."""

import json

import numpy as np
import pandas as pd

from ovl_audit.monitoring.folder_store import FolderStore
from tests.model.graphs import run_plain, tiny_classifier

COLUMNS = list("abcd")
WEBHOOK = {"url_env": "ALERT_ADDRESS"}


def table(rows=200, *, seed, shift=0.0):
    values = np.random.default_rng(seed).normal(shift, size=(rows, 4)).astype(np.float32)
    return pd.DataFrame(values, columns=COLUMNS)


def labelled(rows=200, *, seed, shift=0.0):
    """A table with the tiny classifier's own answers as its targets."""
    frame = table(rows, seed=seed, shift=shift)
    scores = run_plain(tiny_classifier(), "probs", x=frame.to_numpy())
    return frame.assign(target=scores.argmax(axis=1))


def write_config(folder, *jobs, **top):
    """Write a config whose jobs, unless told otherwise, audit ``incoming/*`` with no model."""
    lines = [f"{key} = {_toml(value)}" for key, value in top.items()]
    for job in jobs or [{}]:
        usual = {"name": "job", "reference": "reference.parquet", "current": "incoming/*"}
        merged = {**usual, "settle_seconds": 0, **job}
        lines += ["[[audit]]", *(f"{k} = {_toml(v)}" for k, v in merged.items() if v is not None)]
    (folder / "incoming").mkdir(exist_ok=True)
    if not (folder / "reference.parquet").exists():
        table(seed=0).to_parquet(folder / "reference.parquet")
    (folder / "audit.toml").write_text("\n".join(lines))
    return folder / "audit.toml"


def arrive(folder, name, *, seed=1, shift=0.0):
    table(seed=seed, shift=shift).to_parquet(folder / "incoming" / name)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


def folder_config(folder, *jobs, **top):
    return write_config(folder, *jobs, out="out", **top)


def entries(folder, kind="window", job="job"):
    """Give a job's finished entries. Those of windows are in their order."""
    store = FolderStore.of_schedule(folder / "out", job)
    return list(store.by_window(kind).values()) if kind == "window" else store.finished(kind)


def audit_json(folder, window, job="job"):
    return json.loads((folder / "out" / job / "windows" / window / "audit.json").read_text())


def verdicts(folder, job="job"):
    """Give each window's verdict by its report, which must agree with the store."""
    found = {
        entry.tags["ovl.window"]: entry.tags["ovl.verdict"] for entry in entries(folder, job=job)
    }
    assert found == {name: audit_json(folder, name, job)["verdict"] for name in found}
    return found


def row_counts(folder):
    return [audit_json(folder, name)["provenance"]["current"]["rows"] for name in verdicts(folder)]


def figure(folder, name):
    return [audit_json(folder, window)["performance"][name] for window in verdicts(folder)]


def day(number, *, right=1.0):
    """Rows with ids, and labels that agree with the model on the share `right` of them."""
    rows = labelled(seed=number).assign(id=[f"{number:02}{row:04}" for row in range(200)])
    rows.loc[200 * right :, "target"] = (rows["target"] + 1) % 3
    return rows


def with_labels(folder, job=(), **top):
    """Write a config whose job has a model, takes late labels and posts its alerts."""
    (folder / "labels").mkdir(exist_ok=True)
    (folder / "model.onnx").write_bytes(tiny_classifier().SerializeToString())
    reference = day(0, right=0.95).drop(columns="id").sample(frac=1, random_state=0)
    reference.to_parquet(folder / "reference.parquet", index=False)
    usual = {"model": "model.onnx", "labels": "labels/*", "id_column": "id"}
    usual |= {"options": {"label": "target"}, **dict(job)}
    return write_config(folder, usual, webhook=WEBHOOK, **top)


def days_arrive(folder, *numbers):
    for number in numbers:
        day(number).drop(columns="target").to_csv(folder / f"incoming/{number}.csv", index=False)


def send(folder, name, *parts):
    rows = pd.concat(parts).sample(frac=1, random_state=0)
    rows[["target", "id"]].to_csv(folder / "labels" / name, index=False)
