"""Saying in words what a step does to colours, and which colours a picture shows."""

from collections import defaultdict

import numpy as np

from labedit.color.cie import Array, from_polar, to_polar
from labedit.color.curves import hue_difference
from labedit.learning.samples import WHITE

# Each family's usual L, chroma and hue, and the word for a tint towards it.
_FAMILIES = {
    "reds": (48, 50, 30, "red"),
    "oranges": (65, 30, 58, "orange"),
    "yellows": (80, 50, 92, "yellow"),
    "greens": (52, 38, 130, "green"),
    "cyans": (65, 28, 205, "teal"),
    "blues": (52, 35, 268, "blue"),
    "purples": (42, 40, 315, "purple"),
    "pinks": (60, 38, 355, "magenta"),
}
_GREYS = {"blacks": 3, "shadows": 22, "mid-tones": 50, "highlights": 80, "whites": 98}
_HUES = np.array([hue for _, _, hue, _ in _FAMILIES.values()])
_TINTS = [tint for *_, tint in _FAMILIES.values()]
_MOST_CLAUSES = 4
_SEEN = 0.001  # of a picture

TONES_AND_HUES = (*_GREYS, *_FAMILIES)
_LCH = [(level, 0, 0) for level in _GREYS.values()] + [each[:3] for each in _FAMILIES.values()]
PROBES = np.array(from_polar(list(np.array(_LCH, float).T)))  # one Lab colour for each of those names


def colors_seen(lab: Array) -> frozenset[str]:
    """Return the names of the tones and hues that cover some of a picture, whose Lab is shaped (3, pixels)."""
    lightness, chroma, hue = to_polar(list(lab))
    tones = np.abs(lightness[:, None] - list(_GREYS.values())).argmin(axis=1)
    tones[(tones == len(_GREYS) - 1) & ((lightness <= WHITE) | (chroma >= 8))] -= 1
    hues = len(_GREYS) + _nearest_family(hue[chroma > 14])
    counts = np.bincount(np.concatenate([tones, hues]), minlength=len(TONES_AND_HUES))
    return frozenset(
        name for name, count in zip(TONES_AND_HUES, counts, strict=True) if count > _SEEN * len(hue)
    )


def describe_change(after: Array, arriving: Array) -> str:
    """Return a sentence on a step's largest changes, from what it makes of `PROBES`.

    `arriving` is what the earlier steps make of them. Where that is one tint, no hues are spoken of.
    """
    before, has_hues = PROBES, np.ptp(arriving[1:, len(_GREYS) :], axis=1).max() > 22
    changes: dict[str, dict[str, float]] = defaultdict(dict)  # by what happens, the size for each name
    old, new = (np.array(to_polar(list(each))).T for each in (before, after))
    for name, (level, chroma, hue), changed, shift in zip(
        TONES_AND_HUES, old, new, (after - before).T, strict=True
    ):
        lighter = changed[0] - level
        sizes = {
            "get lighter" if lighter > 0 else "get darker": abs(lighter) * (1 if name in _GREYS else 0.5)
        }
        if name in _GREYS:
            tint = _TINTS[_nearest_family(np.degrees(np.arctan2(shift[2], shift[1])))]
            sizes[f"go {tint}"] = np.hypot(*shift[1:])
        elif not has_hues:
            continue
        elif changed[1] < 0.15 * chroma:
            sizes["go grey"] = chroma
        else:
            stronger, turn = changed[1] - chroma, hue_difference(changed[2] - hue)
            sizes["get stronger" if stronger > 0 else "get duller"] = abs(stronger) / (1 + 0.045 * chroma)
            towards = _TINTS[(list(_FAMILIES).index(name) + (1 if turn > 0 else -1)) % len(_TINTS)]
            sizes[f"turn towards {towards}"] = abs(np.radians(turn)) * min(chroma, changed[1]) / 2
        for verb, size in sizes.items():
            changes[verb][name] = size
    largest = max(size for sizes in changes.values() for size in sizes.values())
    clauses = []
    for verb, sizes in sorted(changes.items(), key=lambda item: -max(item[1].values()))[:_MOST_CLAUSES]:
        if names := [
            name for name, size in sizes.items() if size >= 0.45 * max(*sizes.values(), 0.8 * largest)
        ]:
            clauses.append(f"{_subject(names)} {verb}")
    sentence = "; ".join(clauses) + (", slightly." if largest < 1.5 else ".")
    return sentence[0].upper() + sentence[1:]


def join_names(names: list[str], last: str = "and") -> str:
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else names[0]


def _subject(names: list[str]) -> str:
    """Name the tones, since colours follow them; or else the hues."""
    tones = [name for name in names if name in _GREYS]
    if len(tones) > 3:
        return "all tones" if len(tones) == len(_GREYS) else "most tones"
    if not tones and len(names) > 4:
        return "colours" if len(names) > 6 else "most colours"
    return join_names(tones or names)


def _nearest_family(hue: Array) -> Array:
    return np.abs(hue_difference(np.asarray(hue)[..., None] - _HUES)).argmin(axis=-1)
