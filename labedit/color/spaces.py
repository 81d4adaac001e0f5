"""The colour spaces. Each names a parent and two functions; every route between two spaces follows from that.

Lab is the root. `rgb` is the photo's own RGB, so its two functions are the profile's. docs/spaces.md has the sources.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labedit.color import chromaticity, cie, hsv
from labedit.color.cie import Array, Planes
from labedit.color.profiles import SRGB, MatrixProfile
from labedit.color.tone import LINEAR, REC_709_CURVE, SRGB_CURVE

Conversion = Callable[[Planes], Planes]


class Axis(NamedTuple):
    """One channel of a space, with its usual range. Values may leave the range."""

    name: str
    low: float = 0
    high: float = 1
    # Grey sits in the middle of an opponent axis, and at 0 on a chroma axis. A hue wraps round.
    role: Literal["amount", "opponent", "chroma", "hue"] = "amount"

    @property
    def span(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    def normalize(self, values: Array) -> Array:
        """Return the values scaled to 0 at its low end and 1 at its high end."""
        return values if (self.low, self.high) == (0, 1) else (values - self.low) / self.span


class Space(NamedTuple):
    name: str
    axes: tuple[Axis, ...]
    parent: str | None
    from_parent: Conversion
    to_parent: Conversion


_LIGHTNESS = Axis("L", 0, 100)
_HUE = Axis("h", 0, 360, "hue")
_SATURATION = Axis("s", role="chroma")
_RGB = (Axis("r"), Axis("g"), Axis("b"))
_CMY = (Axis("c"), Axis("m"), Axis("y"))


def _opponent(name: str, radius: float, middle: float = 0) -> Axis:
    return Axis(name, middle - radius, middle + radius, "opponent")


def _per_plane(change: Callable[[Array], Array]) -> Conversion:
    return lambda planes: [change(plane) for plane in planes]


def _polar(name: str, parent: str, lightness: Axis, max_chroma: float) -> Space:
    axes = (lightness, Axis("C", 0, max_chroma, "chroma"), _HUE)
    return Space(name, axes, parent, cie.to_polar, cie.from_polar)


def cie_spaces(white: Array) -> dict[str, Space]:
    """Return the spaces that are relative to a white, for this one."""

    def from_lab(name: str, axes: tuple[Axis, ...], *conversions: Callable[[Array, Planes], Planes]) -> Space:
        forward, backward = (partial(each, white) for each in conversions)
        return Space(name, axes, "lab", forward, backward)

    x, y = chromaticity.xy_of(white)
    xyz = tuple(Axis(name, 0, high) for name, high in zip("XYZ", white.tolist(), strict=True))
    xyy = (_opponent("x", 0.5, x), _opponent("y", 0.5, y), Axis("lum"))  # names ignore case, so not Y
    luv = (_LIGHTNESS, _opponent("u", 200), _opponent("v", 200))
    spaces = [
        Space("lab", (_LIGHTNESS, _opponent("a", 128), _opponent("b", 128)), None, list, list),
        _polar("lch", "lab", _LIGHTNESS, 150),
        from_lab("xyz", xyz, chromaticity.xyz_from_lab, chromaticity.lab_from_xyz),
        from_lab("xyy", xyy, chromaticity.xyy_from_lab, chromaticity.lab_from_xyy),
        from_lab("luv", luv, chromaticity.luv_from_lab, chromaticity.lab_from_luv),
        _polar("lchuv", "luv", _LIGHTNESS, 200),
    ]
    return {space.name: space for space in spaces}


def _luma_chroma(
    name: str,
    names: tuple[str, str, str],
    rows: ArrayLike,
    luma: tuple[float, float] = (0, 1),
    greys: tuple[float, float] = (0, 0),
    parent: str = "rgb",
) -> Space:
    """Return a space of a weighted mean, which runs over `luma`, and two differences, which are `greys` for grey."""
    matrix = np.array(rows, float)
    black, white = luma
    matrix[:, 1] += [1, 0, 0] - matrix.sum(axis=1)  # printed rows are rounded, which would tint grey
    radii = (np.abs(matrix[1:]).sum(axis=1) / 2).tolist()
    axes = (Axis(names[0], black, white), *map(_opponent, names[1:], radii, greys))
    offsets = black, axes[1].middle, axes[2].middle
    inverse = np.linalg.inv(matrix)[:, 1:].tolist()
    matrix[0] *= white - black

    def forward(planes: Planes) -> Planes:
        mixed = cie.apply_matrix(matrix, planes)
        return [plane + offset for plane, offset in zip(mixed, offsets, strict=True)]

    def backward(planes: Planes) -> Planes:
        mean, first, second = (plane - offset for plane, offset in zip(planes, offsets, strict=True))
        mean = mean / (white - black)
        return [mean + (first * row[0] + second * row[1]) for row in inverse]

    return Space(name, axes, parent, forward, backward)


def _with_encoding(encode: Conversion, decode: Conversion, space: Space) -> Space:
    """Return the space, applied to its parent's values once they are encoded."""
    return space._replace(
        from_parent=lambda planes: space.from_parent(encode(planes)),
        to_parent=lambda planes: decode(space.to_parent(planes)),
    )


def _video_spaces() -> list[Space]:
    luma = np.array([0.299, 0.587, 0.114])  # Rec. 601
    blue, red = np.array([0, 0, 1]) - luma, np.array([1, 0, 0]) - luma
    u, v = 0.492111 * blue, 0.877283 * red
    sine, cosine = np.sin(np.radians(33)), np.cos(np.radians(33))
    cb, cr = blue / 1.772, red / 1.402
    ycbcr = ("y", "cb", "cr")
    center = (128 / 255, 128 / 255)
    studio = [luma, cb * 224 / 255, cr * 224 / 255]
    ycc_rows, ycc_greys = [luma, blue * 111.40 / 255, red * 135.64 / 255], (156 / 255, 137 / 255)
    photoycc = _luma_chroma("photoycc", ("y", "c1", "c2"), ycc_rows, (0, 1 / 1.402), ycc_greys, "linear")
    return [
        _luma_chroma("yiq", ("y", "i", "q"), [luma, cosine * v - sine * u, sine * v + cosine * u]),
        _luma_chroma("yuv", ("y", "u", "v"), [luma, u, v]),
        _luma_chroma("ycbcr", ycbcr, [luma, cb, cr], greys=center),
        _luma_chroma("ycbcr-studio", ycbcr, studio, luma=(16 / 255, 235 / 255), greys=center),
        _with_encoding(_per_plane(REC_709_CURVE.from_linear), _per_plane(REC_709_CURVE.to_linear), photoycc),
    ]


def _ohta(name: str, names: tuple[str, str, str], green_divisor: float) -> Space:
    return _luma_chroma(name, names, [[1 / 3] * 3, [1 / 2, 0, -1 / 2], np.array([-1, 2, -1]) / green_divisor])


def _oklab() -> Space:
    cones = [
        [0.4122214708, 0.5363325363, 0.0514459929],
        [0.2119034982, 0.6806995451, 0.1073969566],
        [0.0883024619, 0.2817188376, 0.6299787005],
    ]
    to_cones = cones / np.sum(cones, axis=1, keepdims=True)
    from_cones = np.linalg.inv(to_cones)
    rows = [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
    axes = Axis("L"), _opponent("a", 0.4), _opponent("b", 0.4)
    return _with_encoding(
        lambda linear: [np.cbrt(cone) for cone in cie.apply_matrix(to_cones, linear)],
        lambda roots: cie.apply_matrix(from_cones, [root * root * root for root in roots]),
        _luma_chroma("oklab", ("L", "a", "b"), rows, parent="linear")._replace(axes=axes),
    )


def _cie_rgb() -> Space:
    to_xyz = np.array([[0.49, 0.31, 0.20], [0.17697, 0.81240, 0.01063], [0, 0.01, 0.99]])
    matrix = cie.adaptation(np.ones(3), cie.D50) @ to_xyz
    profile = MatrixProfile(name="CIE RGB", matrix=matrix, curves=(LINEAR,) * 3)
    axes = tuple(Axis(name, -0.1, 1.1) for name in "rgb")  # sRGB's blue and yellow lie beyond 0 to 1
    return Space("cie-rgb", axes, "lab", profile.linear_from_lab, profile.lab_from_linear)


_COMPLEMENT = _per_plane(lambda plane: 1 - plane)

SPACES = cie_spaces(cie.D50) | {
    space.name: space
    for space in [
        _oklab(),
        _polar("oklch", "oklab", Axis("L"), 0.4),
        Space("rgb", _RGB, "lab", SRGB.from_lab, SRGB.to_lab),
        Space("srgb", _RGB, "linear", _per_plane(SRGB_CURVE.from_linear), _per_plane(SRGB_CURVE.to_linear)),
        Space("linear", _RGB, "lab", SRGB.linear_from_lab, SRGB.lab_from_linear),
        _cie_rgb(),
        Space("hsv", (_HUE, _SATURATION, Axis("v")), "rgb", hsv.hsv_from_rgb, hsv.rgb_from_hsv),
        Space("hsl", (_HUE, _SATURATION, Axis("l")), "rgb", hsv.hsl_from_rgb, hsv.rgb_from_hsl),
        Space("hsi", (_HUE, _SATURATION, Axis("i")), "rgb", hsv.hsi_from_rgb, hsv.rgb_from_hsi),
        Space("cmy", _CMY, "rgb", _COMPLEMENT, _COMPLEMENT),
        Space("cmyk", (*_CMY, Axis("k")), "rgb", hsv.cmyk_from_rgb, hsv.rgb_from_cmyk),
        *_video_spaces(),
        _ohta("i1i2i3", ("i1", "i2", "i3"), 4),
        _ohta("opponent", ("o1", "o2", "o3"), 2 * 3**0.5),
    ]
}
