"""Straightening: how well `angle = "auto"` finds a tilt, and what a crop costs."""

import os
from pathlib import Path

import numpy as np
from PIL import Image

import labedit
from benchmarks import recipes
from benchmarks.harness import Bench, target

TILT = 3
LEVEL = labedit.Recipe(crop={"angle": "auto"})


def found(picture: Image.Image) -> float | None:
    """The angle that "auto" gives; None if it found nothing to go by."""
    crop = LEVEL.measured_on(picture).crop
    return None if crop.reason.startswith("There is no") else crop.angle


def tilted(picture: Image.Image, degrees: float) -> Image.Image:
    """Turn a picture anticlockwise with Pillow, and cut off the empty corners."""
    width, height = picture.size
    edge = round(0.03 * max(picture.size))
    return picture.rotate(degrees, Image.Resampling.BICUBIC).crop((edge, edge, width - edge, height - edge))


def run(bench: Bench) -> None:
    lines = np.full((1000, 1500), 200, np.uint8)
    lines[500:] = 60
    turned = labedit.Recipe(crop={"angle": TILT}).apply(tilted(Image.fromarray(lines), TILT))
    light = (np.asarray(turned) / 255) ** 2.2
    heights = ((light - light[-1]) / (light[0] - light[-1])).sum(axis=0)
    left = np.degrees(np.polyfit(np.arange(len(heights)), heights, 1)[0])
    print("\n### Straightening\n")
    target(f"Degrees left of a tilt of {TILT}, undone by number", abs(left), 0.1)

    data = Path(os.environ["LABEDIT_TEST_DATA"])
    for folder in ("finished", "snapshots"):
        paths = sorted((data / folder).glob("*.jpg"))[1::2]  # the others were tuned on
        pictures = (Image.open(path).convert("RGB") for path in paths)
        angles = [(found(each), found(tilted(each, TILT))) for each in pictures]
        own = np.abs([before or 0 for before, _ in angles])
        errors = np.abs([after - before - TILT for before, after in angles if None not in (before, after)])
        print(
            f"- {folder}, {len(paths)} photos: {sum(after is not None for _, after in angles)} have lines to go by"
        )
        print(f"- Turned as they are: {np.mean(own > 0):.0%}; by over a degree: {np.mean(own > 1):.0%}")
        target(f"Degrees left of an added tilt of {TILT}, median", np.median(errors), 0.1)
        print(f"- The same, for the worst tenth: {np.quantile(errors, 0.9):.2f}")


def run_speed(bench: Bench) -> None:
    crops = {
        "no crop": None,
        "straightened by 3 degrees": {"angle": 3},
        "a plain crop": {"area": [0.05, 0.05, 0.95, 0.95]},
        "perspective": {"corners": [[0.1, 0.05], [0.9, 0.05], [1, 1], [0, 1]]},
        "straightened automatically": {"angle": "auto"},
    }
    commands = {}
    for number, (name, crop) in enumerate(crops.items()):
        path = bench.folder / f"crop-{number}.toml"
        labedit.Recipe.load(recipes.STANDARD).with_crop(crop).save(path, force=True)
        commands[name] = recipes.labedit(bench, path, bench.photo())
    commands["straightened, to 2048 pixels"] = [*commands["straightened by 3 degrees"], "--size", 2048]
    commands["no crop, to 2048 pixels"] = [*commands["no crop"], "--size", 2048]
    alone, straightened, *_ = bench.race("The standard recipe with a crop, 24 MP", commands).values()
    target("Time of a straightened crop against the recipe alone", straightened.seconds / alone.seconds, 1.5)
    target("MB", straightened.megabytes, 300)
