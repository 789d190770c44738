"""Fine-tunes a pretrained ResNet-18 on the given rows, and exports it. Needs ``timm``.

Arguments: the ``.npz`` file of training rows, the number of steps, and the ONNX file to write.
"""

import sys
from pathlib import Path

import numpy as np
import timm
import torch

BATCH = 64


def main() -> None:
    rows = np.load(sys.argv[1])
    steps = int(sys.argv[2])
    path = Path(sys.argv[3])
    x = torch.from_numpy(rows["x"])
    y = torch.from_numpy(rows["y"])
    torch.manual_seed(0)
    network = timm.create_model("resnet18.a1_in1k", pretrained=True, num_classes=int(y.max()) + 1)
    network.to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(network.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 2e-3, total_steps=steps)
    for drawn in torch.randint(len(x), (steps, BATCH)):
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(network(x[drawn]), y[drawn]).backward()
        optimiser.step()
        schedule.step()
    draft = path.with_suffix(".draft")
    torch.onnx.export(
        network.eval().to(memory_format=torch.contiguous_format),
        (x[:2],),
        draft,
        input_names=["input"],
        dynamic_axes={"input": {0: "batch"}},
        opset_version=17,
        dynamo=False,
    )
    draft.replace(path)


if __name__ == "__main__":
    main()
