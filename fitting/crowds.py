"""Rendering aligned bursts with passers-by, with the ground truth for each cell of each frame.

Beside the passers-by, frames differ in all the ways that are not foreground: noise, compression, blur, light,
wind and parallax.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from fitting.backdrops import SIDE, add_glow, backdrop, draw_sprite, smooth_noise, vary_scene
from fitting.occluders import Occluder
from labedit.color.profiles import SRGB
from labedit.stacking.appearance import Appearance, cell_means, noise_level
from labedit.stacking.evidence import INT8_SCALE, gather_evidence

_MIN_HIDDEN = 0.1  # the share of someone on one spot that must hide the scene in every frame for them to stay
_MIN_HIDDEN_PASSER = 0.55  # the same for anyone else, who is one of many to hide it
_UNUSABLE = 0.12  # the share of bursts with a frame that is blurred or blocked


@dataclass
class _Track:
    occluder: Occluder
    positions: np.ndarray  # of the feet in each frame; NaN when absent
    change: float  # of pose between frames


def example(photos: list[np.ndarray], seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return one burst's features, similarities and targets, as signed bytes in which 127 is 1."""
    random = np.random.default_rng(seed)
    frames, covers, targets = burst(photos, random)
    appearances = [Appearance.from_pixels(frame, SRGB) for frame in frames]
    evidence = gather_evidence(appearances, covers, noise_level(appearances) * random.uniform(0.9, 1.25))
    return evidence.features, evidence.similarities, np.rint(INT8_SCALE * targets).astype(np.int8)


def burst(photos, random):
    """Return the frames, the cells that each shows, and for each cell the planes of `Foreground`."""
    count = int(
        random.choice(
            [2, 3, 4, 5, 6, 7, 9, 10, 12, 15, 20], p=np.array([1, 4, 3, 5, 4, 4, 7, 4, 5, 3, 2]) / 42
        )
    )
    scene, is_night = backdrop(photos, random), random.random() < 0.17
    dimming = random.uniform(0.5, 1) if is_night else 1
    if is_night:
        scene = (
            255
            * (scene / 255) ** float(random.uniform(1.3, 2.5))
            * random.uniform(0.6, 1, 3).astype(np.float32)
        )
    tracks = _make_tracks(count, photos, scene, random, is_night)
    lamps = random.uniform([0.7, 0.3, 0.1], [1, 0.9, 0.8]) if is_night and random.random() < 0.6 else None
    shadow = (
        random.uniform(0.1, 0.6) * (random.random() < 0.6),
        random.uniform(-1.2, 1.2),
        random.uniform(0.08, 0.3),
        random.uniform(0.08, 0.35) * (random.random() < 0.2),  # the soft kind, as on a wall indoors
    )
    has_lights = random.random() < (0.6 if is_night else 0.15)
    gloss = np.exp(random.uniform(0, 0.35) * smooth_noise(random.choice([32, 96]), 1, random)) * scene
    frames, changes, owners, shaded = [], [], [], []
    unusable = (
        random.permutation(count)[: 1 + count // 6] if count > 2 and random.random() < _UNUSABLE else ()
    )
    for number, ground in enumerate(vary_scene(scene, count, photos, random)):
        frame = (
            add_glow(ground, gloss, is_night, random)
            if has_lights and random.random() < 0.75
            else ground.copy()
        )
        owner, shade = _paste(frame, tracks, number, shadow, dimming)
        if lamps is not None:
            _add_headlights(frame, owner, tracks, number, lamps, gloss)
        if number in unusable:
            owner[_blur_or_block(frame, random)] = len(tracks) + 1
        frames.append(frame)
        owners.append(owner)
        shaded.append(shade)
        changes.append(
            cell_means((cv2.transform(cv2.absdiff(frame, ground), np.ones((1, 3))) / 40 - 0.3).clip(0, 1))
        )
    owners, shaded = np.array(owners), np.array(shaded)
    is_stationary = _find_stationary(owners, tracks)
    occluded = [cell_means(np.float32(each > 0)) for each in owners]
    stationary = [
        cell_means(np.float32(own[each]))
        for own, each in zip(is_stationary, np.where(owners > 0, owners, shaded), strict=True)
    ]
    targets = (3 * np.stack([occluded, stationary, changes], axis=-1)).clip(0, 1)
    return _simulate_camera(frames, random), _covers(count, targets.shape[1], random), targets


def _find_stationary(owners, tracks):
    """Return, for each frame and track, whether so much of it lies where no frame is clear that it must stay."""
    hidden, count = (owners > 0).all(axis=0), len(tracks) + 2  # the last is what blocks the lens
    areas, never_clear = (
        np.array([np.bincount(each[where], minlength=count) for each in owners])
        for where in (np.ones_like(hidden), hidden)
    )
    is_stationary = never_clear > _MIN_HIDDEN_PASSER * areas
    for number, track in enumerate(tracks, 1):
        if np.isfinite(track.positions).all() and np.ptp(track.positions[:, 0]) < track.occluder.width / 3:
            is_stationary[:, number] = never_clear[:, number].sum() > _MIN_HIDDEN * areas[:, number].sum()
    return is_stationary


def _make_tracks(count, photos, scene, random, is_night):
    shares = [0.5, 0.42, 0.04, 0.04] if is_night else [0.7, 0.1, 0.12, 0.08]
    kind = random.choice(["person", "vehicle", "leaves", "board"], p=shares)
    size = np.exp(random.uniform(np.log(20), np.log(480))) * {"vehicle": 0.45, "board": 0.8}.get(kind, 1)
    cover = random.choice([0, 0.05, 0.15, 0.35, 0.6, 1, 1.6], p=[0.06, 0.14, 0.2, 0.2, 0.2, 0.14, 0.06])
    cover *= 1.6 if kind == "leaves" else 1
    horizon, times = random.uniform(-0.6, 0.6) * SIDE, np.arange(count)
    tracks, lowest, highest = [], SIDE + 0.5 * size, max(horizon, 0)
    if size < 70 and random.random() < 0.4:  # a distant street, in which the crowd is a thick band
        highest = random.uniform(highest, SIDE)
        lowest, cover = highest + size * random.uniform(0.1, 1), 0.5 * cover

    def track(is_present, step=0.0, sway=0.0, change=1.0, occluder=None):
        down = random.uniform(highest, lowest)
        height = size * random.uniform(0.8, 1.2) * (0.5 + 0.8 * (down - horizon) / (SIDE + size - horizon))
        own_kind = kind if random.random() < 0.9 else random.choice(["person", "vehicle", "board"])
        occluder = occluder or Occluder(own_kind, height, photos, scene, random)
        span = SIDE + occluder.width
        across = (random.uniform(0, span) + step * height * times) % span - occluder.width / 2
        positions = np.column_stack([across, np.full(count, down)])
        positions += sway * height * random.uniform(-1, 1, (count, 1)) * [1, 0.2]
        tracks.append(_Track(occluder, np.where(is_present[:, None], positions, np.nan), change))

    area = size**2 * {"person": 0.17, "vehicle": 1, "leaves": 0.2, "board": 0.2}[kind]
    crowd = min(random.poisson(cover * (SIDE + size / 2) * (SIDE - max(horizon, 0) + size / 2) / area), 50)
    are_walkers, is_rigid = random.random() < 0.5, random.random() < 0.3
    for _ in range(crowd):
        if are_walkers:
            pace = random.uniform(0.02, 0.1) if random.random() < 0.25 else random.uniform(0.15, 1.2)
            track(times >= 0, step=pace * random.choice([-1, 1]), change=1 - is_rigid)
            continue
        track(times == 0)
        for number in times[1:]:  # the same few are seen again elsewhere, which saves drawing them
            track(times == number, occluder=tracks[-1].occluder)
    most = 4 if size < 150 else 1
    for _ in range(min(random.choice([0, 1, 2], p=[0.6, 0.3, 0.1]), most)):  # those who wander about one spot
        track(random.random(count) < 0.85, sway=random.uniform(0.08, 0.5))
    for _ in range(min(random.choice([0, 1, 2, 4], p=[0.4, 0.28, 0.2, 0.12]), most)):  # who stand for a time
        absent = random.integers(1, min(3, count) if random.random() < 0.6 else count)
        is_still = random.random() < 0.6
        sway, change = (0, 0) if is_still else (random.uniform(0, 0.03), random.uniform(0, 0.6))
        track(random.permutation(count) >= absent, sway=sway, change=change)
        if random.random() < 0.35:  # someone else passes just when they are away
            stander = tracks[-1]
            track(np.isnan(stander.positions[:, 0]))
            passing = np.nanmean(stander.positions, axis=0) + random.normal(
                0, 0.2 * stander.occluder.height, 2
            )
            tracks[-1].positions[np.isnan(stander.positions[:, 0])] = passing
    for _ in range(min(random.choice([0, 1, 2], p=[0.52, 0.34, 0.14]), most)):  # who never leave
        track(times >= 0, sway=random.choice([0, 0, 0.01, 0.02, 0.04]), change=random.uniform(0.5, 1))
    return sorted(tracks, key=lambda each: np.nan_to_num(each.positions[:, 1]).max())


def _paste(frame, tracks, number, shadow, dimming):
    """Draw the occluders of one frame. Return which of them, counting from 1, covers and shades each pixel."""
    owner, shaded = np.zeros((2, SIDE, SIDE), np.int16)
    present = [(n, each) for n, each in enumerate(tracks, 1) if np.isfinite(each.positions[number, 0])]
    sprites = [each.occluder.sprite(each.change) for _, each in present]
    depth, slant, length, soft = shadow
    for (n, each), sprite in zip(present, sprites if depth else (), strict=False):
        (x, y), (height, width) = each.positions[number], sprite.shape[:2]
        top, bottom = max(round(y - length * height), 0), min(round(y), SIDE)
        if top < bottom:
            to_ground = np.array(
                [[1, -slant, x - width / 2 + slant * height], [0, length, y - length * height - top]]
            )
            shaded[top:bottom][cv2.warpAffine(sprite[..., 3], to_ground, (SIDE, bottom - top)) > 0.3] = n
    for (_, each), sprite in zip(present, sprites, strict=True):
        if soft and each.occluder.height > 60:
            patch = np.zeros((SIDE, SIDE, 3), np.float32)
            draw_sprite(
                patch, sprite[..., [3, 3, 3, 3]], each.positions[number] + [0.2 * slant * len(sprite), 0]
            )
            frame *= 1 - soft * cv2.blur(cv2.blur(patch[..., 0], (25, 25)), (25, 25))[..., None]
    if depth:
        frame *= 1 - depth * cv2.blur(np.float32(shaded > 0), (1 + int(20 * length),) * 2)[..., None]
    for (n, each), sprite in zip(present, sprites, strict=True):
        where, opacity = draw_sprite(frame, sprite, each.positions[number], dimming)
        owner[where][opacity > 0.35] = n
    return owner, shaded


def _add_headlights(frame, owner, tracks, number, color, gloss):
    """Give vehicles burnt-out lamps, with their glare and their reflections on a wet road."""
    lamps, reflections = np.zeros((2, SIDE, SIDE), np.float32)
    for n, each in enumerate(tracks, 1):
        (x, y), (width, height) = each.positions[number], (each.occluder.width, each.occluder.height)
        if each.occluder.kind == "vehicle" and np.isfinite(x):
            radius = max(round(0.08 * height), 2)
            for across in (round(x - 0.27 * width), round(x + 0.27 * width)):
                cv2.circle(lamps, (across, round(y - 0.4 * height)), radius, 1, -1)
                cv2.circle(owner, (across, round(y - 0.4 * height)), radius + 2, n, -1)
                cv2.line(reflections, (across, round(y)), (across, round(y + height)), 1, 2 * radius)
    glare = sum(gain * cv2.GaussianBlur(lamps, (0, 0), radius) for gain, radius in ((5, 1), (2, 4), (2, 12)))
    streaks, pools = (cv2.GaussianBlur(reflections, (0, 0), x, sigmaY=y) for x, y in ((2.5, 7), (14, 14)))
    glare += color[2] * (streaks + pools) * (owner == 0) * gloss[..., 1] / (gloss[..., 1].mean() + 1)
    frame[:] = (frame + 255 * glare[..., None] * color).clip(0, 255)


def _blur_or_block(frame, random):
    """Put a frame out of focus, or something plain just in front of the lens. Return where the scene is hidden."""
    if random.random() < 0.25:
        frame[:] = cv2.GaussianBlur(frame, (0, 0), random.uniform(3, 12))
        return np.zeros(frame.shape[:2], bool)
    shape = np.float32(smooth_noise(2, 1, random) > random.normal(-0.2, 0.7))
    opacity = cv2.GaussianBlur(shape, (0, 0), np.exp(random.uniform(0, 3)))[..., None]
    color = random.choice([15, 40, random.uniform(40, 255)]) + random.normal(0, 10, 3)
    frame += opacity * ((color * (1 + 0.1 * smooth_noise(3, 1, random))).clip(0, 255) - frame)
    return opacity[..., 0] > 0.35


def _simulate_camera(frames, random):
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
            1 + drift * smooth_noise(2, 1, random) + random.normal(0, drift / 3, 3).astype(np.float32)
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
    """Return the cells that each frame shows. Once aligned, a handheld frame may stop short of an edge."""
    covers = np.ones((count, side, side), bool)
    if random.random() < 0.15:
        turns = random.integers(4)
        for cover in covers[1:]:
            np.rot90(cover, turns)[: max(random.integers(-8, 14), 0)] = False
    return covers
