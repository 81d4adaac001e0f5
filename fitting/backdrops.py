"""Rendering the empty scenes of synthetic bursts, and the ways in which they change from frame to frame."""

from pathlib import Path

import cv2
import numpy as np

from fitting.occluders import Occluder

SIDE = 256  # pixels


def scene_photos(data: Path) -> list[np.ndarray]:
    paths = sorted([*data.glob("snapshots/*.jpg"), *data.glob("finished/*.jpg")])
    return [cv2.imread(str(path))[..., ::-1].copy() for path in paths]


def backdrop(photos, random):
    """Return a part of a photo, or a mosaic of parts, which is as busy as a street."""

    def part(least_zoom):
        # The larger of two, so that large ones are used more often.
        photo = max((photos[n] for n in random.integers(len(photos), size=2)), key=len)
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
        draw_sprite(scene, still.sprite(0), random.uniform(0, SIDE, 2))
    return scene


def _plain_ground(pattern, random):
    """Draw a road, a floor or a wall: one colour, with faint marks, grain and a few lines."""
    color = random.uniform(35, 215) + random.normal(0, random.choice([3, 10, 30]), 3)
    marks = (pattern[..., 1:2] - pattern.mean()) * random.choice([0, 0.04, 0.12, 0.3])
    grain = smooth_noise(random.choice([48, 128, 256]), 1, random) * random.choice([0, 1, 3, 7])
    ground = np.float32(color * (1 + random.uniform(0, 0.12) * smooth_noise(3, 1, random)) + marks + grain)
    for _ in range(random.choice([0, 0, 2, 7])):
        start, end = random.integers(-SIDE // 2, SIDE * 3 // 2, (2, 2)).tolist()
        cv2.line(ground, start, end, (color * random.uniform(0.5, 1.7)).tolist(), random.integers(1, 6))
    return cv2.GaussianBlur(ground, (0, 0), 0.7).clip(0, 255)


def vary_scene(scene, count, photos, random):
    """Yield the scene as alignment leaves it: with wind or waves in places, parallax, and a slight error."""
    error = random.choice([0, 0.3, 0.8, 2], p=[0.45, 0.25, 0.2, 0.1])
    wind = (3 * smooth_noise(3, 1, random) - 0.5).clip(0, 1) * random.choice([0, 1.5, 4], p=[0.65, 0.2, 0.15])
    gusts, glitter = random.choice([8, 24, 64]), random.choice([0, 0, 4, 12])
    scenes = _drifting_clouds(scene, count, random) if random.random() < 0.14 else [scene] * count
    near = None
    if random.random() < 0.15:
        near = Occluder(
            random.choice(["person", "board", "vehicle"]), random.uniform(120, 400), photos, scene, random
        )
        sprite, position, parallax = (
            near.sprite(0),
            random.uniform(0, SIDE, 2) + np.array([0, near.height / 2]),
            random.uniform(0.5, 4),
        )
    grid = np.dstack(np.meshgrid(*[np.arange(SIDE, dtype=np.float32)] * 2))
    for scene in scenes:
        shifts = error * smooth_noise(3, 2, random) + wind * smooth_noise(gusts, 2, random)
        ground = cv2.remap(
            scene, (grid + shifts).astype(np.float32), None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT
        )
        if glitter:
            ground += glitter * wind * smooth_noise(96, 1, random)
        if near:
            draw_sprite(ground, sprite, position + random.normal(0, parallax, 2))
        yield ground.clip(0, 255)


def _drifting_clouds(scene, count, random):
    """Yield the scene under a sky whose clouds move and change their shape."""
    skyline = random.uniform(0.2, 0.9) * SIDE + 20 * smooth_noise(6, 1, random)[0].round(random.integers(2))
    is_sky = np.arange(SIDE)[:, None, None] < skyline
    blue = np.array([70, 120, 190]) * random.uniform(0.7, 1.3) + random.choice([0, 0, 60]) * np.array(
        [1, 0.5, -0.3]
    )
    size, softness, cover = random.choice([3, 5, 8]), random.uniform(0.3, 1.5), random.normal(-0.2, 0.5)
    first, last, shade = (
        sum(smooth_noise(size << n, 1, random) * 0.5**n for n in range(5))[..., 0] for _ in range(3)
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


def add_glow(ground, gloss, is_night, random):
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


def draw_sprite(frame, sprite, feet, dimming=1):
    """Draw a sprite on the frame. Return the part of the frame that it lies in, and its opacity there."""
    height, width = sprite.shape[:2]
    top, left = round(feet[1]) - height, round(feet[0]) - width // 2
    (y0, y1), (x0, x1) = np.clip([top, top + height], 0, SIDE), np.clip([left, left + width], 0, SIDE)
    where, part = np.s_[y0:y1, x0:x1], sprite[y0 - top : y1 - top, x0 - left : x1 - left]
    part = part[: y1 - y0, : x1 - x0] if y0 < y1 and x0 < x1 else np.zeros((y1 - y0, x1 - x0, 4), np.float32)
    frame[where] = frame[where] * (1 - part[..., 3:]) + dimming * part[..., :3]
    return where, part[..., 3]


def smooth_noise(knots, channels, random):
    grid = random.standard_normal((knots, knots, channels), np.float32)
    return cv2.resize(grid, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC).reshape(SIDE, SIDE, channels)
