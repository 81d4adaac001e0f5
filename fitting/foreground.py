"""Fit labedit/stacking/foreground.npz to synthetic bursts. Needs PyTorch.

Their scenes are the `snapshots` and `finished` folders of the test data.
"""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from fitting.crowds import example, scene_photos
from labedit.stacking import foreground
from labedit.stacking.evidence import FEATURES, ONE

_BATCH = 2  # bursts


class Network(nn.Module):
    """The twin of `foreground.find_foreground`."""

    def __init__(self):
        super().__init__()
        channels = foreground.CHANNELS
        sizes = {"enter": (FEATURES, channels[0]), "score": (channels[0], len(foreground.Foreground._fields))}
        blocks = {"middle": channels[-1], "last": channels[0], "encode0": channels[0]}
        for depth, (fine, coarse) in enumerate(pairwise(channels)):
            sizes |= {f"down{depth + 1}": (9 * fine, coarse), f"up{depth}": (coarse, fine)}
            blocks |= {f"encode{depth + 1}": coarse, f"decode{depth}": fine}
        for name, size in blocks.items():
            sizes |= {
                f"{name}_{part}": (n * size, size) for part, n in (("near", 9), ("others", 3), ("most", 1))
            }
        for name, size in sizes.items():
            self.add_module(name, nn.Linear(*size))

    def forward(self, features, similarities):
        covers = features[..., -1:].contiguous()
        levels = [_level(similarities, covers)]
        values, skipped = self.enter(features).relu(), []
        for depth in range(len(foreground.CHANNELS)):
            if depth:
                skipped.append(values)
                similarities = similarities.unflatten(0, (-1, 2)).mean(1).unflatten(1, (-1, 2)).mean(2)
                levels.append(_level(similarities, covers := _halved(covers)))
                values = self._convolved(f"down{depth}", _halved(values)).relu()
            values = self._refined(f"encode{depth}", values, *levels[depth])
        values = self._refined("middle", values, *levels[-1])
        for depth in reversed(range(len(skipped))):
            coarser = self.get_submodule(f"up{depth}")(values).permute(0, 3, 1, 2)
            values = skipped.pop() + functional.interpolate(coarser, scale_factor=2).permute(0, 2, 3, 1)
            values = self._refined(f"decode{depth}", values, *levels[depth])
        return self.score(self._refined("last", values, *levels[0]))

    def _convolved(self, name, values):
        layer = self.get_submodule(name)
        kernel = layer.weight.unflatten(1, (3, 3, -1)).permute(0, 3, 1, 2)
        return functional.conv2d(values.permute(0, 3, 1, 2), kernel, layer.bias, padding=1).permute(
            0, 2, 3, 1
        )

    def _refined(self, name, values, weights, covers):
        own = values + self._convolved(f"{name}_near", values).relu()
        heard = (weights @ own.movedim(0, 2)).unflatten(2, (-1, 2)).movedim(2, 0).flatten(3)
        others, most = (self.get_submodule(f"{name}_{part}") for part in ("others", "most"))
        return own + (others(torch.cat([own, heard], -1)) + most((own * covers).amax(0))).relu()


def _level(similarities, covers):
    unlike = (covers.permute(1, 2, 3, 0) * (1 - torch.eye(len(covers))) - similarities).clamp(min=0)
    weights = torch.stack([similarities, unlike], 3).flatten(2, 3)
    return weights / (weights.sum(3, keepdim=True) + 0.5), covers


def _halved(values):
    return functional.avg_pool2d(values.permute(0, 3, 1, 2), 2).permute(0, 2, 3, 1)


def losses(network, features, similarities, answers):
    """Return the cross-entropy of each score, and that of choosing a clear frame where there is one."""
    features, similarities, answers = (each.float() / ONE for each in (features, similarities, answers))
    logits, covers = network(features, similarities), features[..., -1]
    each = functional.binary_cross_entropy_with_logits(logits, answers, reduction="none") * covers[..., None]
    is_clear = (answers[..., 0] < 0.1) * covers
    chosen = ((100 * covers - logits[..., 0]).softmax(0) * is_clear).sum(0)
    choosing = -((chosen + 1e-3).log() * is_clear.amax(0)).mean()
    return torch.cat([each.mean((0, 1, 2)), choosing[None]])


def _mirrored(example, random):
    """Mirror half of the examples, and lay a tenth on their side."""
    is_mirrored, is_turned = random.random(2) < (0.5, 0.1)
    for part, rows in zip(map(torch.from_numpy, example), (1, 0, 1), strict=True):
        part = part.flip(rows + 1) if is_mirrored else part
        yield (part.transpose(rows, rows + 1) if is_turned else part).contiguous()


def fit(network, training, held_out, steps, rate=0.01):
    random, importance = np.random.default_rng(0), torch.tensor([1, 1.5, 0.5, 1.5])
    matrices = [each for each in network.parameters() if each.ndim == 2 and each is not network.score.weight]
    rest = [each for each in network.parameters() if each.ndim == 1] + [network.score.weight]
    optimisers = [
        torch.optim.Muon(matrices, rate, weight_decay=0.02),
        torch.optim.AdamW(rest, rate / 4, weight_decay=0),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda step: min((step + 1) / 50, 1 - step / steps))
        for each in optimisers
    ]
    for step in range(1, steps + 1):
        network.zero_grad()
        for number in random.integers(len(training), size=_BATCH):
            (losses(network, *_mirrored(training[number], random)) @ importance).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2)
        for each in *optimisers, *schedules:
            each.step()
        if step % (steps // 10) == 0:
            with torch.no_grad():
                unseen = sum(losses(network, *map(torch.from_numpy, each)) for each in held_out)
            print(
                f"step {step}: losses on bursts held out {(unseen / len(held_out)).numpy().round(4)}",
                flush=True,
            )


def save(network, path):
    np.savez_compressed(path, **{name: each.half().numpy() for name, each in network.state_dict().items()})


def main():
    parser = argparse.ArgumentParser("python -m fitting.foreground", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that LABEDIT_TEST_DATA names")
    parser.add_argument("--bursts", type=int, default=5000, help="each takes 2 MB of memory")
    parser.add_argument("--steps", type=int, default=12_000)
    arguments = parser.parse_args()
    photos = scene_photos(arguments.data)
    examples = [example(photos, seed) for seed in range(arguments.bursts)]
    torch.manual_seed(0)
    network = Network()
    fit(network, examples[100:], examples[:100], arguments.steps)
    save(network, foreground.MODEL)


if __name__ == "__main__":
    main()
