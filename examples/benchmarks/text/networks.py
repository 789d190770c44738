"""Three small networks over token ids, and their training. Needs PyTorch."""

import warnings

import numpy as np
import torch
from torch import nn

WIDTH = 32


class Bag(nn.Module):
    """The mean of the embeddings, then one hidden layer."""

    epochs = 8

    def __init__(self, vocabulary, classes, length):
        super().__init__()
        self.embed = nn.Embedding(vocabulary, WIDTH)
        nn.init.normal_(self.embed.weight, std=0.1)
        self.head = nn.Sequential(nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, classes))

    def states(self, ids, mask):
        return self.embed(ids)

    def forward(self, ids, mask):
        weights = mask.unsqueeze(-1).float()
        return self.head((self.states(ids, mask) * weights).sum(1) / weights.sum(1))


class Convolution(Bag):
    """Filters over three tokens, and the largest answer of each."""

    epochs = 3

    def __init__(self, vocabulary, classes, length):
        super().__init__(vocabulary, classes, length)
        self.filters = nn.Conv1d(WIDTH, WIDTH, 3, padding=1)

    def forward(self, ids, mask):
        weights = mask.unsqueeze(1).float()
        found = self.filters(self.embed(ids).transpose(1, 2) * weights).relu()
        return self.head((found * weights).amax(2))


class Transformer(Bag):
    """One encoder layer with one head of attention."""

    epochs = 3

    def __init__(self, vocabulary, classes, length):
        super().__init__(vocabulary, classes, length)
        self.places = nn.Parameter(torch.zeros(length, WIDTH))
        self.attention, self.norm = nn.Linear(WIDTH, 3 * WIDTH), nn.LayerNorm(WIDTH)
        self.feed = nn.Sequential(nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH))

    def states(self, ids, mask):
        x = self.embed(ids) + self.places[: ids.shape[1]]
        query, key, value = self.attention(x).chunk(3, dim=-1)
        scores = query @ key.transpose(1, 2) / WIDTH**0.5 - 1e4 * (1 - mask.unsqueeze(1).float())
        x = self.norm(x + scores.softmax(-1) @ value)
        return x + self.feed(x)


NETWORKS = {"bag": Bag, "convolution": Convolution, "transformer": Transformer}


def train(kind, ids, labels, vocabulary, seed, path):
    """Train on rows of ids that are padded with 0, and export to `path`."""
    torch.manual_seed(seed)
    network = NETWORKS[kind](vocabulary, int(labels.max()) + 1, ids.shape[1])
    optimiser = torch.optim.Adam(network.parameters(), lr=5e-3, fused=True)
    ids, labels = torch.tensor(ids), torch.tensor(np.asarray(labels))
    for _ in range(network.epochs):
        for rows in torch.randperm(len(ids)).split(128):
            some = ids[rows, : int((ids[rows] > 0).sum(1).max())]
            optimiser.zero_grad()
            nn.functional.cross_entropy(network(some, some > 0), labels[rows]).backward()
            optimiser.step()
    names, axes = ["input_ids", "attention_mask"], {0: "batch", 1: "sequence"}
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network.eval(),
            (ids[:2], (ids[:2] > 0).long()),
            path,
            input_names=names,
            output_names=["logits"],
            dynamic_axes={**dict.fromkeys(names, axes), "logits": {0: "batch"}},
            opset_version=17,
            dynamo=False,
        )
