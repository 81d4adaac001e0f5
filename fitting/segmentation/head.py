"""Fit the head that turns DINOv2's features into the `find` masks, and write labedit/models/find_head.onnx.

    LABEDIT_TEST_DATA=... python -m fitting.segmentation.head [--samples N] [--steps N] [--bfloat16]

It reads only `snapshots` and `finished`. It needs PyTorch, transformers and onnx, and keeps its samples in
LABEDIT_FITTING_CACHE, at about 4 MB each.
"""

import argparse

import numpy as np
import torch
from torch import nn
from torch.nn import functional
from transformers import Dinov2Model

from fitting.export_graphs import FEATURE_LAYERS, GRAPHS, Features, export
from fitting.segmentation.outlines import CACHE
from fitting.segmentation.samples import SIDE, Sampler, known_of, load_examples, resized, shares_of
from labedit.models.catalog import DINOV2
from labedit.models.runtime import normalize
from labedit.segmentation.classes import THINGS

_PATCH = 14
_FEATURES = 384 * len(FEATURE_LAYERS)
_BATCH = 8


def convolution(inputs, outputs, size=3, **options):
    padding = options.get("dilation", 1) * (size - 1) // 2
    layer = nn.Conv2d(inputs, outputs, size, padding=padding, bias=False, **options)
    return nn.Sequential(layer, nn.BatchNorm2d(outputs), nn.ReLU())


def enlarged(planes, like):
    return functional.interpolate(planes, like.shape[2:], mode="bilinear")


class Head(nn.Module):
    """Classifies each patch, and then refines that at a quarter and at half of the picture's size, by its pixels."""

    def __init__(self):
        super().__init__()
        count = len(THINGS)
        self.dropout = nn.Dropout(0.15)
        self.patch, self.whole = nn.Linear(_FEATURES, 96), nn.Linear(384, 16)
        self.context = nn.Sequential(convolution(112, 64), convolution(64, 64, dilation=2))
        self.coarse = nn.Conv2d(96 + 64, count + 32, 1)
        self.half_detail, self.quarter_detail = (
            convolution(3, 12, 4, stride=2),
            convolution(12, 24, 4, stride=2),
        )
        self.quarter = nn.Sequential(
            convolution(32 + 24, 32, 1), convolution(32, 32), nn.Conv2d(32, count + 10, 3, padding=1)
        )
        self.fine = nn.Sequential(
            convolution(count + 10 + 12, 16, 1), convolution(16, 16), nn.Conv2d(16, count, 1)
        )

    def levels(self, tokens, image):
        count, (batch, _, height, width) = len(THINGS), image.shape
        patches = functional.relu(self.patch(self.dropout(tokens[:, 1:])))
        patches = patches.reshape(batch, height // _PATCH, width // _PATCH, -1).permute(0, 3, 1, 2)
        whole = self.whole(functional.dropout(tokens[:, 0, -384:], 0.5, self.training))
        whole = whole[..., None, None].expand(-1, -1, *patches.shape[2:])
        coarse = self.coarse(torch.cat([patches, self.context(torch.cat([patches, whole], 1))], 1))
        half = self.half_detail(image)
        detail = self.quarter_detail(half)
        features = enlarged(coarse, detail)
        quarter = self.quarter(torch.cat([features[:, count:], detail], 1))
        quarter = torch.cat([quarter[:, :count] + features[:, :count], quarter[:, count:]], 1)
        features = enlarged(quarter, half)
        return coarse[:, :count], features[:, :count] + self.fine(torch.cat([features, half], 1))

    def forward(self, tokens, image):
        return self.levels(tokens, image)[1][0]


@torch.no_grad()
def make_samples(count, dtype):
    """Return the files of `count` samples, making those that are not in the cache."""
    paths = [CACHE / "samples" / f"{number}.pt" for number in range(count)]
    missing = [number for number, path in enumerate(paths) if not path.exists()]
    if missing:
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        sampler = Sampler(load_examples(), seed=0)
        features = (
            Features(Dinov2Model.from_pretrained(DINOV2.repository, revision=DINOV2.revision))
            .eval()
            .to(dtype)
        )
    for number in missing:
        sampler.random = np.random.default_rng(number)
        sample = sampler.sample(with_branches=number % 2 == 0)
        image, half = (
            torch.from_numpy(normalize(sample[..., :3])).to(dtype),
            resized(sample, SIDE // 2, SIDE // 2),
        )
        labels = [
            torch.from_numpy(each(half).transpose(2, 0, 1)[None].copy()) for each in (shares_of, known_of)
        ]
        torch.save([features(image), image, *labels], paths[number])
    return paths


def loss_of(logits, shares, known):
    """Return the cross-entropy plus the soft Dice loss, which keeps small classes from being ignored."""
    entropy = functional.binary_cross_entropy_with_logits(logits, shares, known)
    found, wanted = logits.sigmoid() * known, shares * known
    slack = 0.003 * logits[0, 0].numel()
    dice = (2 * (found * wanted).sum((2, 3)) + slack) / ((found**2 + wanted**2).sum((2, 3)) + slack)
    return 2 * entropy + (1 - dice).mean()


def fit(paths, steps, dtype):
    torch.manual_seed(0)
    random, head = np.random.default_rng(0), Head().to(memory_format=torch.channels_last)
    optimizer = torch.optim.AdamW(head.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 3e-3, total_steps=steps, pct_start=0.1)
    samples, losses = [torch.load(path, mmap=True) for path in paths], []
    for step in range(1, steps + 1):
        batch = (samples[number] for number in random.integers(len(samples), size=_BATCH))
        tokens, image, shares, known = (torch.cat(each) for each in zip(*batch, strict=True))
        shares, known = shares / 255, known / 255
        with torch.autocast("cpu", enabled=dtype == torch.bfloat16):
            coarse, fine = head.levels(tokens, image.contiguous(memory_format=torch.channels_last))
        by_patch = (functional.avg_pool2d(each, _PATCH // 2) for each in (shares, known))
        loss = loss_of(fine.float().contiguous(), shares, known) + 0.3 * loss_of(coarse.float(), *by_patch)
        optimizer.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(head.parameters(), 1)
        optimizer.step()
        schedule.step()
        losses.append(loss.item())
        if step % 100 == 0:
            print(f"step {step}: loss {np.mean(losses[-100:]):.4f}", flush=True)
    return head


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=4000)
    parser.add_argument("--steps", type=int, default=5000)
    parser.add_argument("--bfloat16", action="store_true", help="twice as fast on processors that have it")
    options = parser.parse_args()
    dtype = torch.bfloat16 if options.bfloat16 else torch.float32
    head = fit(make_samples(options.samples, dtype), options.steps, dtype)
    inputs = {
        "tokens": torch.zeros(1, 1 + 16 * 22, _FEATURES),
        "image": torch.zeros(1, 3, 16 * _PATCH, 22 * _PATCH),
    }
    graph = export(head, inputs, ["logits"], {"tokens": {1: "count"}, "image": {2: "height", 3: "width"}})
    (GRAPHS / "find_head.onnx").write_bytes(graph.SerializeToString())


if __name__ == "__main__":
    main()
