"""Colour distribution plots. Each takes matplotlib axes, and Lab colours shaped (3, pixels)."""

from collections.abc import Iterator
from typing import Any, Literal, cast

import numpy as np
from matplotlib.lines import Line2D

from labedit.color.cie import D65_XY, Array
from labedit.color.conversion import convert, convert_planes
from labedit.color.gamut import gamut_excess
from labedit.color.icc import standard_match
from labedit.color.profiles import ADOBE, P3, PROPHOTO, SRGB, MatrixProfile, Profile
from labedit.color.science import colour_science
from labedit.errors import unknown_name_error
from labedit.tools.analysis.notation import spectral_locus
from labedit.tools.analysis.pixels import lab_to_srgb

Diagram = Literal["xy", "uv"]  # CIE 1931 xy, or CIE 1976 u'v'

_GAMUTS = {SRGB: "-", P3: "--", ADOBE: "-.", PROPHOTO: ":"}
_BACKGROUND = "0.88"  # shows both white and black dots
_MARKED_WAVELENGTHS = {
    "xy": (460, 480, 490, 500, 520, 540, 560, 580, 600, 620),
    "uv": (440, 470, 480, 490, 500, 520, 560, 580, 600, 620),
}
_NEAR_LIGHTNESS = 5
_MACADAM_SCALE = 10


def find_diagram(name: str) -> Diagram:
    key = name.lower().replace("'", "")
    if key not in _MARKED_WAVELENGTHS:
        raise unknown_name_error("diagram", key, _MARKED_WAVELENGTHS)
    return cast(Diagram, key)


def _scatter(axes: Any, coordinates: Any, lab: Array, **style: Any) -> None:
    axes.scatter(*coordinates, c=lab_to_srgb(lab), s=5, linewidths=0, rasterized=True, **style)


def _ab_plane(axes: Any, lab: Array, limit: float, title: str) -> None:
    axes.set(title=title, xlabel="a (green to magenta)", ylabel="b (blue to yellow)", facecolor=_BACKGROUND)
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal")
    for draw in (axes.axhline, axes.axvline):
        draw(0, color="0.45", linewidth=0.6)
    _scatter(axes, lab[1:], lab)


def _gamut_lines(own: Profile) -> Iterator[tuple[MatrixProfile, str, str, Any]]:
    """Yield the standard profiles and the picture's own, each with its line's label, colour and dashes."""
    own = standard_match(own) or own
    for profile, dashes in _GAMUTS.items():
        if profile is own:
            yield profile, f"{profile.name} (picture's)", "crimson", dashes
        else:
            yield profile, profile.name, "0.2", dashes
    if isinstance(own, MatrixProfile) and own.model == "rgb" and own not in _GAMUTS:
        yield own, "picture's profile", "crimson", "-"


def ab_scatter(axes: Any, lab: Array) -> None:
    _ab_plane(axes, lab, max(10, 1.08 * float(np.abs(lab[1:]).max())), "a against b")


def rgb_cloud(axes: Any, lab: Array, profile: Profile) -> None:
    _scatter(axes, np.clip(convert_planes(list(lab), "lab", "rgb", profile), 0, 1), lab, depthshade=False)
    axes.plot([0, 1], [0, 1], [0, 1], color="0.2", linewidth=0.8, zorder=5)
    axes.set(title="RGB cloud, with the grey axis", xlabel="R", ylabel="G", zlabel="B")
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set(ticks=[0.5, 1] if axis is axes.yaxis else [0, 0.5, 1], pane_color=_BACKGROUND)
    axes.set(xlim=(0, 1), ylim=(0, 1), zlim=(0, 1))
    axes.set_box_aspect((1, 1, 1), zoom=0.88)


def gamut_slice(axes: Any, lab: Array, profile: Profile, lightness: float) -> None:
    near = lab[:, np.abs(lab[0] - lightness) <= _NEAR_LIGHTNESS]
    _ab_plane(axes, near, 150, f"gamuts at L = {lightness:g}, and colours within {_NEAR_LIGHTNESS} of it")
    a, b = np.meshgrid(*[np.linspace(-150, 150, 401)] * 2)
    lines = []
    for each, label, color, dashes in _gamut_lines(profile):
        outside = gamut_excess(each.linear_from_lab([np.full_like(a, lightness), a, b]))
        if outside.min() < 0:
            axes.contour(a, b, outside, [0], colors=color, linestyles=dashes, linewidths=1)
        lines.append(Line2D([], [], label=label, linewidth=1, color=color, linestyle=dashes))
    axes.legend(handles=lines, loc="lower left", fontsize=8)


def _project(xy: Any, kind: Diagram) -> Array:
    """Convert xy, shaped (..., 2), to the diagram's two coordinates."""
    x, y = np.moveaxis(np.asarray(xy), -1, 0)
    return np.array([x, y]) if kind == "xy" else np.array([4 * x, 9 * y]) / (12 * y - 2 * x + 3)


def chromaticities(axes: Any, lab: Array, profile: Profile, kind: Diagram) -> None:
    """Plot a chromaticity diagram, adapted to D65 so that the standard gamuts have their published primaries."""

    def project(colors: Any) -> Array:
        return _project(convert(np.transpose(colors), "lab", "xyy", to_white="D65")[:, :2], kind)

    lit = lab[:, lab[0] > 3]  # near black, chromaticity is noise
    _scatter(axes, project(lit), lit)
    for each, label, color, dashes in _gamut_lines(profile):
        corners = each.lab_from_linear(list(np.eye(3)[:, [0, 1, 2, 0]]))
        axes.plot(*project(corners), label=label, linewidth=1, color=color, linestyle=dashes)
    axes.plot(*_project(D65_XY, kind), "k+", label="white (D65)")
    if kind == "xy":
        axes.set(title="CIE 1931 xy", xlabel="x", ylabel="y", xlim=(-0.1, 0.9), ylim=(-0.06, 0.94))
    else:
        axes.set(title="CIE 1976 u'v'", xlabel="u'", ylabel="v'", xlim=(-0.07, 0.68), ylim=(-0.07, 0.68))
    axes.set(aspect="equal", facecolor=_BACKGROUND)


def add_locus(axes: Any, kind: Diagram) -> None:
    wavelengths, xy = spectral_locus(2, "the spectral locus")
    points = _project(xy, kind)
    axes.fill(*points, facecolor="0.95", edgecolor="black", zorder=0, label="spectral locus (nm)")
    style = {"textcoords": "offset points", "ha": "center", "va": "center", "fontsize": 8}
    for n in np.searchsorted(wavelengths, _MARKED_WAVELENGTHS[kind]):
        along = points[:, n + 1] - points[:, n - 1]
        outward = np.array([-along[1], along[0]]) / np.hypot(*along)
        axes.plot(*points[:, n], "k.", markersize=4)
        axes.annotate(f"{wavelengths[n]:g}", points[:, n], outward * [14, 9], **style)


def add_macadam(axes: Any, kind: Diagram) -> None:
    """Draw MacAdam's 25 ellipses, enlarged as is customary."""
    with colour_science("drawing MacAdam's ellipses") as colour:
        x, y, long, short, degrees = colour.models.DATA_MACADAM_1942_ELLIPSES[:, :5].T[..., None]
    circle = np.linspace(0, 2 * np.pi, 61)
    shape = (long * np.cos(circle) + 1j * short * np.sin(circle)) * np.exp(1j * np.radians(degrees))
    outline = x + 1j * y + shape * _MACADAM_SCALE / 1000
    first, second = _project(np.stack([outline.real, outline.imag], axis=-1), kind)
    lines = axes.plot(first.T, second.T, color="navy", linewidth=0.7)
    lines[0].set_label(f"MacAdam's ellipses x {_MACADAM_SCALE}")
