"""What brush strokes and a polygon add to the standard recipe."""

import numpy as np

from benchmarks.harness import Bench, target
from benchmarks.recipes import STANDARD, labedit
from labedit import Recipe
from labedit.steps import Curve

_STROKES, _POINTS = 200, 20


def strokes(radius: str, has_pressure: bool) -> dict[str, object]:
    """Return a mask of curved strokes, each about a fifth of the picture long; every tenth erases."""
    random = np.random.default_rng(0)

    def points() -> np.ndarray:
        heading = random.uniform(0, 2 * np.pi) + random.normal(0, 0.3, _POINTS).cumsum()
        path = random.random(2) + 0.01 * np.column_stack([np.cos(heading), np.sin(heading)]).cumsum(axis=0)
        pressure = np.sin(np.linspace(0.3, 2.8, _POINTS)).round(2)
        return np.column_stack([path.round(4), pressure]) if has_pressure else path.round(4)

    settings = {"radius": radius, "flow": 0.5}
    return {"strokes": [{"points": points(), "erase": n % 10 == 9, **settings} for n in range(_STROKES)]}


def run(bench: Bench) -> None:
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    outline = 0.5 + (0.35 + 0.1 * np.sin(9 * angles)) * np.array([np.cos(angles), np.sin(angles)])
    masks = {
        "200 strokes, radius 1%": strokes("1%", False),
        "200 strokes, radius 3%": strokes("3%", False),
        "200 strokes, radius 3%, with pressure": strokes("3%", True),
        "a polygon of 200 corners": {"polygon": outline.T.round(4)},
    }
    commands = {"the standard recipe": labedit(bench, STANDARD, bench.photo())}
    for number, (name, mask) in enumerate(masks.items()):
        dodge, path = Curve("L", [[0, 0], [50, 60], [100, 100]], mask=mask), bench.folder / f"{number}.toml"
        path.write_text(Recipe([*Recipe.load(STANDARD).steps, dodge]).to_toml())
        commands[f"and a curve through {name}"] = labedit(bench, path, bench.photo())
    alone, *drawn = bench.race("Strokes and polygons, 24 MP", commands).values()
    target("The slowest against the standard recipe", max(each.seconds for each in drawn) / alone.seconds, 2)
    target("Peak MB", max(each.megabytes for each in drawn), 300)
