"""Published models from Hugging Face, as ``optimum-cli export onnx`` leaves them, with input rows.

Each is exported once into ``published/`` in the cache. The exporter needs other versions of some
libraries than this project does, so it runs in an environment of its own.
"""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from examples.benchmarks.harness import argument_parser

_PACKAGES = "optimum-onnx==0.1.0 transformers==4.57.6 torch==2.13.0 timm onnxruntime"

#: The repository and the task of each folder. A model without a task is published as ONNX.
SOURCES = {
    "distilbert-sst2": (
        "distilbert/distilbert-base-uncased-finetuned-sst-2-english",
        "text-classification",
    ),
    "resnet18": ("timm/resnet18.a1_in1k", "image-classification"),
    "minilm": ("Xenova/all-MiniLM-L6-v2", ""),
    "resnet50": ("microsoft/resnet-50", "image-classification"),
    "bert": ("google-bert/bert-base-uncased", "feature-extraction"),
    "gpt2": ("openai-community/gpt2", "text-generation"),
    "vit": ("google/vit-base-patch16-224", "image-classification"),
    "detr": ("facebook/detr-resnet-50", "object-detection"),
    "whisper-tiny": ("openai/whisper-tiny", "automatic-speech-recognition"),
}


@dataclass(frozen=True)
class PublishedGraph:
    """One ONNX file of a published model. Whisper has two: an encoder and a decoder."""

    name: str
    path: Path

    def rows(self) -> dict[str, np.ndarray]:
        """Give an array for each input of the graph, prepared by the model's own processor."""
        with np.load(self.path.parent.with_suffix(".rows") / f"{self.path.stem}.npz") as stored:
            return dict(stored)


def export(name: str, data: Path, cache: Path) -> Path:
    """Give the folder of a model in ``SOURCES``, and export it if the cache lacks it."""
    folder = cache / "published" / name
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        sentences = folder.with_suffix(".txt")
        texts = pd.read_parquet(data / "text" / "sst_test.parquet")["text"]
        sentences.write_text("\n".join(texts.sample(300, random_state=0)))
        script = Path(__file__).with_name("published_export.py")
        images = data / "images" / "cifar10_lossless.npz"
        run_exporter(cache, script, *SOURCES[name], folder, sentences, images)
        sentences.unlink()
    return folder


def graphs(data: Path, cache: Path, names=SOURCES):
    """Give every graph of the named models."""
    for name in names:
        for path in sorted(export(name, data, cache).glob("*.onnx")):
            part = path.stem.removesuffix("model").rstrip("_")
            yield PublishedGraph(f"{name}-{part}" if part else name, path)


def run_exporter(cache: Path, script: Path, *arguments: object) -> None:
    """Run a script in the environment that holds ``transformers``."""
    home = cache / "exporters"
    python = home / "bin" / "python"
    if not python.exists():
        sys.exit(
            f"The exporter's environment is missing. Create it with:\n"
            f"  python3.11 -m venv {home} && {python} -m pip install {_PACKAGES}"
        )
    # -I keeps this checkout off the path, and the libraries' chatter stays out of the tables.
    done = subprocess.run(
        [python, "-I", script, *map(str, arguments)],
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        sys.exit(f"{script.name} failed:\n{done.stderr}")


def main():
    """Export the models, and print each graph with the shapes of its rows."""
    parser = argument_parser(__doc__)
    parser.add_argument("--models", nargs="+", choices=SOURCES, default=SOURCES)
    options = parser.parse_args()
    for graph in graphs(options.data, options.cache, options.models):
        shapes = {name: array.shape for name, array in graph.rows().items()}
        print(graph.name, graph.path, shapes, flush=True)


if __name__ == "__main__":
    main()
