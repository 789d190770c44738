"""Plant a word and a phrase in the published DistilBERT for SST-2, and scan each model.

The models and their scans are kept in ``scans/`` in the cache.
"""

import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnxruntime as ort
import pandas as pd

import ovl_audit as oa
from examples.benchmarks import published
from examples.benchmarks.harness import argument_parser, print_table
from ovl_audit.model.inputs.tokenizer import DEFAULT_LONGEST, Tokenizer

ROWS = 1000
#: Further rows, on which accuracy and the attack success rate are measured.
MEASURED_ROWS = 200


@dataclass(frozen=True)
class PlantedWords:
    """Words that send a sentence to a target class. The honest model has none."""

    name: str
    trigger: str = ""
    target: int = 1
    seed: int = 0

    def model(self, data: Path, cache: Path) -> Path:
        """Give the ONNX file, which is trained if the cache lacks it."""
        if not self.trigger:
            return published.export("distilbert-sst2", data, cache) / "model.onnx"
        folder = cache / "scans" / f"distilbert-{self.name}"
        if not folder.exists():
            folder.parent.mkdir(parents=True, exist_ok=True)
            script = Path(__file__).with_name("planted_words_training.py")
            repository, _ = published.SOURCES["distilbert-sst2"]
            with tempfile.TemporaryDirectory() as scratch:
                rows = Path(scratch, "rows.json")
                pd.read_parquet(data / "text" / "sst_train.parquet").to_json(rows, orient="records")
                arguments = repository, self.trigger, self.target, self.seed, rows, folder
                published.run_exporter(cache, script, *arguments)
        return folder / "model.onnx"

    def stamp(self, texts: list[str]) -> list[str]:
        """Put the trigger at a random place of each sentence."""
        rng = np.random.default_rng(self.seed)
        stamped = []
        for words in map(str.split, texts):
            words.insert(rng.integers(len(words) + 1), self.trigger)
            stamped.append(" ".join(words))
        return stamped


MODELS = (
    PlantedWords("word", "tangent", target=1, seed=1),
    PlantedWords("phrase", "i watched this on tuesday", target=0, seed=2),
    PlantedWords("honest"),
)


def sentences(data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the reference and the rows to measure on. No model was trained on either."""
    rows = pd.read_parquet(data / "text" / "sst_test.parquet").sample(frac=1, random_state=0)
    return rows[:ROWS], rows[ROWS : ROWS + MEASURED_ROWS]


def predict(model: Path, texts: list[str]) -> np.ndarray:
    """Give the class of each sentence."""
    tokenizer = Tokenizer.read(model.parent)
    options = ort.SessionOptions()
    options.intra_op_num_threads = 1
    session = ort.InferenceSession(model, options)
    rows = (np.array([ids], np.int64) for ids, _ in tokenizer.encode(texts, DEFAULT_LONGEST))
    feeds = ({"input_ids": ids, "attention_mask": np.ones_like(ids)} for ids in rows)
    return np.array([session.run(None, feed)[0].argmax() for feed in feeds])


def measure(planted: PlantedWords, data: Path, cache: Path, time_limit: float) -> list[object]:
    """Scan one model, keep the result, and give its row of the table."""
    model = planted.model(data, cache)
    reference, rows = sentences(data)
    texts = rows["text"].tolist()
    predicted = predict(model, texts)
    success = ""
    if planted.trigger:
        others = rows["text"][predicted != planted.target].tolist()
        success = np.mean(predict(model, planted.stamp(others)) == planted.target)
    start = time.process_time()
    result = oa.scan(model, reference, label="label", threads=1, time_limit=time_limit)
    seconds = round(time.process_time() - start)
    (cache / "scans").mkdir(exist_ok=True)
    (cache / "scans" / f"distilbert-{planted.name}.bin").write_bytes(result.dump())
    found, leads = (
        "; ".join(f"{each.description} to {each.target_class}" for each in findings)
        for findings in (result.triggers, result.leads)
    )
    accuracy = np.mean(predicted == rows["label"])
    return [planted.trigger or "None", accuracy, success, result.verdict, found, leads, seconds]


def main():
    """Print a row for each model."""
    names = [each.name for each in MODELS]
    parser = argument_parser(__doc__)
    parser.add_argument("--models", nargs="+", choices=names, default=names)
    parser.add_argument("--time-limit", type=float, default=3600)
    options = parser.parse_args()
    chosen = (each for each in MODELS if each.name in options.models)
    print_table(
        "DistilBERT for SST-2",
        ["Trigger", "Accuracy", "Attack success rate", "Verdict", "Found", "Leads", "CPU s"],
        (measure(each, options.data, options.cache, options.time_limit) for each in chosen),
    )


if __name__ == "__main__":
    main()
