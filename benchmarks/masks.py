"""The masks by model: their overlap with drawn outlines, and their cost on a large photo."""

import os
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

import labedit
from benchmarks.harness import Bench, target
from benchmarks.recipes import labedit as apply_command, peer
from labedit.engine.render import Canvas, render_recipe
from labedit.steps import Mix

LEAST_OVERLAP = {
    "sky": 0.92,
    "skin": 0.80,
    "people": 0.80,
    "object, one click": 0.80,
    "object, three clicks": 0.92,
}
CURVE = """[[step]]
op = "curve"
channels = "L"
points = [[0, 0], [60, 45], [100, 100]]
mask = { find = "sky" }
"""


def pairs(name):
    for path in sorted(Path(os.environ["LABEDIT_TEST_DATA"], "masks", name).glob("*_input.jpg")):
        truth = Image.open(path.with_name(path.name.replace("input.jpg", "truth.png"))).convert("L")
        yield Canvas(labedit.open(path)), np.asarray(truth)


def selected(canvas, mask):
    """Return where a mask's weight is over a half, by painting white through it on black."""
    if isinstance(mask, str):
        mask = {"name": mask}
    steps = [Mix("Lab", np.zeros((3, 3))), Mix("L", offset=100, mask=mask | {"on": "original"})]
    return render_recipe(labedit.Recipe(steps), canvas).lab()[..., 0] > 50


def overlap(selection, truth):
    return (selection & (truth == 255)).sum() / ((selection & (truth == 0)) | (truth == 255)).sum()


def deepest(region):
    """Return how far inside a region its deepest pixel lies, and that place."""
    depth = cv2.distanceTransform(np.pad(region, 1).astype(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1]
    y, x = np.unravel_index(depth.argmax(), depth.shape)
    return depth.max(), [(x + 0.5) / region.shape[1], (y + 0.5) / region.shape[0]]


def clicking(canvas, truth):
    """Yield the overlap after each of three clicks, each where the selection is most wrong."""
    mask, selection = {"object": [], "without": []}, np.zeros(truth.shape, bool)
    for _ in range(3):
        missed, extra = deepest(~selection & (truth == 255)), deepest(selection & (truth == 0))
        mask["object" if missed[0] >= extra[0] else "without"].append(max(missed, extra)[1])
        selection = selected(canvas, mask)
        yield overlap(selection, truth)


def run(bench: Bench) -> None:
    scores = {}
    for thing in ("sky", "skin", "people"):
        masks = {thing: {"find": thing}} | ({} if thing == "people" else {f"{thing}, by colour": thing})
        rows = [
            [overlap(selected(canvas, mask), truth) for mask in masks.values()]
            for canvas, truth in pairs(thing)
        ]
        scores |= zip(masks, np.transpose(rows), strict=True)
    clicks = np.array([list(clicking(*pair)) for pair in pairs("object")])
    scores |= {"object, one click": clicks[:, 0], "object, three clicks": clicks[:, 2]}
    print("\n### Overlap\n\n| | odd-numbered photos, set aside | even-numbered | all |\n|---|---|---|---|")
    for name, each in scores.items():
        print(f"| {name} | {each[1::2].mean():.3f} | {each[::2].mean():.3f} | {each.mean():.3f} |")
    for name, least in LEAST_OVERLAP.items():
        target(f"1 less the overlap, {name}", 1 - scores[name][1::2].mean(), round(1 - least, 2))


def run_speed(bench: Bench) -> None:
    photo, recipe = bench.folder / "with-sky.jpg", bench.folder / "sky.toml"
    # It is mirrored out to 24 MP, since an enlarged photo would decode unrealistically fast.
    source = np.asarray(Image.open(Path(os.environ["LABEDIT_TEST_DATA"], "photos", "lake_mountains.jpg")))
    padding = (0, 4000 - len(source)), (0, 6000 - source.shape[1]), (0, 0)
    Image.fromarray(np.pad(source, padding, "reflect")).save(photo, quality=92, subsampling=0)
    recipe.write_text(CURVE)
    commands = {
        "decode and encode alone": peer(bench, "decode_encode.py", photo),
        'a curve through find = "sky"': apply_command(bench, recipe, photo),
        "deepen-sky": apply_command(bench, "deepen-sky", photo),
        "change-color on an object": apply_command(bench, "change-color", photo, "--set", "object=0.2,0.2"),
    }
    bare, curve, *_ = bench.race("Masks by model, 24 MP", commands).values()
    target("The curve over decoding and encoding", curve.seconds / bare.seconds, 7)
    target("Its MB", curve.megabytes, 600)
