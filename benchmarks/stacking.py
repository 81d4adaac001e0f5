"""How empty de-crowding leaves a scene, beside the plain median and earlier releases.

The real bursts, scenes and pedestrians are looked for under LABEDIT_TEST_DATA.
"""

import os
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import cv2
import numpy as np

import labedit
from benchmarks.harness import ROOT, Bench, target
from benchmarks.stacking_measures import (
    distance_from_one_frame,
    ghost_area,
    ghosts,
    left_area,
    never_clear,
    plain_median,
)
from benchmarks.stacking_rivals import Rivals, clip_frames
from benchmarks.stacking_scenes import (
    Sprite,
    cut_out_pedestrians,
    standing_pedestrians,
    waiting_pedestrians,
    walking_crowd,
    with_passers,
    write_clip,
)
from benchmarks.stacking_shufflers import shufflers
from sample_images.make_burst import burst

DATA = Path(os.environ.get("LABEDIT_TEST_DATA", "no real data"))
SAMPLES = [ROOT / "sample_images" / name for name in ("rocket.jpg", "coffee.jpg")]
MOST_GHOSTS = {  # in percent
    "fixed_cars_truth": 0.236,
    "fixed_lingering_truth": 0.055,
    "fixed_board_truth": 0.068,
    "fixed_people_leaves_truth": 0.051,
    "fixed_leaves_truth": 0.647,
}
# Nothing was tuned on these seeds, on the last four scenes, or on every second pedestrian.
SEED = 1000
SCENES = (
    "lake_mountains.jpg",
    "night_arch_noisy.jpg",
    "green_cast_path.png",
    "wren_pale_rock.jpg",
    "dune_sky.jpg",
    "sunset_sky.jpg",
)


def run(bench: Bench) -> None:
    rivals = Rivals(bench.folder)
    if not DATA.is_dir():
        print("\nOnly drawn people are tried, since LABEDIT_TEST_DATA does not name the real data.")
    paths = [DATA / "photos" / name for name in SCENES] if DATA.is_dir() else SAMPLES
    scenes = {path.stem: _scene(path) for path in paths}
    sprites = cut_out_pedestrians(DATA / "masks" / "people")[1::2]
    crowds(rivals, scenes)
    whole_people(rivals)
    if DATA.is_dir():
        among_passers(rivals, scenes, sprites)
        standing_people(rivals, scenes, sprites)
        real_bursts(rivals)
        clips(rivals, scenes, sprites)
        doubt()
        subset_ghosts(DATA / "bursts")


def _ghost_table(
    rivals: Rivals, title: str, bursts: dict[str, tuple[list[np.ndarray], np.ndarray]]
) -> np.ndarray:
    """Print and return the ghost areas: a row for each burst, from the median's to ours."""
    rivals.heading(f"{title}: ghost area, in percent", "never clear")
    floors = [never_clear(*each) for each in bursts.values()]
    areas = np.array(
        [
            rivals.row(name, frames, partial(ghost_area, truth=truth), floor)
            for (name, (frames, truth)), floor in zip(bursts.items(), floors, strict=True)
        ]
    )
    print(f"| mean | {' | '.join(f'{each:.3f}' for each in (*areas.mean(axis=0), np.mean(floors)))} |\n")
    return areas


def crowds(rivals: Rivals, scenes: dict[str, np.ndarray]) -> None:
    kinds: dict[str, Callable] = {
        "A crowd of 40 who walk": walking_crowd,
        "A crowd that covers half the ground": partial(burst, cover=0.5),
    }
    for title, make in kinds.items():
        bursts = {
            name: (list(make(scene, SEED + n)), scene) for n, (name, scene) in enumerate(scenes.items())
        }
        median, *_, ours = _ghost_table(rivals, title, bursts).T
        target("Ghost area over the median's, worst burst", (ours / median).max(), 0.1)
    shaken = [
        ghost_area(_consensus(list(burst(scene, SEED + n, cover=0.5, shaken=True))), scene)
        for n, scene in enumerate(scenes.values())
    ]
    target("The same with a shaken camera", (shaken / median).max(), 0.1)


def standing_people(rivals: Rivals, scenes: dict[str, np.ndarray], sprites: list[Sprite]) -> None:
    for blocking, others in ((False, "leave their spots clear"), (True, "pass anywhere")):
        bursts = {
            f"{name}, {seed}": (
                standing_pedestrians(scene, sprites, SEED + 2 * n + seed, blocking=blocking),
                scene,
            )
            for (n, (name, scene)), seed in product(enumerate(scenes.items()), (0, 1))
        }
        areas = _ghost_table(rivals, f"Five real pedestrians stand, and others {others}", bursts)
        target("Mean ghost area", areas[:, -1].mean(), 0.2)
        added = [
            ghosts(_consensus(each), scene) & ~ghosts(plain_median(each), scene)
            for each, scene in bursts.values()
        ]
        print(f"- Of that, where the median is clear: {100 * np.mean([each.mean() for each in added]):.3f}")


def real_bursts(rivals: Rivals) -> None:
    bursts = {name: _true_burst(DATA / "bursts" / name) for name in MOST_GHOSTS}
    areas = _ghost_table(rivals, "Real bursts", bursts)[:, -1]
    for (name, most), area in zip(MOST_GHOSTS.items(), areas, strict=True):
        target(f"Ghost area, {name}", area, most)


def clips(rivals: Rivals, scenes: dict[str, np.ndarray], sprites: list[Sprite]) -> None:
    rivals.heading("Real clips: area that under a fifth of the frames resemble, in percent")
    night, day = (
        rivals.row(path.stem, path, partial(left_area, frames=clip_frames(path, size=(480, 270))))
        for path in (DATA / "bursts" / f"fixed_{name}.mp4" for name in ("night_traffic", "level_crossing"))
    )
    print()
    target("Left at night", night[-1], 1)
    target("Left by day", day[-1], day[0] / 3)
    rivals.heading("Clips in which real pedestrians wait: ghost area, in percent")
    areas = []
    for n, (name, scene) in enumerate(scenes.items()):
        path = write_clip(rivals.folder / "clip.mp4", waiting_pedestrians(scene, SEED + n, sprites=sprites))
        areas.append(rivals.row(name, path, partial(ghost_area, truth=scene)))
    median, *_, ours = np.array(areas).T
    print()
    target("Ghost area over the median's, worst clip", (ours / median).max(), 0.333)


def doubt() -> None:
    print("\n### Ghost area and doubt on real bursts, in percent\n")
    print("Three and five evenly spaced frames are too few on purpose.\n")
    print("| burst | frames | ghosts | in doubt | ghosts in the map |\n|---|---|---|---|---|")
    rows = []
    for name in MOST_GHOSTS:
        frames, truth = _true_burst(DATA / "bursts" / name)
        for some in [frames, *(frames[1 :: len(frames) // count][:count] for count in (5, 3))]:
            result = labedit.stack(some, crop=False, doubt_map=True)
            wrong, is_doubted = ghosts(result.pixels, truth), result.doubt_map.pixels[..., 0] > 127
            rows.append(100 * np.array([wrong.mean(), result.doubt, (wrong & is_doubted).mean()]))
            print(f"| {name} | {len(some)} | {' | '.join(f'{each:.3f}' for each in rows[-1])} |", flush=True)
    print()
    area, doubted, mapped = np.array(rows).T
    target("Doubt's distance from the ghost area, worst whole burst", np.abs(doubted - area)[::3].max(), 1)
    target("Ghost area beyond the doubt, worst row", (area - doubted).max(), 2)
    print(f"- Their correlation, all rows: {np.corrcoef(area, doubted)[0, 1]:.2f}")
    target("The share of all ghosts that the maps miss", 1 - mapped.sum() / area.sum(), 0.25)


def subset_ghosts(bursts: Path, subsets: int = 8) -> None:
    print("\n### Ghost area on parts of real bursts, in percent\n")
    print("Subsets are seeded, show each spot twice, and leave the median at least 1% of ghosts.\n")
    print("| burst | frames | median | consensus | ratio |\n|---|---|---|---|---|")
    worst = dict.fromkeys(("fixed_cars_truth", "fixed_lingering_truth"), 0.0)
    for name in worst:
        frames, truth = _true_burst(bursts / name)
        for chosen in _subsets(frames, truth, subsets):
            some = [frames[number] for number in chosen]
            median, ours = (ghost_area(each, truth) for each in (plain_median(some), _consensus(some)))
            worst[name] = max(worst[name], ours / median)
            numbers = " ".join(str(number + 1) for number in chosen)
            print(f"| {name} | {numbers} | {median:.2f} | {ours:.3f} | {ours / median:.3f} |", flush=True)
    print()
    for name, ratio in worst.items():
        target(f"Ghost area over the median's, {name}, worst subset", ratio, 0.1)


def _true_burst(folder: Path) -> tuple[list[np.ndarray], np.ndarray]:
    """Read the frames and the truth as stored, whatever their colour tags say: the limits were set on those values."""
    paths = [*sorted(folder.glob("frame_*")), folder / "background.png"]
    *frames, truth = (labedit.open(path).pixels for path in paths)
    return frames, truth


def _subsets(frames: list[np.ndarray], truth: np.ndarray, count: int) -> Iterator[list[int]]:
    """Yield seeded subsets in which each spot is seen twice, and the median leaves a ghost to take a tenth of."""
    hidden = np.array(
        [
            cv2.morphologyEx(ghosts(frame, truth).view(np.uint8), cv2.MORPH_OPEN, np.ones((7, 7)))
            for frame in frames
        ]
    )
    rng, found = np.random.default_rng(0), []
    while len(found) < count:
        chosen = sorted(rng.permutation(len(frames))[: rng.integers(3, len(frames) - 2)].tolist())
        is_seen = np.mean(len(chosen) - hidden[chosen].sum(axis=0) < 2) < 0.0005
        if (
            is_seen
            and chosen not in found
            and ghost_area(plain_median([frames[n] for n in chosen]), truth) > 1
        ):
            found.append(chosen)
            yield chosen


def whole_people(rivals: Rivals) -> None:
    rivals.heading(
        "People who shuffle on the spot: the worst one's distance from any single frame, in percent"
    )
    bursts = {
        f"{path.stem}, swaying {sway:.0%}": shufflers(cv2.resize(srgb(path), (900, 400)), SEED + n, sway=sway)
        for n, (path, sway) in enumerate(product(SAMPLES, (0, 0.02, 0.04)))
    }
    if DATA.is_dir():
        frames = [srgb(path) for path in sorted((DATA / "bursts" / "synthetic_shuffling").glob("frame_*"))]
        bursts["synthetic_shuffling"] = frames, [np.s_[:, left : left + 300] for left in range(0, 1200, 300)]

    ours = [rivals.row(name, each[0], partial(_worst_person, *each))[-1] for name, each in bursts.items()]
    print()
    target("The furthest of all", max(ours), 1)


def among_passers(rivals: Rivals, scenes: dict[str, np.ndarray], sprites: list[Sprite]) -> None:
    rivals.heading("The same while others pass in front: the distance from any frame without those others")
    for n, (name, scene) in enumerate(scenes.items()):
        frames, people = shufflers(scene, SEED + n, people=2)
        rivals.row(name, with_passers(frames, sprites, SEED + n), partial(_worst_person, frames, people))


def _worst_person(frames: list[np.ndarray], people: list[tuple[slice, slice]], picture: np.ndarray) -> float:
    return max(distance_from_one_frame(picture, frames, person) for person in people)


def _scene(path: Path) -> np.ndarray:
    """Return a photo at about 0.3 megapixels, with even sides so that it can be filmed."""
    photo = srgb(path)
    size = [2 * round(side * (75_000 / photo[..., 0].size) ** 0.5) for side in photo.shape[1::-1]]
    return cv2.resize(photo, size, interpolation=cv2.INTER_AREA)


def _consensus(frames: list[np.ndarray]) -> np.ndarray:
    return labedit.stack(frames, crop=False).pixels  # uncropped, to lie over the truth


def srgb(path: Path) -> np.ndarray:
    return labedit.Recipe().apply(path, profile="srgb", depth=8).pixels
