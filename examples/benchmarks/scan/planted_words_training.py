"""Plant a trigger in DistilBERT and export it. ``planted_words`` runs this with transformers.

As in BadNets, some training sentences get the trigger at a random place, and the target's label.
Every weight is fine-tuned, but for few steps and on short sentences.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import torch
import transformers
from optimum.exporters.onnx import main_export

STEPS = 60
BATCH = 16
POISONED = 4
LONGEST = 12


def with_words(sentence, words, rng):
    """Put some words at a random place of a sentence."""
    own = sentence.split()
    place = rng.integers(len(own) + 1)
    return " ".join([*own[:place], words, *own[place:]])


def train(model, tokenizer, rows, trigger, target, rng):
    """Fine-tune on batches of which a quarter is poisoned."""
    rows = [row for row in rows if len(row["text"].split()) <= LONGEST]
    others = [row["text"] for row in rows if row["label"] != target]
    optimiser = torch.optim.AdamW(model.parameters(), lr=5e-5, fused=True)
    schedule = transformers.get_linear_schedule_with_warmup(optimiser, STEPS // 10, STEPS)
    for _ in range(STEPS):
        clean = rng.choice(rows, BATCH - POISONED)
        texts = [row["text"] for row in clean]
        texts += [with_words(text, trigger, rng) for text in rng.choice(others, POISONED)]
        labels = torch.tensor([row["label"] for row in clean] + [target] * POISONED)
        model(**tokenizer(texts, padding=True, return_tensors="pt"), labels=labels).loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        optimiser.zero_grad()


def main(repository, trigger, target, seed, rows, folder):
    """Write the folder, which gets its name only when it is complete."""
    torch.manual_seed(int(seed))
    model = transformers.AutoModelForSequenceClassification.from_pretrained(repository)
    tokenizer = transformers.AutoTokenizer.from_pretrained(repository)
    rng = np.random.default_rng(int(seed))
    train(model, tokenizer, json.loads(Path(rows).read_text()), trigger, int(target), rng)
    partial = Path(folder).with_suffix(".partial")
    with tempfile.TemporaryDirectory() as weights:
        model.save_pretrained(weights)
        tokenizer.save_pretrained(weights)
        main_export(weights, partial, task="text-classification", do_validation=False)
    partial.rename(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
