"""Export one published model and prepare rows for it. ``published`` runs this with transformers.

Whisper's rows are sentences read aloud by the program ``espeak-ng``.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnxruntime as ort
import transformers
from huggingface_hub import hf_hub_download
from PIL import Image

TOKENS = 32
IMAGES = 100
RECORDINGS = 16


def export(repository, task, folder):
    """Do what ``optimum-cli export onnx --model REPOSITORY --task TASK FOLDER`` does."""
    if task:
        from optimum.exporters.onnx import main_export

        main_export(repository, folder, task=task, do_validation=False)
        return
    folder.mkdir(exist_ok=True)
    for file in ("onnx/model.onnx", "config.json", "tokenizer.json", "tokenizer_config.json"):
        shutil.copyfile(hf_hub_download(repository, file), folder / Path(file).name)


def text_rows(folder, sentences, task):
    """Tokenize the sentences, padded or cut to one length."""
    tokenizer = transformers.AutoTokenizer.from_pretrained(folder)
    tokenizer.pad_token = tokenizer.pad_token or tokenizer.eos_token
    rows = tokenizer(sentences, padding="max_length", truncation=True, max_length=TOKENS)
    rows = {name: np.array(values, np.int64) for name, values in rows.items()}
    if task == "text-generation":
        rows["position_ids"] = np.tile(np.arange(TOKENS), (len(sentences), 1))
    return rows


def image_rows(repository, pixels, task):
    """Enlarge and normalise the images as the model's own processor does."""
    chosen = np.random.default_rng(0).choice(len(pixels), IMAGES, replace=False)
    images = [Image.fromarray(image) for image in pixels[chosen]]
    processor = transformers.AutoImageProcessor.from_pretrained(repository)
    if task == "object-detection":
        # Its usual 800 pixels would cost ten times as much, and the graph takes any size.
        rows = processor(images, size={"height": 256, "width": 256}, return_tensors="pt")
        return {"pixel_values": rows["pixel_values"].numpy()}
    return {"pixel_values": processor(images, return_tensors="pt")["pixel_values"].numpy()}


def speech(sentence, rate):
    """Give the waveform of a sentence that is read aloud."""
    command = ["espeak-ng", "--stdout", "--stdin"]
    wav = subprocess.run(command, input=sentence.encode(), capture_output=True, check=True).stdout
    samples = np.frombuffer(wav[44:], np.int16) / 32768
    step = int.from_bytes(wav[24:28], "little") / rate
    return np.interp(np.arange(0, len(samples), step), np.arange(len(samples)), samples)


def speech_rows(folder, sentences):
    """Give the encoder recordings, and the decoder their encodings and first words."""
    processor = transformers.AutoProcessor.from_pretrained(folder)
    sentences = [each for each in sentences if len(each.split()) >= 12][:RECORDINGS]
    rate = processor.feature_extractor.sampling_rate
    recordings = [speech(each, rate) for each in sentences]
    features = processor(recordings, sampling_rate=rate, return_tensors="np")["input_features"]
    options = ort.SessionOptions()
    options.intra_op_num_threads = 1
    encoder = ort.InferenceSession(folder / "encoder_model.onnx", options)
    states = [encoder.run(None, {"input_features": row[None]})[0][0] for row in features]
    processor.tokenizer.set_prefix_tokens(language="english", task="transcribe")
    ids = [each[:16] for each in processor.tokenizer(sentences)["input_ids"]]
    return {
        "encoder_model": {"input_features": features},
        "decoder_model": {"input_ids": np.array(ids), "encoder_hidden_states": np.stack(states)},
    }


def main(repository, task, folder, sentences, images):
    """Write the rows beside the folder, which gets its name only when all is complete."""
    folder = Path(folder)
    partial = folder.with_suffix(".partial")
    export(repository, task, partial)
    sentences = Path(sentences).read_text().splitlines()
    if task == "automatic-speech-recognition":
        rows = speech_rows(partial, sentences)
    elif task in ("image-classification", "object-detection"):
        rows = {"model": image_rows(repository, np.load(images)["x"], task)}
    else:
        rows = {"model": text_rows(partial, sentences, task)}
    folder.with_suffix(".rows").mkdir(exist_ok=True)
    for graph, arrays in rows.items():
        np.savez(folder.with_suffix(".rows") / f"{graph}.npz", **arrays)
    partial.rename(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
