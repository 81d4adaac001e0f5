"""How near the recipes that measure come to real right answers, beside the textbook methods."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab

import labedit
from benchmarks.harness import Bench, target

Method = Callable[[np.ndarray], np.ndarray]  # on 8-bit sRGB

CASTS = {"cast_camera": 0.55, "cast_measured": 0.55, "cast_thumbnails": 0.65}
_FULL_WIDTH = 5120


def shades_of_grey(power: float) -> Method:
    """With a power of 1 this is grey world."""

    def corrected(pixels: np.ndarray) -> np.ndarray:
        linear = (pixels / 255) ** 2.2
        light = (linear[pixels.any(axis=2)] ** power).mean(axis=0) ** (1 / power)
        return 255 * (linear * light.mean() / light).clip(0, 1) ** (1 / 2.2)

    return corrected


def auto_levels(pixels: np.ndarray) -> np.ndarray:
    low, high = np.percentile(pixels[pixels.any(axis=2)], [0.5, 99.5], axis=0)
    return 255 * ((pixels - low) / (high - low)).clip(0, 1)


def distance(result: np.ndarray, truth: np.ndarray) -> float:
    """Black pixels in the truth are masks over colour charts."""
    return float(deltaE_ciede2000(rgb2lab(result / 255), rgb2lab(truth))[truth.any(axis=2)].mean().round(6))


def color_error(result: np.ndarray, truth: np.ndarray) -> float:
    return float(np.sqrt((((rgb2lab(result) - rgb2lab(truth))[..., 1:]) ** 2).sum(axis=2).mean()))


def pairs(name: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """Inputs and their truths. A photo that is good already is its own."""
    folder = Path(os.environ.get("LABEDIT_TEST_DATA", ""), "pairs", name)
    if not folder.is_dir():
        sys.exit(f"{folder}: no such folder; set LABEDIT_TEST_DATA")
    inputs = sorted(folder.glob("*_input.*")) or sorted(folder.glob("*.jpg"))
    paths = [(path, path.with_name(path.name.replace("_input", "_truth"))) for path in inputs]
    return [tuple(np.asarray(Image.open(path).convert("RGB")) for path in both) for both in paths]


def run(bench: Bench) -> None:
    methods: dict[str, Method] = {
        "Untouched": lambda pixels: pixels,
        "Grey world": shades_of_grey(1),
        "Shades of grey": shades_of_grey(6),
        "Auto levels": auto_levels,
        "remove-cast": labedit.Recipe.load("remove-cast", models=False).apply,
        "auto": labedit.Recipe.load("auto", models=False).apply,
    }
    sets = {name: pairs(name) for name in [*CASTS, "expert", "already_good"]}
    print(
        f"\n### Distance, and its share of the untouched one\n\n| | {' | '.join(sets)} |\n|{'---|' * (len(sets) + 1)}"
    )
    scores, untouched = {}, {}
    for title, method in methods.items():
        means = {name: np.mean([distance(method(a), b) for a, b in each]) for name, each in sets.items()}
        untouched = untouched or means
        scores[title] = {name: mean / (untouched[name] or 1) for name, mean in means.items()}
        cells = (
            f"{mean:.1f}" + f" ({scores[title][name]:.2f})" * bool(untouched[name])
            for name, mean in means.items()
        )
        print(f"| {title} | {' | '.join(cells)} |", flush=True)
    print()
    for name, most in (CASTS | {"already_good": 1.2}).items():
        target(f"remove-cast on {name}", scores["remove-cast"][name], most)
    target("auto on expert", scores["auto"]["expert"], 0.65)
    target("auto on already_good", scores["auto"]["already_good"], 3)
    reread = []
    for pixels, _ in sets["expert"]:
        labedit.suggest(
            pixels, bench.folder / "look.toml", recipe=labedit.Recipe.load("auto", models=False), force=True
        )
        reread.append(
            distance(labedit.Recipe.load(bench.folder / "look.toml").apply(pixels), methods["auto"](pixels))
        )
    target("A saved suggestion against auto, at worst", max(reread), 0.5)
    _noise()


def _noise() -> None:
    errors = []
    for noisy, truth in pairs("noise"):
        wide = np.pad(noisy, [(0, 0), (0, _FULL_WIDTH - noisy.shape[1]), (0, 0)], "symmetric")
        cleaned = labedit.Recipe.load("denoise-color").apply(wide)[:, : noisy.shape[1]]
        errors.append((color_error(noisy, truth), color_error(cleaned, truth)))
    before, after = np.transpose(errors)
    print(
        f"- Colour error at high ISO: {before.mean():.2f} untouched, {after.mean():.2f} after denoise-color"
    )
    target("denoise-color on noise", after.mean() / before.mean(), 0.75)
    target("denoise-color on its worst photo", (after / before).max(), 1)
