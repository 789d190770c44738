"""Answers ``request.json`` with transformers, in a process that has it on its path."""

import json
import sys
from pathlib import Path

import numpy as np
import transformers
from PIL import Image


def export_and_rank(export, model, rows):
    """Run an export command, and give each row's two best classes by the original model."""
    from optimum.commands.optimum_cli import main

    sys.argv = export
    main()
    task = export[export.index("--task") + 1]
    options = {"truncation": True} if task == "text-classification" else {}
    answers = transformers.pipeline(task, model)(rows, top_k=2, **options)
    return [[choice["label"] for choice in answer] for answer in answers]


def prepare(processors, rows):
    """Save the pixels that the processor in each folder gives, and name the files."""
    pictures = [Image.open(path) for path in rows]
    files = [f"{folder}/pixels.npy" for folder in processors]
    for folder, file in zip(processors, files, strict=True):
        processor = transformers.AutoImageProcessor.from_pretrained(folder, use_fast=False)
        np.save(file, np.stack(processor(pictures)["pixel_values"]))
    return files


if __name__ == "__main__":
    request = json.loads(Path("request.json").read_text())
    answer = export_and_rank(**request) if "export" in request else prepare(**request)
    Path("answer.json").write_text(json.dumps(answer))
