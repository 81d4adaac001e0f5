"""How much of a print's fading `restore` leaves, and how far it moves photos that have not faded."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab

import labedit
from benchmarks.harness import Bench, target
from sample_images import faults

BLACKS = (2.0, 2.3, 3.0)  # the print's darkest density before it faded: matt paper, glossy paper and a slide
_SIDE = 384


def photos(pattern: str) -> list[np.ndarray]:
    paths = sorted(Path(os.environ.get("LABEDIT_TEST_DATA", "")).glob(pattern))
    if not paths:
        sys.exit(f"{pattern}: no such photos; set LABEDIT_TEST_DATA")
    images = [Image.open(path).convert("RGB") for path in paths]
    for image in images:
        image.thumbnail((_SIDE, _SIDE))
    return [np.asarray(image) for image in images]


def distance(first: np.ndarray, second: np.ndarray) -> float:
    return float(deltaE_ciede2000(rgb2lab(first[::3, ::3]), rgb2lab(second[::3, ::3])).mean())


def to_bytes(picture: np.ndarray) -> np.ndarray:
    return (255 * picture).round().astype(np.uint8)


def fade(originals: Sequence[np.ndarray], black: float) -> list[np.ndarray]:
    """Give each dye its own share of density, from 0.4 to 0.95, and the paper a yellow stain of 0.05 to 0.3."""
    random = np.random.default_rng(0)
    stains = np.outer(random.uniform(0.05, 0.3, len(originals)), [0.15, 0.4, 1])
    return [
        to_bytes(faults.faded(each / 255, random.uniform(0.4, 0.95, 3), stain, black))
        for each, stain in zip(originals, stains, strict=True)
    ]


def share_left(
    recipe: labedit.Recipe, originals: Sequence[np.ndarray], black: float, on_scanner: bool = False
) -> float:
    before, after = 0.0, 0.0
    for number, (original, faded) in enumerate(zip(originals, fade(originals, black), strict=True)):
        scan = to_bytes(faults.scanned(faded / 255, lid=number % 2, seed=number)) if on_scanner else faded
        before += distance(faded, original)
        after += distance(recipe.measured_on(scan).apply(faded), original)
    return after / before


def run(bench: Bench) -> None:
    recipe = labedit.Recipe.load("restore")
    # The constants were chosen on the other half of `finished` and `snapshots`.
    sets = {name: photos(f"{name}/*.jpg")[1::2] for name in ("finished", "snapshots")}
    sets["already_good"] = photos("pairs/already_good/*.jpg")
    columns = [
        *(f"black at {black}" for black in BLACKS),
        f"{BLACKS[1]}, with borders and dust",
        "not faded: moved by",
    ]
    print(f"\n### The share of the fading that is left\n\n| | {' | '.join(columns)} |\n|{'---|' * 6}")
    glossy = []
    for name, originals in sets.items():
        shares = [share_left(recipe, originals, black) for black in BLACKS]
        shares.append(share_left(recipe, originals, BLACKS[1], on_scanner=True))
        moved = [distance(recipe.apply(each), each) for each in originals]
        cells = [
            *(f"{share:.2f}" for share in shares),
            f"{np.mean(moved):.1f} (median {np.median(moved):.1f})",
        ]
        print(f"| {name} ({len(originals)}) | {' | '.join(cells)} |", flush=True)
        glossy.append(shares[1])
    print()
    target("The share that restore leaves of glossy prints' fading, in the worst set", max(glossy), 0.3)
