"""What `auto` and `remove-cast` mend, and what they harm. Settings are chosen on the even-numbered photos."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.color import deltaE_ciede2000, rgb2lab

import labedit
from benchmarks.harness import Bench, target
from benchmarks.quality import pairs
from benchmarks.recipes import labedit as apply_command, peer

# Gains in linear light: tungsten, shade, fluorescent, evening, overcast, and a magenta light.
LIGHTS = [
    (1.35, 0.95, 0.5),
    (0.72, 1.03, 1.5),
    (0.88, 1.06, 0.82),
    (1.18, 0.97, 0.76),
    (0.86, 1.02, 1.22),
    (1.14, 0.94, 1.14),
]


class Case(NamedTuple):
    number: int  # of the photo in its set
    wrong: np.ndarray  # 8-bit sRGB
    right: np.ndarray
    where: np.ndarray  # the pixels that count


def lit(pixels: np.ndarray, gains: object) -> np.ndarray:
    return (255 * ((pixels / 255) ** 2.2 * gains).clip(0, 1) ** (1 / 2.2)).round().astype(np.uint8)


def with_casts(cases: list[Case], power: float = 1) -> Iterator[Case]:
    """Give each photo two of the lights, keeping the luminance of grey. Both halves of a set get all six."""
    for case in cases:
        for turn in (0, 3):
            gains = np.power(LIGHTS[(case.number // 2 + turn) % len(LIGHTS)], power)
            yield case._replace(wrong=lit(case.wrong, gains / (gains @ [0.2126, 0.7152, 0.0722])))


def in_mixed_light(case: Case) -> Case:
    """Light one side by tungsten, and the other by an overcast sky."""
    across = np.linspace(-0.3, 1.3, case.wrong.shape[1]).clip(0, 1)[:, None]
    return case._replace(wrong=lit(case.wrong, np.power(LIGHTS[0], across) * np.power(LIGHTS[4], 1 - across)))


def in_shade(case: Case) -> Case:
    """Put the skin, with the eyes and mouths within it, under two stops of shade that has a soft edge."""
    radius = 0.01 * max(case.where.shape)
    near = ndimage.binary_fill_holes(ndimage.distance_transform_edt(~case.where) < 2 * radius)
    shade = ndimage.gaussian_filter(near.astype(float), radius)
    return case._replace(wrong=lit(case.wrong, 0.25 ** shade[..., None]))


def portraits() -> list[Case]:
    cases = []
    for number, path in enumerate(
        sorted(Path(os.environ["LABEDIT_TEST_DATA"]).glob("masks/skin/*_input.jpg"))
    ):
        pixels = np.asarray(Image.open(path).convert("RGB"))
        skin = np.asarray(Image.open(path.with_name(path.name.replace("input.jpg", "truth.png")))) == 255
        cases.append(Case(number, pixels, pixels, skin))
    return cases


def paired(name: str) -> list[Case]:
    return [
        Case(number, wrong, right, right.any(axis=2)) for number, (wrong, right) in enumerate(pairs(name))
    ]


def taken_as_right(*patterns: str, stride: int = 1) -> list[Case]:
    data = Path(os.environ["LABEDIT_TEST_DATA"])
    paths = sorted(path for pattern in patterns for path in data.glob(pattern))[::stride]
    photos = (np.asarray(Image.open(path).convert("RGB")) for path in paths)
    return [Case(number, each, each, np.ones(each.shape[:2], bool)) for number, each in enumerate(photos)]


def trials() -> dict[str, tuple[str, list[Case], float | None]]:
    """Return for each title: the recipe, its cases, and the most that it should score."""
    people, good = portraits(), paired("already_good")
    others = taken_as_right("finished/*.jpg", stride=3)  # the cast finder was fitted on most of these
    unseen = taken_as_right("masks/object/*.jpg", "masks/sky/*.jpg")  # no setting was chosen on these
    shaded = [in_shade(each) for each in people]
    return {
        "Error left on skin under a cast": ("auto", [*with_casts(people)], 0.35),
        "Error left on skin in shade": ("auto", shaded, 0.4),
        "Skin that was right, moved": ("auto", people, 3),
        "Distance left to the expert": ("auto", paired("expert"), 0.55),
        "`already_good`, moved": ("auto", good, 2),
        "`already_good`, moved by it": ("remove-cast", good, 0.7),
        "Synthetic casts left": ("remove-cast", [*with_casts(good)], 0.4),
        "`finished`, moved": ("auto", others, 3),
        "`finished`, moved by it": ("remove-cast", others, 1.2),
        "Error left on skin in shade and under a cast": ("auto", [*with_casts(shaded)], 0.4),
        "Error left on skin under a cast twice as strong": ("auto", [*with_casts(people, 2)], 0.35),
        "`object` and `sky`, moved": ("auto", unseen, None),
        "`object` and `sky`, moved by it": ("remove-cast", unseen, None),
        "Synthetic casts left on `object` and `sky`": ("remove-cast", [*with_casts(unseen)], None),
        "Mixed light left": ("auto", [in_mixed_light(each) for each in good], None),
    }


def distance(pixels: np.ndarray, case: Case) -> float:
    """Return the mean CIEDE2000 over every seventh pixel that counts."""
    return float(deltaE_ciede2000(*(rgb2lab(each[case.where][::7]) for each in (pixels, case.right))).mean())


def score(recipe: labedit.Recipe, cases: list[Case]) -> float:
    """Return the share of the mean distance that is left; for photos that were right, the distance itself."""
    before = np.mean([distance(case.wrong, case) for case in cases])
    return float(np.mean([distance(recipe.apply(case.wrong), case) for case in cases]) / (before or 1))


def run(bench: Bench) -> None:
    print("\n### Automatic correction\n\n| | Recipe | Set aside | Tuned on | Set aside, without models |")
    print("|---|---|---|---|---|")
    results = []
    for title, (name, cases, most) in trials().items():
        tuned_on, set_aside = ([case for case in cases if case.number % 2 == odd] for odd in (0, 1))
        runs = (True, set_aside), (True, tuned_on), (False, set_aside)
        scores = [score(labedit.Recipe.load(name, models=models), half) for models, half in runs]
        print(f"| {title} | `{name}` | {' | '.join(f'{each:.2f}' for each in scores)} |", flush=True)
        if most:
            results.append((f"{name}: {title}", scores[0], most))
    print()
    for result in results:
        target(*result)


def run_speed(bench: Bench) -> None:
    photo, portrait = bench.photo(), bench.folder / "portrait.jpg"
    source = Image.open(Path(os.environ["LABEDIT_TEST_DATA"], "troubled", "face_in_shade.jpg"))
    # Grain keeps an enlarged photo from decoding unrealistically fast.
    grain = np.random.default_rng(0).integers(-2, 3, (4000, 6000, 1), np.int16)
    pixels = (np.asarray(source.resize((6000, 4000))) + grain).clip(0, 255).astype(np.uint8)
    Image.fromarray(pixels).save(portrait, quality=92, subsampling=0)
    for title, path in {"the standard photo": photo, "a face in shade": portrait}.items():
        commands = {
            "decode and encode alone": peer(bench, "decode_encode.py", path),
            "auto": apply_command(bench, "auto", path),
        }
        bare, auto = bench.race(f"auto with models on {title}, 24 MP", commands).values()
        target("auto over decoding and encoding", auto.seconds / bare.seconds, 8)
        target("Its MB", auto.megabytes, 600)
