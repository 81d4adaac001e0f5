"""The heal step: its fills beside OpenCV's inpainting, and its cost on a large photo."""

import os
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab

import labedit
from benchmarks.harness import Bench, target
from benchmarks.recipes import STANDARD, WITHOUT_KERNEL, labedit as apply_command

RADIUS = 15


def holes_in(shape, random):
    """Return a mask of two discs and two squares, one somewhere in each quarter of a picture."""
    mask = np.zeros(shape, np.uint8)
    for number, quarter in enumerate(np.ndindex(2, 2)):
        y, x = ((np.add(quarter, random.uniform(0.25, 0.75, 2))) * shape / 2).astype(int).tolist()
        if number % 2:
            cv2.circle(mask, (x, y), RADIUS, 255, cv2.FILLED)
        else:
            mask[y - RADIUS : y + RADIUS, x - RADIUS : x + RADIUS] = 255
    return mask


def scores(filled, truth, mask):
    """Return the mean CIEDE2000 in the holes, and the deviation of fine detail in L away from their edges."""
    lab = rgb2lab(filled)
    detail = lab[..., 0] - cv2.GaussianBlur(lab[..., 0], (0, 0), 1.5)
    inner = cv2.erode(mask, np.ones((5, 5), np.uint8))
    return deltaE_ciede2000(rgb2lab(truth[mask > 0]), lab[mask > 0]).mean(), detail[inner > 0].std()


def run(bench: Bench) -> None:
    # The other photos were in view while the step was tuned.
    paths = sorted(Path(os.environ["LABEDIT_TEST_DATA"], "finished").glob("*.jpg"))[1::2]
    figures = []
    for seed, path in enumerate(paths):
        truth = np.asarray(Image.open(path).convert("RGB"))
        mask = holes_in(truth.shape[:2], np.random.default_rng(seed))
        damaged = np.where(mask[..., None], np.uint8([255, 0, 255]), truth)
        healed = labedit.Recipe([{"op": "heal", "mask": mask}]).apply(damaged)
        telea = cv2.inpaint(damaged, mask, 3, cv2.INPAINT_TELEA)
        figures.append([scores(each, truth, mask) for each in (healed, telea, truth)])
    errors, details = np.mean(figures, axis=0).T
    print(f"\n### Holes of {2 * RADIUS} pixels in {len(paths)} photos\n")
    print("| | CIEDE2000 | Fine texture, over the truth's |\n|---|---|---|")
    for name, error, detail in zip(["heal", "Telea"], errors, details / details[2], strict=False):
        print(f"| {name} | {error:.2f} | {detail:.2f} |")
    print()
    target("CIEDE2000 against Telea's", errors[0] / errors[1], 1.3)
    target("Fine texture against the truth's", details[0] / details[2], 1.5)
    target("The truth's against it", details[2] / details[0], 1 / 0.65)


def after_healing(bench: Bench, name: str, strokes: list[dict]) -> Path:
    """Write the standard recipe with a heal step before it."""
    path = bench.folder / f"{name}.toml"
    steps = [{"op": "heal", "mask": {"strokes": strokes}}, *labedit.Recipe.load(STANDARD).steps]
    path.write_text(labedit.Recipe(steps).to_toml())
    return path


def run_speed(bench: Bench) -> None:
    places = np.random.default_rng(0).uniform(0.02, 0.98, (50, 2)).round(4).tolist()
    dust = after_healing(bench, "dust", [{"points": [place], "radius": RADIUS} for place in places])
    wire = after_healing(bench, "wire", [{"points": [[0, 0.1], [0.5, 0.3], [1, 0.35]], "radius": 10}])
    thing = after_healing(bench, "thing", [{"points": [[0.4, 0.5], [0.4, 0.7]], "radius": 250}])
    commands = {
        "The standard recipe": apply_command(bench, STANDARD, bench.photo()),
        "With fifty dust spots": apply_command(bench, dust, bench.photo()),
        "With a wire across the picture": apply_command(bench, wire, bench.photo()),
        "With a hole of 500 x 1300": apply_command(bench, thing, bench.photo()),
        "With fifty dust spots, without the C kernel": [
            *WITHOUT_KERNEL,
            *apply_command(bench, dust, bench.photo()),
        ],
    }
    alone, *healed, _ = bench.race("Healing, 24 MP", commands).values()
    target("Fifty dust spots, time against the recipe alone", healed[0].seconds / alone.seconds, 2)
    target("MB", max(each.megabytes for each in healed), 300)
