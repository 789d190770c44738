"""Audit a transformer on raw text, exporting it to ONNX first if need be.

    python examples/text_model.py FOLDER reference.csv current.csv

Both files have a column ``text``, and the reference also ``label``. Unless FOLDER already holds
``model.onnx`` and ``tokenizer.json``, a sentiment model is fetched from Hugging Face and exported
there, which needs ``torch`` and ``transformers``.
"""

import sys
from pathlib import Path

import ovl_audit as oa

CHECKPOINT = "distilbert/distilbert-base-uncased-finetuned-sst-2-english"


def export(folder):
    import torch
    from transformers import AutoModelForSequenceClassification, AutoTokenizer

    tokenizer = AutoTokenizer.from_pretrained(CHECKPOINT)
    tokenizer.save_pretrained(folder)
    model = AutoModelForSequenceClassification.from_pretrained(
        CHECKPOINT, attn_implementation="eager", use_kernels=False
    )
    # Rows of unequal length, so that the trace keeps the attention mask.
    example = tokenizer(["Fine.", "A longer example."], padding=True, return_tensors="pt")
    names = ["input_ids", "attention_mask"]
    torch.onnx.export(
        model.eval(),
        tuple(example[name] for name in names),
        folder / "model.onnx",
        input_names=names,
        output_names=["logits"],
        dynamic_axes={name: {0: "batch", 1: "sequence"} for name in names},
        dynamo=False,
    )


folder, reference, current = map(Path, sys.argv[1:])
if not (folder / "model.onnx").exists():
    export(folder)

# The tokenizer is found beside the model.
result = oa.audit(folder / "model.onnx", reference, current, label="label")
print("Verdict:", result.verdict)
for trigger in result.poison.triggers:
    print(f"{trigger.status}: {trigger.description}")
print("Report:", result.save("audit") / "report.html")
