"""Rendering aligned bursts with passers-by, with the right answer for each cell of each frame.

Beside the passers-by, frames differ in all the ways that are not foreground: noise, compression, blur, light,
wind and parallax.
"""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from fitting.occluders import Occluder
from labedit.color.profiles import SRGB
from labedit.stacking.appearance import Appearance, by_cell, noise_level
from labedit.stacking.evidence import ONE, gather_evidence

SIDE = 256  # pixels
_STAYS = 0.1  # the share of someone on one spot that must hide the scene in every frame for them to stay
_PASSER_STAYS = 0.55  # the same for anyone else, who is one of many to hide it
_SPOILT = 0.12  # the share of bursts with a frame that is blurred or blocked


def scene_photos(data: Path) -> list[np.ndarray]:
    paths = sorted([*data.glob("snapshots/*.jpg"), *data.glob("finished/*.jpg")])
    return [cv2.imread(str(path))[..., ::-1].copy() for path in paths]


@dataclass
class _Visit:
    occluder: Occluder
    places: np.ndarray  # of the feet in each frame; NaN when absent
    change: float  # of pose between frames


def example(photos: list[np.ndarray], seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return one burst's features, similarities and answers, as signed bytes in which 127 is 1."""
    random = np.random.default_rng(seed)
    frames, covers, answers = burst(photos, random)
    appearances = [Appearance.of(frame, SRGB) for frame in frames]
    evidence = gather_evidence(appearances, covers, noise_level(appearances) * random.uniform(0.9, 1.25))
    return evidence.features, evidence.similarities, np.rint(ONE * answers).astype(np.int8)


def burst(photos, random):
    """Return the frames, the cells that each shows, and for each cell the planes of `Foreground`."""
    count = int(
        random.choice(
            [2, 3, 4, 5, 6, 7, 9, 10, 12, 15, 20], p=np.array([1, 4, 3, 5, 4, 4, 7, 4, 5, 3, 2]) / 42
        )
    )
    scene, is_night = _scene(photos, random), random.random() < 0.17
    dimming = random.uniform(0.5, 1) if is_night else 1
    if is_night:
        scene = (
            255
            * (scene / 255) ** float(random.uniform(1.3, 2.5))
            * random.uniform(0.6, 1, 3).astype(np.float32)
        )
    visits = _visits(count, photos, scene, random, is_night)
    lamps = random.uniform([0.7, 0.3, 0.1], [1, 0.9, 0.8]) if is_night and random.random() < 0.6 else None
    shadow = (
        random.uniform(0.1, 0.6) * (random.random() < 0.6),
        random.uniform(-1.2, 1.2),
        random.uniform(0.08, 0.3),
        random.uniform(0.08, 0.35) * (random.random() < 0.2),  # the soft kind, as on a wall indoors
    )
    has_lights = random.random() < (0.6 if is_night else 0.15)
    gloss = np.exp(random.uniform(0, 0.35) * _smooth_noise(random.choice([32, 96]), 1, random)) * scene
    frames, changes, owners, shaded = [], [], [], []
    spoilt = random.permutation(count)[: 1 + count // 6] if count > 2 and random.random() < _SPOILT else ()
    for number, ground in enumerate(_moving(scene, count, photos, random)):
        frame = (
            _lit(ground, gloss, is_night, random) if has_lights and random.random() < 0.75 else ground.copy()
        )
        owner, shade = _paste(frame, visits, number, shadow, dimming)
        if lamps is not None:
            _add_headlights(frame, owner, visits, number, lamps, gloss)
        if number in spoilt:
            owner[_spoil(frame, random)] = len(visits) + 1
        frames.append(frame), owners.append(owner), shaded.append(shade)
        changes.append(
            by_cell((cv2.transform(cv2.absdiff(frame, ground), np.ones((1, 3))) / 40 - 0.3).clip(0, 1))
        )
    owners, shaded = np.array(owners), np.array(shaded)
    stays = _staying(owners, visits)
    things = [by_cell(np.float32(each > 0)) for each in owners]
    staying = [
        by_cell(np.float32(own[each]))
        for own, each in zip(stays, np.where(owners > 0, owners, shaded), strict=True)
    ]
    answers = (3 * np.stack([things, staying, changes], axis=-1)).clip(0, 1)
    return _photographed(frames, random), _covers(count, answers.shape[1], random), answers


def _staying(owners, visits):
    """Return, for each frame and visit, whether so much of it lies where no frame is clear that it must stay."""
    hidden, count = (owners > 0).all(axis=0), len(visits) + 2  # the last is what spoils a frame
    areas, never_clear = (
        np.array([np.bincount(each[where], minlength=count) for each in owners])
        for where in (hidden | True, hidden)
    )
    stays = never_clear > _PASSER_STAYS * areas
    for number, visit in enumerate(visits, 1):
        if np.isfinite(visit.places).all() and np.ptp(visit.places[:, 0]) < visit.occluder.width / 3:
            stays[:, number] = never_clear[:, number].sum() > _STAYS * areas[:, number].sum()
    return stays


def _scene(photos, random):
    """A part of a photo, or a mosaic of parts, which is as busy as a street."""

    def part(least_zoom):
        photo = max(
            (photos[n] for n in random.integers(len(photos), size=2)), key=len
        )  # larger ones more often
        side = min(int(SIDE * np.exp(random.uniform(np.log(least_zoom), np.log(2.5)))), *photo.shape[:2])
        top, left = (random.integers(each - side + 1) for each in photo.shape[:2])
        method = cv2.INTER_AREA if side > SIDE else cv2.INTER_LINEAR
        found = cv2.resize(photo[top : top + side, left : left + side], (SIDE, SIDE), interpolation=method)
        return found[:, :: random.choice([-1, 1])].astype(np.float32)

    scene = part(0.4) if random.random() < 0.5 else _plain_ground(part(0.4), random)
    for _ in range(random.choice([0, 1, 4], p=[0.65, 0.23, 0.12])):
        corners = random.integers(-SIDE // 2, SIDE * 3 // 2, (4, 2)).astype(np.int32)
        inside = cv2.fillConvexPoly(np.zeros((SIDE, SIDE), np.uint8), cv2.convexHull(corners), 1)
        cv2.copyTo(part(1) if random.random() < 0.5 else _plain_ground(part(1), random), inside, scene)
    for _ in range(random.choice([0, 1, 3], p=[0.7, 0.2, 0.1])):  # statues and parked cars
        still = Occluder(
            random.choice(["person", "vehicle", "board"]), random.uniform(20, 110), photos, scene, random
        )
        _over(scene, still.sprite(0), random.uniform(0, SIDE, 2))
    return scene


def _plain_ground(pattern, random):
    """A road, a floor or a wall: one colour, with faint marks, grain and a few lines."""
    colour = random.uniform(35, 215) + random.normal(0, random.choice([3, 10, 30]), 3)
    marks = (pattern[..., 1:2] - pattern.mean()) * random.choice([0, 0.04, 0.12, 0.3])
    grain = _smooth_noise(random.choice([48, 128, 256]), 1, random) * random.choice([0, 1, 3, 7])
    ground = np.float32(colour * (1 + random.uniform(0, 0.12) * _smooth_noise(3, 1, random)) + marks + grain)
    for _ in range(random.choice([0, 0, 2, 7])):
        start, end = random.integers(-SIDE // 2, SIDE * 3 // 2, (2, 2)).tolist()
        cv2.line(ground, start, end, (colour * random.uniform(0.5, 1.7)).tolist(), random.integers(1, 6))
    return cv2.GaussianBlur(ground, (0, 0), 0.7).clip(0, 255)


def _visits(count, photos, scene, random, is_night):
    shares = [0.5, 0.42, 0.04, 0.04] if is_night else [0.7, 0.1, 0.12, 0.08]
    kind = random.choice(["person", "vehicle", "leaves", "board"], p=shares)
    size = np.exp(random.uniform(np.log(20), np.log(480))) * {"vehicle": 0.45, "board": 0.8}.get(kind, 1)
    cover = random.choice([0, 0.05, 0.15, 0.35, 0.6, 1, 1.6], p=[0.06, 0.14, 0.2, 0.2, 0.2, 0.14, 0.06])
    cover *= 1.6 if kind == "leaves" else 1
    horizon, times = random.uniform(-0.6, 0.6) * SIDE, np.arange(count)
    visits, lowest, highest = [], SIDE + 0.5 * size, max(horizon, 0)
    if size < 70 and random.random() < 0.4:  # a distant street, in which the crowd is a thick band
        highest = random.uniform(highest, SIDE)
        lowest, cover = highest + size * random.uniform(0.1, 1), 0.5 * cover

    def visit(is_present, step=0.0, sway=0.0, change=1.0, occluder=None):
        down = random.uniform(highest, lowest)
        height = size * random.uniform(0.8, 1.2) * (0.5 + 0.8 * (down - horizon) / (SIDE + size - horizon))
        own_kind = kind if random.random() < 0.9 else random.choice(["person", "vehicle", "board"])
        occluder = occluder or Occluder(own_kind, height, photos, scene, random)
        span = SIDE + occluder.width
        across = (random.uniform(0, span) + step * height * times) % span - occluder.width / 2
        places = np.column_stack([across, np.full(count, down)])
        places += sway * height * random.uniform(-1, 1, (count, 1)) * [1, 0.2]
        visits.append(_Visit(occluder, np.where(is_present[:, None], places, np.nan), change))

    area = size**2 * {"person": 0.17, "vehicle": 1, "leaves": 0.2, "board": 0.2}[kind]
    crowd = min(random.poisson(cover * (SIDE + size / 2) * (SIDE - max(horizon, 0) + size / 2) / area), 50)
    are_walkers, is_rigid = random.random() < 0.5, random.random() < 0.3
    for _ in range(crowd):
        if are_walkers:
            pace = random.uniform(0.02, 0.1) if random.random() < 0.25 else random.uniform(0.15, 1.2)
            visit(times >= 0, step=pace * random.choice([-1, 1]), change=1 - is_rigid)
            continue
        visit(times == 0)
        for number in times[1:]:  # the same few are seen again elsewhere, which saves drawing them
            visit(times == number, occluder=visits[-1].occluder)
    most = 4 if size < 150 else 1
    for _ in range(min(random.choice([0, 1, 2], p=[0.6, 0.3, 0.1]), most)):  # those who wander about one spot
        visit(random.random(count) < 0.85, sway=random.uniform(0.08, 0.5))
    for _ in range(min(random.choice([0, 1, 2, 4], p=[0.4, 0.28, 0.2, 0.12]), most)):  # who stand for a time
        absent = random.integers(1, min(3, count) if random.random() < 0.6 else count)
        is_still = random.random() < 0.6
        sway, change = (0, 0) if is_still else (random.uniform(0, 0.03), random.uniform(0, 0.6))
        visit(random.permutation(count) >= absent, sway=sway, change=change)
        if random.random() < 0.35:  # someone else passes just when they are away
            stander = visits[-1]
            visit(np.isnan(stander.places[:, 0]))
            passing = np.nanmean(stander.places, axis=0) + random.normal(0, 0.2 * stander.occluder.height, 2)
            visits[-1].places[np.isnan(stander.places[:, 0])] = passing
    for _ in range(min(random.choice([0, 1, 2], p=[0.52, 0.34, 0.14]), most)):  # who never leave
        visit(times >= 0, sway=random.choice([0, 0, 0.01, 0.02, 0.04]), change=random.uniform(0.5, 1))
    return sorted(visits, key=lambda each: np.nan_to_num(each.places[:, 1]).max())


def _paste(frame, visits, number, shadow, dimming):
    """Draw the visits of one frame. Return which of them, counting from 1, covers and shades each pixel."""
    owner, shaded = np.zeros((2, SIDE, SIDE), np.int16)
    present = [(n, each) for n, each in enumerate(visits, 1) if np.isfinite(each.places[number, 0])]
    sprites = [each.occluder.sprite(each.change) for _, each in present]
    depth, slant, length, soft = shadow
    for (n, each), sprite in zip(present, sprites if depth else (), strict=False):
        (x, y), (height, width) = each.places[number], sprite.shape[:2]
        top, bottom = max(round(y - length * height), 0), min(round(y), SIDE)
        if top < bottom:
            to_ground = np.array(
                [[1, -slant, x - width / 2 + slant * height], [0, length, y - length * height - top]]
            )
            shaded[top:bottom][cv2.warpAffine(sprite[..., 3], to_ground, (SIDE, bottom - top)) > 0.3] = n
    for (_, each), sprite in zip(present, sprites, strict=True):
        if soft and each.occluder.height > 60:
            patch = np.zeros((SIDE, SIDE, 3), np.float32)
            _over(patch, sprite[..., [3, 3, 3, 3]], each.places[number] + [0.2 * slant * len(sprite), 0])
            frame *= 1 - soft * cv2.blur(cv2.blur(patch[..., 0], (25, 25)), (25, 25))[..., None]
    if depth:
        frame *= 1 - depth * cv2.blur(np.float32(shaded > 0), (1 + int(20 * length),) * 2)[..., None]
    for (n, each), sprite in zip(present, sprites, strict=True):
        where, opacity = _over(frame, sprite, each.places[number], dimming)
        owner[where][opacity > 0.35] = n
    return owner, shaded


def _add_headlights(frame, owner, visits, number, colour, gloss):
    """Give vehicles burnt-out lamps, with their glare and their reflections on a wet road."""
    lamps, reflections = np.zeros((2, SIDE, SIDE), np.float32)
    for n, each in enumerate(visits, 1):
        (x, y), (width, height) = each.places[number], (each.occluder.width, each.occluder.height)
        if each.occluder.kind == "vehicle" and np.isfinite(x):
            radius = max(round(0.08 * height), 2)
            for across in (round(x - 0.27 * width), round(x + 0.27 * width)):
                cv2.circle(lamps, (across, round(y - 0.4 * height)), radius, 1, -1)
                cv2.circle(owner, (across, round(y - 0.4 * height)), radius + 2, n, -1)
                cv2.line(reflections, (across, round(y)), (across, round(y + height)), 1, 2 * radius)
    glare = sum(gain * cv2.GaussianBlur(lamps, (0, 0), radius) for gain, radius in ((5, 1), (2, 4), (2, 12)))
    streaks, pools = (cv2.GaussianBlur(reflections, (0, 0), x, sigmaY=y) for x, y in ((2.5, 7), (14, 14)))
    glare += colour[2] * (streaks + pools) * (owner == 0) * gloss[..., 1] / (gloss[..., 1].mean() + 1)
    frame[:] = (frame + 255 * glare[..., None] * colour).clip(0, 255)


def _spoil(frame, random):
    """Put a frame out of focus, or something plain just in front of the lens. Return where the scene is hidden."""
    if random.random() < 0.25:
        frame[:] = cv2.GaussianBlur(frame, (0, 0), random.uniform(3, 12))
        return np.zeros(frame.shape[:2], bool)
    shape = np.float32(_smooth_noise(2, 1, random) > random.normal(-0.2, 0.7))
    opacity = cv2.GaussianBlur(shape, (0, 0), np.exp(random.uniform(0, 3)))[..., None]
    colour = random.choice([15, 40, random.uniform(40, 255)]) + random.normal(0, 10, 3)
    frame += opacity * ((colour * (1 + 0.1 * _smooth_noise(3, 1, random))).clip(0, 255) - frame)
    return opacity[..., 0] > 0.35


def _over(frame, sprite, feet, dimming=1):
    height, width = sprite.shape[:2]
    top, left = round(feet[1]) - height, round(feet[0]) - width // 2
    (y0, y1), (x0, x1) = np.clip([top, top + height], 0, SIDE), np.clip([left, left + width], 0, SIDE)
    where, part = np.s_[y0:y1, x0:x1], sprite[y0 - top : y1 - top, x0 - left : x1 - left]
    part = part[: y1 - y0, : x1 - x0] if y0 < y1 and x0 < x1 else np.zeros((y1 - y0, x1 - x0, 4), np.float32)
    frame[where] = frame[where] * (1 - part[..., 3:]) + dimming * part[..., :3]
    return where, part[..., 3]


def _smooth_noise(knots, channels, random):
    grid = random.standard_normal((knots, knots, channels), np.float32)
    return cv2.resize(grid, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC).reshape(SIDE, SIDE, channels)


def _moving(scene, count, photos, random):
    """Yield the scene as alignment leaves it: with wind or waves in places, parallax, and a slight error."""
    error = random.choice([0, 0.3, 0.8, 2], p=[0.45, 0.25, 0.2, 0.1])
    wind = (3 * _smooth_noise(3, 1, random) - 0.5).clip(0, 1) * random.choice(
        [0, 1.5, 4], p=[0.65, 0.2, 0.15]
    )
    gusts, glitter = random.choice([8, 24, 64]), random.choice([0, 0, 4, 12])
    scenes = _drifting_clouds(scene, count, random) if random.random() < 0.14 else [scene] * count
    near = None
    if random.random() < 0.15:
        near = Occluder(
            random.choice(["person", "board", "vehicle"]), random.uniform(120, 400), photos, scene, random
        )
        sprite, place, parallax = (
            near.sprite(0),
            random.uniform(0, SIDE, 2) + np.array([0, near.height / 2]),
            random.uniform(0.5, 4),
        )
    grid = np.dstack(np.meshgrid(*[np.arange(SIDE, dtype=np.float32)] * 2))
    for scene in scenes:
        shifts = error * _smooth_noise(3, 2, random) + wind * _smooth_noise(gusts, 2, random)
        ground = cv2.remap(
            scene, (grid + shifts).astype(np.float32), None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT
        )
        if glitter:
            ground += glitter * wind * _smooth_noise(96, 1, random)
        if near:
            _over(ground, sprite, place + random.normal(0, parallax, 2))
        yield ground.clip(0, 255)


def _drifting_clouds(scene, count, random):
    """Yield the scene under a sky whose clouds move and change their shape."""
    skyline = random.uniform(0.2, 0.9) * SIDE + 20 * _smooth_noise(6, 1, random)[0].round(random.integers(2))
    is_sky = np.arange(SIDE)[:, None, None] < skyline
    blue = np.array([70, 120, 190]) * random.uniform(0.7, 1.3) + random.choice([0, 0, 60]) * np.array(
        [1, 0.5, -0.3]
    )
    size, softness, cover = random.choice([3, 5, 8]), random.uniform(0.3, 1.5), random.normal(-0.2, 0.5)
    first, last, shade = (
        sum(_smooth_noise(size << n, 1, random) * 0.5**n for n in range(5))[..., 0] for _ in range(3)
    )
    speed, change = random.normal(0, random.choice([1.5, 6]), 2) * [1, 0.3], random.uniform(0, 1.2)
    for number in range(count):
        angle, drift = change * number / count, np.column_stack([np.diag([1, 2]), speed * number])
        density, light = (
            cv2.warpAffine(
                np.float32(each),
                drift,
                (SIDE, SIDE),
                flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
                borderMode=cv2.BORDER_REFLECT,
            )[..., None]
            for each in (np.cos(angle) * first + np.sin(angle) * last, shade)
        )
        sky = blue + ((density + cover) / softness).clip(0, 1) * (190 + 25 * light - blue)
        yield np.where(is_sky, sky, scene).astype(np.float32)


def _lit(ground, gloss, is_night, random):
    """Add the glow of headlights, or the shadow of a cloud."""
    glow = np.zeros((SIDE // 4, SIDE // 4), np.float32)
    for _ in range(random.integers(1, 4)):
        box = (
            random.uniform(0, len(glow), 2).tolist(),
            random.uniform(4, 45, 2).tolist(),
            random.uniform(0, 180),
        )
        cv2.ellipse(glow, box, random.uniform(0, 1) if is_night else random.uniform(-0.3, 0.15), -1)
    glow = cv2.resize(cv2.GaussianBlur(glow, (0, 0), random.uniform(1.5, 5)), (SIDE, SIDE))[..., None]
    tint = random.uniform(0.3 if is_night else 0.85, 1, 3).astype(np.float32)
    return (ground + glow * tint * (gloss * random.uniform(0.3, 2) + random.uniform(0, 40))).clip(0, 255)


def _photographed(frames, random):
    """Add what a camera adds. Small frames are enlarged before they are compared, so some are made soft."""
    noise, drift = (
        random.choice([0, 1, 2, 4, 9], p=[0.05, 0.4, 0.35, 0.15, 0.05]),
        random.choice([0, 0.01, 0.04]),
    )
    shake, quality = random.random() < 0.2, random.choice([0, 90, 70, 45], p=[0.5, 0.2, 0.2, 0.1])
    side = int(SIDE / random.choice([1, 1.4, 2], p=[0.6, 0.2, 0.2]))
    results = []
    for frame in frames:
        frame = frame * (
            1 + drift * _smooth_noise(2, 1, random) + random.normal(0, drift / 3, 3).astype(np.float32)
        )
        if shake and random.random() < 0.4:
            frame = cv2.blur(frame, tuple(random.choice([1, 3, 5], 2).tolist()))
        frame = cv2.resize(frame.astype(np.float32), (side, side), interpolation=cv2.INTER_AREA)
        frame = (
            (frame + noise * random.standard_normal(frame.shape, np.float32))
            .clip(0, 255)
            .round()
            .astype(np.uint8)
        )
        if quality:
            frame = cv2.imdecode(cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, int(quality)])[1], 1)
        results.append(cv2.resize(frame, (SIDE, SIDE)))
    return results


def _covers(count, side, random):
    """Handheld frames end before the picture does."""
    covers = np.ones((count, side, side), bool)
    if random.random() < 0.15:
        turns = random.integers(4)
        for cover in covers[1:]:
            np.rot90(cover, turns)[: max(random.integers(-8, 14), 0)] = False
    return covers
