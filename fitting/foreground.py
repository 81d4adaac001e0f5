"""Fit labedit/stacking/foreground.npz to synthetic bursts. Needs PyTorch.

Their scenes are the `snapshots` and `finished` folders of the test data.
"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from fitting.crowds import example, scene_photos
from labedit.stacking import foreground
from labedit.stacking.evidence import FEATURES, ONE

_BATCH = 2  # bursts, each on a thread of its own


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
        padded = functional.pad(values.permute(0, 3, 1, 2), (1, 1, 1, 1), "replicate")
        return functional.conv2d(padded, kernel, layer.bias).permute(0, 2, 3, 1)

    def _refined(self, name, values, weights, covers):
        own = values + self._convolved(f"{name}_near", values).relu()
        if hasattr(self, f"{name}_far"):
            own = own + self._convolved(f"{name}_far", own).relu()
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
    each = each * (2 - is_clear.amax(0))[..., None]  # places that are never clear are few, and decide most
    chosen = ((100 * covers - logits[..., 0]).softmax(0) * is_clear).sum(0)
    choosing = -((chosen + 1e-3).log() * is_clear.amax(0)).mean()
    return torch.cat([each.mean((0, 1, 2)), choosing[None]])


def _mirrored(example, random):
    """Mirror half of the examples, and lay a tenth on their side."""
    is_mirrored, is_turned = random.random(2) < (0.5, 0.1)
    for part, rows in zip(map(torch.from_numpy, example), (1, 0, 1), strict=True):
        part = part.flip(rows + 1) if is_mirrored else part
        yield (part.transpose(rows, rows + 1) if is_turned else part).contiguous()


def _orthogonalised(matrix):
    """Bring the singular values near 1, by the Newton-Schulz iteration of the Muon optimiser (Jordan, 2024).

    PyTorch's own works in bfloat16, which most processors are slow at.
    """
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T * (len(matrix) / matrix.shape[1]) ** 0.5
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix


def fit(network, training, held_out, steps, rate=0.01):
    random, importance = np.random.default_rng(0), torch.tensor([1, 1.5, 0.5, 1.5])
    training = sorted(training, key=lambda each: len(each[0]))  # neighbours then take equally long
    parameters, pool = list(network.parameters()), ThreadPoolExecutor(_BATCH)
    momenta = {each: 0 for each in parameters if each.ndim == 2 and each is not network.score.weight}
    adam = torch.optim.Adam([each for each in parameters if each not in momenta])

    def gradients(example):
        return torch.autograd.grad(losses(network, *example) @ importance, parameters)

    for step in range(1, steps + 1):
        places = (random.integers(len(training)) + random.integers(-60, 60, _BATCH)) % len(training)
        batch = [list(_mirrored(training[place], random)) for place in places]
        for parameter, *parts in zip(parameters, *pool.map(gradients, batch), strict=True):
            parameter.grad = sum(parts)
        nn.utils.clip_grad_norm_(parameters, 2)
        size = rate * min(step / 50, 1 - step / steps)
        adam.param_groups[0]["lr"] = size / 4
        adam.step()
        for matrix in momenta:
            momenta[matrix] = 0.95 * momenta[matrix] + matrix.grad
            matrix.data -= size * (_orthogonalised(matrix.grad + 0.95 * momenta[matrix]) + 0.02 * matrix.data)
        if step % (steps // 10) == 0:
            with torch.no_grad():
                unseen = sum(losses(network, *map(torch.from_numpy, each)) for each in held_out) / len(
                    held_out
                )
            print(f"step {step}: losses on bursts held out {unseen.numpy().round(4)}", flush=True)


def save(network, path):
    np.savez_compressed(path, **{name: each.half().numpy() for name, each in network.state_dict().items()})


def main():
    parser = argparse.ArgumentParser("python -m fitting.foreground", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that LABEDIT_TEST_DATA names")
    parser.add_argument("--bursts", type=int, default=8000, help="each takes 2 MB of memory")
    parser.add_argument("--steps", type=int, default=24_000)
    arguments = parser.parse_args()
    photos = scene_photos(arguments.data)
    examples = [example(photos, seed) for seed in range(arguments.bursts)]
    torch.manual_seed(0)
    torch.set_num_threads(1)
    network = Network()
    fit(network, examples[100:], examples[:100], arguments.steps)
    save(network, foreground.MODEL)


if __name__ == "__main__":
    main()
