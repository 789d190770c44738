"""Published models, downloaded and exported as a user would, against transformers itself."""

import json
import os
import shlex
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from sklearn.datasets import load_sample_images

import ovl_audit as oa
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.source import open_data
from ovl_audit.model.published.preprocessor import published_preparation
from ovl_audit.model.source import open_model

pytestmark = pytest.mark.slow

# No release of transformers admits this project's tokenizers, so it gets a folder of its own.
PACKAGES = (
    *("transformers==4.57.6", "tokenizers==0.22.2", "huggingface-hub==0.36.2"),
    *("safetensors==0.8.0", "optimum==2.1.0", "optimum-onnx==0.1.0"),
)
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1"}
SIDES = ("reference", "current")


@pytest.fixture(scope="module")
def ask_transformers(tmp_path_factory):
    """Gives a function that puts a request to ``with_transformers.py``, in a folder."""
    packages = tmp_path_factory.mktemp("packages")
    install = ["pip", "install", "--quiet", "--no-deps", "--no-compile", "--target", packages]
    subprocess.run([sys.executable, "-m", *install, *PACKAGES], check=True)

    def ask(folder, **request):
        (folder / "request.json").write_text(json.dumps(request, default=str))
        script = Path(__file__).with_name("with_transformers.py")
        environment = ONE_THREAD | {"PYTHONPATH": str(packages)}
        subprocess.run([sys.executable, script], cwd=folder, env=environment, check=True)
        return json.loads((folder / "answer.json").read_text())

    return ask


def export_command(repository):
    with pytest.raises(oa.InputError, match="has no ONNX file") as refusal:
        open_model(f"hf://{repository}")
    return shlex.split(str(refusal.value).splitlines()[1])


def write_photographs(folder, count):
    """Cut pieces of many sizes and shapes from scikit-learn's two photographs."""
    rng = np.random.default_rng(0)
    photographs = load_sample_images().images
    folder.mkdir()
    paths = [folder / f"{number:02}.png" for number in range(count)]
    for number, path in enumerate(paths):
        height, width = rng.integers(120, 400, 2)
        top, left = rng.integers(0, (427 - height, 640 - width))
        piece = photographs[number % 2][top : top + height, left : left + width]
        Image.fromarray(piece).save(path, compress_level=1)
    return paths


def with_mistakes(ranked):
    """Label every fourth row with the model's second choice, and the others with its first."""
    return [choices[number % 4 == 3] for number, choices in enumerate(ranked)]


def run_command(folder, model, *options):
    command = [sys.executable, "-m", "ovl_audit", "run", "--model", model, "--out", "out"]
    command += ["--reference", "reference", "--current", "current", *options]
    subprocess.run(command, cwd=folder, env=ONE_THREAD, check=True)
    performance = json.loads((folder / "out" / "audit.json").read_text())["performance"]
    return performance, pd.read_csv(folder / "out" / "rows.csv")["predicted"].tolist()


def test_an_image_model_has_the_accuracy_that_transformers_gives(ask_transformers, tmp_path):
    repository = "microsoft/resnet-50"
    paths = write_photographs(tmp_path / "all", 24)
    command = export_command(repository)
    ranked = ask_transformers(tmp_path, export=command, model=repository, rows=paths)
    expected = {}
    for number, (path, label) in enumerate(zip(paths, with_mistakes(ranked), strict=True)):
        target = tmp_path / SIDES[number // 12] / label / path.name
        target.parent.mkdir(parents=True, exist_ok=True)
        expected[path.rename(target)] = ranked[number][0]
    current = sorted(path for path in expected if path.is_relative_to(tmp_path / "current"))

    performance, predicted = run_command(tmp_path, command[-1])

    assert predicted == [expected[path] for path in current]
    assert performance["reference"] == performance["actual"] == 0.75


def test_a_text_model_has_the_accuracy_that_transformers_gives(ask_transformers, tmp_path):
    repository = "distilbert/distilbert-base-uncased-finetuned-sst-2-english"
    subjects = ("The film", "Her ACTING", "This café", "The ending")
    opinions = ("was a delight.", "bored me.", "isn't bad at all!", "was long.", "is a mess")
    texts = [" ".join(words) for words in product(subjects, opinions)]
    texts += ["Fine.", "Why?", "Not my thing", "A dull start. " + "And then it soars. " * 120]
    command = export_command(repository)
    ranked = ask_transformers(tmp_path, export=command, model=repository, rows=texts)
    rows = pd.DataFrame({"text": texts, "sentiment": with_mistakes(ranked)})
    for side, part in zip(SIDES, (rows[:12], rows[12:]), strict=True):
        (tmp_path / side).mkdir()
        part.to_csv(tmp_path / side / "rows.csv", index=False)

    performance, predicted = run_command(tmp_path, command[-1], "--label", "sentiment")

    assert predicted == [choices[0] for choices in ranked[12:]]
    assert performance["reference"] == performance["actual"] == 0.75


def test_every_known_processor_gives_the_pixels_of_transformers(ask_transformers, tmp_path):
    names = ("ViT", "ConvNext", "CLIP", "Bit", "DeiT", "Beit", "MobileNetV1", "MobileNetV2")
    forms = [
        {},
        {"size": 96, "resample": 1},
        {"size": 70, "crop_size": 61, "do_normalize": False},
        {"size": 50, "crop_size": {"height": 64, "width": 40}, "do_rescale": False},
    ]
    folders = []
    for name, form in [*product(names, forms), ("Siglip", {})]:
        folders.append(tmp_path / str(len(folders)))
        folders[-1].mkdir()
        entries = form | {"image_processor_type": f"{name}ImageProcessor"}
        (folders[-1] / "preprocessor_config.json").write_text(json.dumps(entries))
    paths = write_photographs(tmp_path / "all", 3)

    saved = ask_transformers(tmp_path, processors=folders, rows=paths)

    for folder, file in zip(folders, saved, strict=True):
        options = ReadOptions(**published_preparation(folder).options)
        (batch,) = open_data(tmp_path / "all", role="current", options=options).batches()
        (pixels,) = batch.fields.values()
        np.testing.assert_allclose(pixels, np.load(file), atol=1e-5, rtol=1e-5)


def test_a_repository_is_downloaded_at_the_commit_that_it_records():
    opened = open_model("hf://Xenova/all-MiniLM-L6-v2")
    commit = opened.name.partition("@")[2].removesuffix("/onnx/model.onnx")
    assert len(bytes.fromhex(commit)) == 20
    assert "'onnx/model_quantized.onnx'" in opened.notes[0].subjects
    assert open_model(opened.name).sha256 == opened.sha256
    assert (opened.file.folder.parent / "tokenizer.json").is_file()
