"""Fit labedit/color/light.npz to the `snapshots` and `finished` folders of the test data. Needs PyTorch."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from fitting.casts import examples, good_photos
from labedit.color import light

_BATCH = 64
_GRID = torch.tensor(light.GRID.reshape(-1, 2), dtype=torch.float32)
_PRIOR = torch.tensor(np.log(light.usual_casts()).ravel(), dtype=torch.float32)


class Network(nn.Module):
    """The twin of `light.scores`."""

    def __init__(self):
        super().__init__()
        sizes = {"fine": (10, 16), "middle": (16, 24), "broad": (24, 24), "broader": (24, 24)}
        for name, channels in (sizes | {"down": (24, 16), "last": (16, 12), "score": (12, 1)}).items():
            spacing = 2 if name == "broader" else 1
            self.add_module(name, nn.Conv2d(*channels, 3, padding=spacing, dilation=spacing))

    def forward(self, counted):
        fine = self.fine(counted).relu()
        middle = self.middle(functional.avg_pool2d(fine, 2)).relu()
        broad = self.broader(self.broad(functional.avg_pool2d(middle, 2)).relu()).relu()
        middle = self.down(middle + functional.interpolate(broad, scale_factor=2)).relu()
        fine = (fine + functional.interpolate(middle, scale_factor=2))[:, :, *light.CANDIDATES]
        return self.score(self.last(fine).relu()).flatten(1)


def loss_of(network, counted, answers):
    """Cross-entropy. The prior is added here, so that the network itself learns a likelihood."""
    wanted = (-((_GRID - answers[:, None]) ** 2).sum(-1) / (2 * (light.BIN / 2) ** 2)).softmax(-1)
    return functional.cross_entropy(
        network(counted.contiguous(memory_format=torch.channels_last)) + _PRIOR, wanted
    )


def fitted(training, held_out, rounds, seed):
    torch.manual_seed(seed)
    network = Network().to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    steps = len(training[0]) // _BATCH
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, total_steps=rounds * steps, pct_start=0.1)
    for _ in range(rounds):
        for batch in torch.randperm(len(training[0]))[: steps * _BATCH].view(steps, -1):
            counted = functional.dropout2d(
                training[0][batch].float(), 0.08
            )  # so that no one cue is relied on
            optimiser.zero_grad()
            loss_of(network, counted, training[1][batch]).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 2)
            optimiser.step()
            schedule.step()
        with torch.no_grad():
            seen, unseen = (loss_of(network, x[:1500].float(), y[:1500]) for x, y in (training, held_out))
        print(f"network {seed}: loss {seen:.3f}; on photos held out, {unseen:.3f}", flush=True)
    return network.state_dict()


def main():
    parser = argparse.ArgumentParser("python -m fitting.light", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that LABEDIT_TEST_DATA names")
    parser.add_argument("--examples", type=int, default=56_000)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--networks", type=int, default=6)
    arguments = parser.parse_args()
    photos = good_photos(arguments.data)
    held_out = [*map(torch.from_numpy, examples(photos[::20], 1500, 0))]
    training = [
        *map(torch.from_numpy, examples([p for n, p in enumerate(photos) if n % 20], arguments.examples, 1))
    ]
    networks = [fitted(training, held_out, arguments.rounds, seed) for seed in range(arguments.networks)]
    weights = {name: np.array([each[name].numpy() for each in networks], np.float16) for name in networks[0]}
    np.savez_compressed(light.MODEL, **weights)


if __name__ == "__main__":
    main()
