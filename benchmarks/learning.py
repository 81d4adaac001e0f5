"""How near a learnt recipe comes to other people's looks on photos that it has not seen, and what learning costs."""

import io
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import sparse
from scipy.interpolate import RegularGridInterpolator
from scipy.sparse.linalg import cg

import labedit
from benchmarks import quality
from benchmarks.harness import LABEDIT, Bench, target

Method = Callable[[np.ndarray], np.ndarray]  # on 8-bit sRGB
Pairs = Sequence[tuple[np.ndarray, np.ndarray]]

DATA = Path(os.environ.get("LABEDIT_TEST_DATA", ""))
PRESETS = (
    "acv/02.acv",
    "acv/aqua.acv",
    "acv/crossprocess.acv",
    "cube/SoftSCurve.cube",
    "cube/resolve_17_crlf.cube",
    "cube/iridas_Colour_Correct.cube",
    "gimp-curves-old/FG_provia_v34",
    "hald/hald.6.hefe.png",
)
_LUT_SIDE = 9


def looks() -> Iterator[tuple[str, Method]]:
    """The test data's presets, and the .cube files and digiKam tables in the folder that LABEDIT_LOOKS names."""
    folder = os.environ.get("LABEDIT_LOOKS")
    for path in [
        *(DATA / "presets" / name for name in PRESETS),
        *sorted(Path(folder).iterdir() if folder else []),
    ]:
        is_strip = path.suffix == ".png" and len(set(Image.open(path).size)) == 2
        yield path.stem, _strip_look(path) if is_strip else labedit.Recipe.load(path).apply


def _strip_look(path: Path) -> Method:
    """A table stored as squares side by side: red runs across each, green down, and blue from one to the next."""
    strip = np.asarray(Image.open(path).convert("RGB"), float)
    side = len(strip)
    table = RegularGridInterpolator([np.linspace(0, 255, side)] * 3, strip.reshape(side, side, side, 3))
    return lambda pixels: table(pixels[..., [1, 2, 0]]).round().astype(np.uint8)


def as_jpeg(pixels: np.ndarray) -> np.ndarray:
    Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=90)
    return np.asarray(Image.open(file))


def reframed(pixels: np.ndarray) -> np.ndarray:
    """Straightened by 2 degrees, cropped to three quarters a side, and reduced."""
    image = Image.fromarray(pixels).rotate(2, Image.Resampling.BICUBIC)
    width, height = image.size
    box = 0.08 * width, 0.15 * height, 0.83 * width, 0.9 * height
    return np.asarray(image.resize((round(0.6 * width), round(0.6 * height)), Image.Resampling.LANCZOS, box))


def _colors(pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    before, after = (np.concatenate([pair[n].reshape(-1, 3)[::7] for pair in pairs]) / 255 for n in (0, 1))
    return before, after


def cubic(pairs: Pairs) -> Method:
    def terms(rgb: np.ndarray) -> np.ndarray:
        factors = np.column_stack([np.ones(len(rgb)), rgb])
        return np.column_stack(
            [factors[:, each].prod(axis=1) for each in combinations_with_replacement(range(4), 3)]
        )

    before, after = _colors(pairs)
    weights = np.linalg.lstsq(terms(before), after)[0]
    return lambda pixels: (
        255 * (terms(pixels.reshape(-1, 3) / 255) @ weights).clip(0, 1).reshape(pixels.shape)
    )


def fitted_lut(pairs: Pairs) -> Method:
    """A trilinear table of changes, by least squares with a penalty on its second differences."""

    def weights(rgb: np.ndarray) -> sparse.csr_array:
        position = rgb * (_LUT_SIDE - 1)
        cell = position.astype(int).clip(0, _LUT_SIDE - 2)
        corners = cell[:, None] + np.array(list(np.ndindex(2, 2, 2)))
        shares = (1 - np.abs(position[:, None] - corners)).prod(axis=2)
        nodes = corners @ [_LUT_SIDE**2, _LUT_SIDE, 1]
        return sparse.csr_array(
            (shares.ravel(), nodes.ravel(), 8 * np.arange(len(rgb) + 1)), (len(rgb), _LUT_SIDE**3)
        )

    before, after = _colors(pairs)
    bend = np.diff(np.eye(_LUT_SIDE), 2, axis=0)
    smooth = sparse.kronsum(sparse.kronsum(bend.T @ bend, bend.T @ bend), bend.T @ bend)
    rows = weights(before)
    system = rows.T @ rows + 3 * smooth + 1e-3 * sparse.eye(_LUT_SIDE**3)
    table = np.column_stack([cg(system, rows.T @ change)[0] for change in (after - before).T])
    return lambda pixels: (
        pixels + 255 * (weights(pixels.reshape(-1, 3) / 255) @ table).reshape(pixels.shape)
    ).clip(0, 255)


def _distance(method: Method, pairs: Pairs) -> float:
    return float(np.mean([quality.distance(method(before), after) for before, after in pairs]))


def photos_for(number: int) -> list[np.ndarray]:
    """Eighteen finished photos, other ones for each look."""
    paths = sorted((DATA / "finished").glob("*.jpg"))
    if not paths:
        sys.exit(f"{DATA / 'finished'}: no such folder; set LABEDIT_TEST_DATA")
    chosen = np.random.default_rng(number).choice(paths[number % 2 :: 2], 18, replace=False)
    return [np.asarray(Image.open(path).convert("RGB")) for path in chosen]


def run(bench: Bench) -> None:
    """The settings were tuned on the even-numbered looks and photos. This reports the others."""
    titles = (
        "Untouched",
        "Cubic polynomial",
        "Fitted LUT",
        "Six pairs",
        "Cropped and resized",
        "One pair",
        "Characters",
    )
    print(
        f"\n### Learnt from JPEG pairs, on twelve other photos\n\n| | {' | '.join(titles)} |\n|{'---|' * 8}"
    )
    rows = []
    for number, (name, look) in list(enumerate(looks()))[1::2]:
        pairs = [(photo, look(photo)) for photo in photos_for(number)]
        saved = [(before, as_jpeg(after)) for before, after in pairs[:6]]
        cropped = [(before, as_jpeg(reframed(after))) for before, after in pairs[:6]]
        recipes = [labedit.learn(each) for each in (saved, cropped, saved[:1])]
        methods = [np.copy, cubic(saved), fitted_lut(saved), *(recipe.apply for recipe in recipes)]
        rows.append([*(_distance(method, pairs[6:]) for method in methods), len(recipes[0].to_toml())])
        print(
            f"| {name} | {' | '.join(f'{each:.2f}' for each in rows[-1][:-1])} | {rows[-1][-1]} |", flush=True
        )
    means = np.mean(rows, axis=0)
    print(f"| Mean | {' | '.join(f'{each:.2f}' for each in means[:-1])} | {means[-1]:.0f} |\n")
    target("From six pairs", means[3], 1.3)
    target("The longest recipe, in characters", max(row[-1] for row in rows), 4000)
    _expert()


def _expert() -> None:
    pairs, auto = quality.pairs("expert"), labedit.Recipe.load("auto", models=False).apply
    halves = [(pairs[::2], pairs[1::2]), (pairs[1::2], pairs[::2])]
    print(
        "\n### The expert's pairs: learnt from half, judged on the other half, both ways\n\n| | CIEDE2000 |\n|---|---|"
    )
    fits: dict[str, Callable[[Pairs], Method]] = {
        "Untouched": lambda _: np.copy,
        "auto": lambda _: auto,
        "Cubic polynomial": cubic,
        "Fitted LUT": fitted_lut,
        "learn": lambda some: labedit.learn(some).apply,
    }
    for title, fit in fits.items():
        print(
            f"| {title} | {np.mean([_distance(fit(some), rest) for some, rest in halves]):.1f} |", flush=True
        )


def run_speed(bench: Bench) -> None:
    look, source = DATA / "presets" / PRESETS[-1], labedit.open(bench.photo())
    commands = {}
    for count in (6, 100):
        before, after = (bench.folder / f"{name}-{count}" for name in ("before", "after"))
        for number in range(count):
            paths = before / f"{number}.jpg", after / f"{number}-Edit.jpg"
            if count == 6:
                photo = labedit.Photo(np.roll(source.pixels, 900 * number, axis=1))
                photo.save(paths[0])
                labedit.Recipe.load(look).with_crop({"angle": 2}).apply(photo).save(paths[1])
                continue
            for path in paths:
                path.parent.mkdir(exist_ok=True)
                first = Path(
                    str(path.parent).replace("-100", "-6"), path.name.replace(str(number), str(number % 6), 1)
                )
                shutil.copy(first, path)
        commands[f"{count} pairs"] = [
            *LABEDIT,
            "learn",
            before,
            after,
            "-o",
            bench.folder / "look.toml",
            "--force",
        ]
    figures = bench.race("Learning from straightened pairs of 24 MP", commands, repeats=1)
    target("Seconds for six", figures["6 pairs"].seconds, 30)
    target("MB for six", figures["6 pairs"].megabytes, 600)
    target("MB for a hundred", figures["100 pairs"].megabytes, 600)
