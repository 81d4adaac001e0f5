"""Run every operation and every shipped recipe through a build of the kernel, on extreme values and shapes.

Usage: `python -m tests.kernel.extremes LIBRARY`. The sanitizer that LIBRARY was built with does the checking.
"""

import sys
from contextlib import suppress
from importlib.util import module_from_spec, spec_from_file_location
from itertools import product

import numpy as np
import pyvips

import labedit
from labedit import Photo, Recipe, kernel
from labedit.color import cie
from labedit.color.curves import Lookup, Lookup2D
from labedit.color.icc import icc_bytes
from labedit.color.lut_profiles import LutProfile
from labedit.color.press import Press
from labedit.color.profiles import SRGB
from labedit.color.tone import LINEAR
from labedit.engine.drawing import BrushStroke, FilledPolygon, Painting
from labedit.engine.gaussian import gaussian
from labedit.engine.maps import Map
from labedit.engine.sprites import Sprites
from labedit.engine.tile import Tile
from labedit.kernel import fusion
from labedit.kernel.arrays import compile_accumulate, compile_store, load_plane, look_up
from labedit.kernel.tracing import only_where
from labedit.kernel.warp import BANDS, Filter, warp
from labedit.library import SHIPPED_FOLDER, recipes_in

SHAPES = [(1, 1), (1, 700), (700, 1), (3, 9000), (9000, 3)]
MAGNITUDES = [0, 1e-45, 0.5, 1, 100, 2.0**24, 2.0**31, 1e10, 1e20, 3.4e38, np.inf, np.nan]
EXTREMES = np.float32([*MAGNITUDES, *np.negative(MAGNITUDES)])
TYPES = [np.dtype(each) for each in (np.uint8, np.uint16, np.float32)]
UNARY = [
    np.abs,
    np.sqrt,
    np.cbrt,
    np.floor,
    np.rint,
    np.sin,
    np.cos,
    np.ones_like,
    cie.lab_f,
    cie.lab_f_inverse,
]
BINARY = [np.add, np.subtract, np.multiply, np.divide, np.minimum, np.maximum, np.copysign, np.arctan2]
BINARY += [np.less, np.less_equal, np.equal, np.not_equal]

random = np.random.default_rng(0)
TABLE = random.random((5, 9), np.float32)


class RecordingKernel:
    """A build of the kernel that notes which operations it has run."""

    def __init__(self, path):
        self._module = module_from_spec(spec_from_file_location("labedit.kernel._kernel", path))
        self.unused = {code: name for name, code in vars(self._module).items() if isinstance(code, int)}

    def __getattr__(self, name):
        return getattr(self._module, name)

    def run(self, instructions, *arguments):
        for code in np.frombuffer(instructions, np.int32)[::8]:
            self.unused.pop(code, None)
        self._module.run(instructions, *arguments)


def lut_profile():
    table = np.float32(SRGB.to_lab(list(np.indices((52,) * 3).reshape(3, -1) / 51)))
    return LutProfile(name="sRGB as a table", table=table, spacing=LINEAR, neutral=True)


def results_of_operations(arrays, profiles):
    """Yield lists of traced planes, which together use every operation but those that write."""
    a, b, c = planes = [load_plane(array) for array in arrays]
    yield [function(a) for function in UNARY]
    for first, second in [(a, b), (a, np.nan), (np.inf, b), (a, -1e300)]:
        yield [function(first, second) for function in BINARY]
    yield [a**exponent for exponent in (1e-9, 0.5, 2.4, 999.5)]
    yield [a.clip(b, c), np.where(a, b, c), *only_where(a > b, lambda a: [a * a], [a], [c])]
    for formula in fusion.FORMULAS.values():
        yield [formula(*planes[: formula.__code__.co_argcount])]
    yield [look_up(TABLE[0], a), look_up(TABLE[0], a + b), Lookup(0, 1, TABLE[0])(a), Lookup2D(TABLE)(a, b)]
    yield [look_up(TABLE[0], load_plane(np.full(arrays[0].shape, 255, dtype))) for dtype in TYPES]
    yield [gaussian(a, sigma, sigma) for sigma in (0.5, 3.5, 16)]
    tile = Tile.original(Photo(np.zeros((*arrays[0].shape, 3), np.uint8)))
    for wraps, step in product([False, True], [1, 7]):
        yield Map([arrays[0][::step, ::step]], wraps).at(tile)
    height, width = arrays[0].shape
    points = np.array([[-1, -1, 0], [2, 2, 1], [2, 2, 0], [0.5, 2 - 1e-15, 1], [0.5, 0.5, 1e-9], [0.5, 0, 1]])
    strokes = [BrushStroke(points * (width, height, size), 1, 0.5, size < 1) for size in (1e-30, 3, 1e4)]
    yield [Painting(strokes).over(a, tile), FilledPolygon(points[:, :2] * (width, height)).at(tile)]
    yield Sprites([(0, 0, np.dstack(arrays)), (0, 0, np.dstack(arrays)[:5, :5])]).over(tile, planes)
    for profile in profiles:
        yield profile.to_lab(planes)
        for gamut in ("fit", "clip"):
            yield profile.levels_from_lab(planes, TYPES[0], gamut)


def run_operations(arrays, profiles):
    height, width = shape = arrays[0].shape
    area = shape, range(height), range(width)
    for planes in results_of_operations(arrays, profiles):
        for dtype, wraps in zip(TYPES, [False, True, False], strict=True):
            outs = list(np.empty((len(planes), *shape), dtype))
            compile_store(planes, [dtype] * len(planes)).run(outs, *area, wraps)
    rows, weights = np.zeros((height, 1), np.int32), np.ones((height, 1), np.float32)
    compile_accumulate([load_plane(arrays[0])]).run([rows, weights, np.zeros((1, width), np.float32)], *area)


def run_recipes(profiles):
    sample = labedit.open("sample_images/gallery/dull.jpg")
    sample = Photo(sample.pixels[::4, ::4])
    photos = []
    for (height, width), profile in product(SHAPES, profiles):
        photos.append(Photo(random.integers(0, 256, (height, width, 3), np.uint8), profile))
    extreme = Photo(random.choice(EXTREMES[np.isfinite(EXTREMES) & (EXTREMES <= 1)], (40, 50, 3)))
    for name in sorted(set(recipes_in(SHIPPED_FOLDER)) - {"decrowd"}):
        recipe = Recipe.load(name).measured_on(sample)
        for photo in photos:
            recipe.apply(photo)
        with suppress(labedit.InputError):  # a step may refuse values that overflow
            recipe.apply(extreme)


def run_healing():
    for height, width in [*SHAPES, (9, 40), (75, 131)]:
        pixels = random.choice(np.float32([0, 1, 64]), (height, width, 3))
        for area in ([0, 0, 0.2, 0.3], [0.8, 0.6, 1, 1], [0.4, 0, 0.5, 1]):
            Recipe([{"op": "heal", "mask": {"rectangle": area}}]).apply(pixels)


def run_warps():
    """Resample with sharp turns, strong perspective and reduction, so that positions fall outside the source."""
    sources = [random.choice(EXTREMES, (*shape, BANDS)) for shape in [(6, 6), (40, 90)]]
    for source, scale in product(sources, [1, 1.01, 4]):
        lanczos = Filter.for_scale(scale)
        padded = np.pad(source, [(lanczos.radius,) * 2] * 2 + [(0, 0)])
        for matrix in (np.eye(3), np.zeros((3, 3)), *random.normal(0, 50, (3, 3, 3))):
            warp(padded, matrix, (3, 1100), lanczos, lanczos, True)


def run_press():
    for shape, press in product(
        SHAPES, [Press(icc_bytes(SRGB)), Press(bytes(pyvips.Image.profile_load("cmyk")))]
    ):
        press.convert(random.choice(np.uint8([0, 1, 128, 255]), (*shape, 3)), SRGB, TYPES[0])


def main():
    kernel.compiled = RecordingKernel(sys.argv[1])
    profiles = [SRGB, lut_profile()]
    run_operations([each.reshape(len(EXTREMES), -1) for each in np.meshgrid(*[EXTREMES] * 3)], profiles)
    for shape in SHAPES:
        run_operations(random.choice(EXTREMES, (3, *shape)), profiles)
    assert not kernel.compiled.unused, f"no test runs {sorted(kernel.compiled.unused.values())}"
    run_warps()
    run_press()
    run_recipes(profiles)
    run_healing()


if __name__ == "__main__":
    main()
