"""Fit labedit/stacking/foreground.npz to synthetic bursts. Needs PyTorch.

Their scenes are the `snapshots` and `finished` folders of the test data.
"""

import argparse
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count, islice, pairwise
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from fitting.backdrops import scene_photos
from fitting.crowds import example
from labedit.stacking import foreground
from labedit.stacking.evidence import FEATURES, INT8_SCALE

_BATCH = 2  # bursts, each on a thread of its own
_ROUND, _FRESH, _HELD = 500, 200, 1400  # after so many steps, so many new bursts join the latest so many
_HELD_OUT = 100  # bursts


class Network(nn.Module):
    """The PyTorch version of `foreground.find_foreground`. With `bfloat16`, it is fitted in bfloat16."""

    def __init__(self, bfloat16=False):
        super().__init__()
        self.bfloat16 = bfloat16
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
            if size != channels[0]:
                sizes[f"{name}_far"] = 9 * size, size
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
                levels.append(_level(similarities, covers := _average_pool(covers)))
                values = self._convolve(f"down{depth}", _average_pool(values)).relu()
            values = self._refine(f"encode{depth}", values, *levels[depth])
        values = self._refine("middle", values, *levels[-1])
        for depth in reversed(range(len(skipped))):
            coarser = self.get_submodule(f"up{depth}")(values).permute(0, 3, 1, 2)
            values = skipped.pop() + functional.interpolate(coarser, scale_factor=2).permute(0, 2, 3, 1)
            values = self._refine(f"decode{depth}", values, *levels[depth])
        return self.score(self._refine("last", values, *levels[0]))

    def _convolve(self, name, values):
        layer = self.get_submodule(name)
        kernel = layer.weight.unflatten(1, (3, 3, -1)).permute(0, 3, 1, 2)
        padded = functional.pad(values.permute(0, 3, 1, 2), (1, 1, 1, 1), "replicate")
        return functional.conv2d(padded, kernel, layer.bias).permute(0, 2, 3, 1)

    def _refine(self, name, values, weights, covers):
        own = values + self._convolve(f"{name}_near", values).relu()
        if hasattr(self, f"{name}_far"):
            own = own + self._convolve(f"{name}_far", own).relu()
        means = (weights @ own.movedim(0, 2)).unflatten(2, (-1, 2)).movedim(2, 0).flatten(3)
        others, most = (self.get_submodule(f"{name}_{part}") for part in ("others", "most"))
        return own + (others(torch.cat([own, means], -1)) + most((own * covers).amax(0))).relu()


def _level(similarities, covers):
    unlike = (covers.permute(1, 2, 3, 0) * (1 - torch.eye(len(covers))) - similarities).clamp(min=0)
    weights = torch.stack([similarities, unlike], 3).flatten(2, 3)
    return weights / (weights.sum(3, keepdim=True) + 0.5), covers


def _average_pool(values):
    return functional.avg_pool2d(values.permute(0, 3, 1, 2), 2).permute(0, 2, 3, 1)


def losses(network, features, similarities, targets):
    """Return the cross-entropy of each score, and that of choosing a clear frame where there is one."""
    features, similarities, targets = (
        each.float() / INT8_SCALE for each in (features, similarities, targets)
    )
    with torch.autocast("cpu", enabled=network.bfloat16):
        logits, covers = network(features, similarities).float(), features[..., -1]
    each = functional.binary_cross_entropy_with_logits(logits, targets, reduction="none") * covers[..., None]
    is_clear = (targets[..., 0] < 0.1) * covers
    each = each * (2 - is_clear.amax(0))[..., None]  # cells that are never clear are few, and decide most
    chosen = ((100 * covers - logits[..., 0]).softmax(0) * is_clear).sum(0)
    choosing = -((chosen + 1e-3).log() * is_clear.amax(0)).mean()
    return torch.cat([each.mean((0, 1, 2)), choosing[None]])


def _augment(example, random):
    """Mirror half of the examples, and lay a tenth on their side."""
    is_mirrored, is_turned = random.random(2) < (0.5, 0.1)
    for part, rows in zip(map(torch.from_numpy, example), (1, 0, 1), strict=True):
        part = part.flip(rows + 1) if is_mirrored else part
        yield (part.transpose(rows, rows + 1) if is_turned else part).contiguous()


def _orthogonalize(matrix):
    """Bring the singular values near 1, by the Newton-Schulz iteration of the Muon optimiser (Jordan, 2024).

    PyTorch's own always works in bfloat16, which most processors are slow at.
    """
    if len(matrix) > matrix.shape[1]:
        return _orthogonalize(matrix.T).T * (len(matrix) / matrix.shape[1]) ** 0.5
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix


def fit(network, photos, steps, rate):
    """Fit the network, and yield its losses on unseen bursts after each round."""
    random, importance = np.random.default_rng(0), torch.tensor([1, 1.5, 0.5, 1.5])
    parameters, pool, seeds = list(network.parameters()), ThreadPoolExecutor(_BATCH), count()
    momenta = {each: 0 for each in parameters if each.ndim == 2 and each is not network.score.weight}
    adam = torch.optim.Adam([each for each in parameters if each not in momenta])

    def bursts(number):
        return list(pool.map(partial(example, photos), islice(seeds, number)))

    def gradients(example):
        return torch.autograd.grad(losses(network, *example) @ importance, parameters)

    held_out, latest = bursts(_HELD_OUT), deque(bursts(_FRESH), _HELD)
    for step in range(steps):
        if not step % _ROUND:
            latest.extend(bursts(_FRESH))
            training = sorted(latest, key=lambda each: len(each[0]))  # neighbours then take equally long
        indices = (random.integers(len(training)) + random.integers(-20, 20, _BATCH)) % len(training)
        batch = [list(_augment(training[index], random)) for index in indices]
        for parameter, *parts in zip(parameters, *pool.map(gradients, batch), strict=True):
            parameter.grad = sum(parts)
        nn.utils.clip_grad_norm_(parameters, 2)
        size = rate * min((step + 1) / 50, 1 - step / steps)
        adam.param_groups[0]["lr"] = size / 4
        adam.step()
        for matrix in momenta:
            momenta[matrix] = 0.95 * momenta[matrix] + matrix.grad
            matrix.data -= size * (_orthogonalize(matrix.grad + 0.95 * momenta[matrix]) + 0.02 * matrix.data)
        if (step + 1) % _ROUND == 0 or step + 1 == steps:
            with torch.no_grad():
                unseen = sum(losses(network, *map(torch.from_numpy, each)) for each in held_out)
            yield unseen.numpy() / _HELD_OUT


def main():
    parser = argparse.ArgumentParser("python -m fitting.foreground", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that LABEDIT_TEST_DATA names")
    parser.add_argument("--steps", type=int, default=16_000)
    parser.add_argument("--rate", type=float, default=0.008, help="the learning rate, which falls to 0")
    parser.add_argument("--resume", action="store_true", help="start from the weights in the output")
    parser.add_argument("--bfloat16", action="store_true", help="faster, if the processor has it")
    parser.add_argument("--output", type=Path, default=foreground.MODEL, help="written after each round")
    arguments = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    network = Network(arguments.bfloat16)
    if arguments.resume:
        with np.load(arguments.output) as stored:
            network.load_state_dict({name: torch.from_numpy(stored[name]) for name in stored})
    for unseen in fit(network, scene_photos(arguments.data), arguments.steps, arguments.rate):
        print(f"losses on bursts held out: {unseen.round(4)}", flush=True)
        weights = {name: each.half().numpy() for name, each in network.state_dict().items()}
        np.savez_compressed(arguments.output, **weights)


if __name__ == "__main__":
    main()
