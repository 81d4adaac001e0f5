"""Fit labedit/color/light.npz to the `snapshots` and `finished` folders of the test data. Needs PyTorch."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from fitting.casts import load_neutral_photos, make_examples
from labedit.color import illuminant

_BATCH = 64
_GRID = torch.tensor(illuminant.GRID.reshape(-1, 2), dtype=torch.float32)
_PRIOR = torch.tensor(np.log(illuminant.candidate_prior()).ravel(), dtype=torch.float32)


class Network(nn.Module):
    """The network of `light.scores`, in PyTorch."""

    def __init__(self):
        super().__init__()
        sizes = {"fine": (10, 16), "middle": (16, 24), "broad": (24, 24), "broader": (24, 24)}
        for name, channels in (sizes | {"down": (24, 16), "last": (16, 12), "score": (12, 1)}).items():
            dilation = 2 if name == "broader" else 1
            self.add_module(name, nn.Conv2d(*channels, 3, padding=dilation, dilation=dilation))

    def forward(self, features):
        fine = self.fine(features).relu()
        middle = self.middle(functional.avg_pool2d(fine, 2)).relu()
        broad = self.broader(self.broad(functional.avg_pool2d(middle, 2)).relu()).relu()
        middle = self.down(middle + functional.interpolate(broad, scale_factor=2)).relu()
        fine = (fine + functional.interpolate(middle, scale_factor=2))[:, :, *illuminant.CANDIDATES]
        return self.score(self.last(fine).relu()).flatten(1)


def cross_entropy(network, features, targets):
    """Return the cross-entropy. The prior is added here, so that the network itself learns a likelihood."""
    wanted = (-((_GRID - targets[:, None]) ** 2).sum(-1) / (2 * (illuminant.BIN / 2) ** 2)).softmax(-1)
    return functional.cross_entropy(
        network(features.contiguous(memory_format=torch.channels_last)) + _PRIOR, wanted
    )


def train(training, held_out, epochs, seed):
    torch.manual_seed(seed)
    network = Network().to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    steps = len(training[0]) // _BATCH
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, total_steps=epochs * steps, pct_start=0.1)
    for _ in range(epochs):
        for batch in torch.randperm(len(training[0]))[: steps * _BATCH].view(steps, -1):
            features = functional.dropout2d(training[0][batch].float(), 0.08)  # so no one cue is relied on
            optimiser.zero_grad()
            cross_entropy(network, features, training[1][batch]).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 2)
            optimiser.step()
            schedule.step()
        with torch.no_grad():
            train_loss, held_out_loss = (
                cross_entropy(network, x[:1500].float(), y[:1500]) for x, y in (training, held_out)
            )
        print(f"network {seed}: loss {train_loss:.3f}; on photos held out, {held_out_loss:.3f}", flush=True)
    return network.state_dict()


def main():
    parser = argparse.ArgumentParser("python -m fitting.light", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that LABEDIT_TEST_DATA names")
    parser.add_argument("--examples", type=int, default=56_000)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--networks", type=int, default=6)
    arguments = parser.parse_args()
    photos = load_neutral_photos(arguments.data)
    held_out = [*map(torch.from_numpy, make_examples(photos[::20], 1500, 0))]
    training_photos = [photo for n, photo in enumerate(photos) if n % 20]
    training = [*map(torch.from_numpy, make_examples(training_photos, arguments.examples, 1))]
    networks = [train(training, held_out, arguments.rounds, seed) for seed in range(arguments.networks)]
    weights = {name: np.array([each[name].numpy() for each in networks], np.float16) for name in networks[0]}
    np.savez_compressed(illuminant.MODEL, **weights)


if __name__ == "__main__":
    main()
