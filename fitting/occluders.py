"""Drawing people, vehicles and leaves to put in front of a scene. Colours are floats from 0 to 255."""

import cv2
import numpy as np

_POSES = 4  # drawn for each object


class Occluder:
    """One object, which keeps its colours and may change its pose. `height` is in pixels."""

    def __init__(self, kind, height, photos, scene, random):
        self.kind, self.height, self._random = kind, max(int(height), 8), random
        self.width = max(int(self.height * _ASPECTS[kind] * random.uniform(0.85, 1.2)), 6)
        self._build, self._pose = random.random(24), random.random(24)
        self._paints = [_paint(self.width, self.height, photos, scene, random) for _ in range(4)]
        if random.random() < 0.15:
            self._paints = self._paints[:1] * 4
        self._creases = random.choice([0, 0, 0.01, 0.04])  # how far a change of pose moves the pattern
        self._blur = 0.5 + random.choice([0, 0.4, 1, 2.5], p=[0.55, 0.3, 0.1, 0.05]) * (self.height > 30)
        self._sprites = {}

    def sprite(self, change):
        """Return colours multiplied by opacity, with the opacity last. `change` is 0 for the same pose, up to 1."""
        number = self._random.integers(_POSES) if change else -1
        if number not in self._sprites:
            pose = self._pose + change * (self._random.random(24) - self._pose)
            shift = np.rint(change * self._creases * self.height * self._random.normal(size=2)).astype(int)
            self._sprites[number] = self._draw(pose, shift)
        return self._sprites[number]

    def _draw(self, pose, shift):
        parts = np.zeros(self._paints[0].shape[:2], np.uint8)
        _DRAW[self.kind](parts, self._build, pose)
        sprite = np.zeros_like(self._paints[0])
        for number, paint in enumerate(self._paints, 1):
            cv2.copyTo(np.roll(paint, shift, (0, 1)), (parts == number).view(np.uint8), sprite)
        sprite = sprite.astype(np.float32) * np.float32([1, 1, 1, 1 / 255])
        return cv2.GaussianBlur(sprite, (0, 0), self._blur, borderType=cv2.BORDER_CONSTANT)


def _paint(width, height, photos, scene, random):
    """Return a fill of a dark, bright or camouflaged colour, with folds or the pattern of a photo."""
    choice = random.random()
    if choice < 0.35:
        color = random.uniform(10, 50) + random.uniform(0, 14, 3)
    elif choice < 0.55:
        color = scene[random.integers(len(scene)), random.integers(scene.shape[1])] + random.normal(0, 10, 3)
    elif choice < 0.8:
        color = random.uniform(40, 240) + random.normal(0, 15, 3)
    else:
        color = random.uniform(20, 240, 3)
    photo = photos[random.integers(len(photos))]
    zoom = min(random.uniform(0.7, 2.5), len(photo) / height, photo.shape[1] / width)
    rows, columns = max(int(height * zoom), 1), max(int(width * zoom), 1)
    top, left = random.integers(len(photo) - rows + 1), random.integers(photo.shape[1] - columns + 1)
    pattern = cv2.resize(photo[top : top + rows, left : left + columns], (width, height))
    if random.random() < 0.3:
        return cv2.cvtColor(pattern, cv2.COLOR_RGB2RGBA)
    pattern = pattern.astype(np.float32)
    if random.random() < 0.15:  # stripes or checks
        across, down = (np.sin(np.arange(side) * random.uniform(0.15, 1.2)) for side in (width, height))
        pattern[:] = 128 + 60 * (across * random.integers(2) + down[:, None])[..., None]
    if random.random() < 0.6:
        pattern[:] = pattern[..., 1:2]
    contrast = random.choice([0, 0.15, 0.4, 0.4, 0.7, 1])
    folds = cv2.resize(random.normal(1, random.uniform(0, 0.3), (12, 9, 1)) * color, (width, height))
    paint = cv2.addWeighted(
        folds - contrast * np.array(cv2.mean(pattern)[:3]), 1, pattern, contrast, 0, dtype=cv2.CV_8U
    )
    return cv2.cvtColor(paint, cv2.COLOR_RGB2RGBA)


def _person(parts, build, pose):
    unit, wide, arm_swing = len(parts), 0.8 + 0.7 * build[0], 0.3 + 1.2 * build[1] ** 2

    def limb(start, angle, length, thickness, part):
        end = start + length * np.array([np.sin(angle), np.cos(angle)])
        ends = (tuple(np.rint(each * unit).astype(int).tolist()) for each in (start, end))
        cv2.line(parts, *ends, part, max(round(thickness * unit), 1))
        return end

    swing, stride = 2 * pose - 1, 0.2 + 0.35 * build[8]
    hip = np.array([parts.shape[1] / unit / 2, 0.54])
    for n, out in enumerate((-1, 1)):
        knee = limb(hip + np.array([out * 0.035, 0]), out * 0.06 + stride * swing[n], 0.21, 0.075 * wide, 1)
        foot = limb(knee, stride * swing[2 + n], 0.2, 0.055 * wide, 1 if build[2] < 0.75 else 3)
        limb(foot, 1.5 * out, 0.03, 0.035, 4)
    chest = limb(hip, np.pi + 0.3 * max(build[9] - 0.4, 0) * swing[4], 0.27, 0.16 * wide, 2)
    for n, out in enumerate((-1, 1)):
        shoulder = chest + np.array([out * 0.065 * wide, -0.02])
        elbow = limb(shoulder, out * (0.1 + 0.5 * arm_swing * pose[5 + n]), 0.15, 0.05 * wide, 2)
        hand = limb(
            elbow, out * arm_swing * (1.3 * pose[7 + n] - 0.4), 0.12, 0.04, 3 if build[3] < 0.5 else 2
        )
        if build[4 + n] < 0.2:  # a bag
            limb(hand, 0, 0.08, 0.12, 4)
    head = limb(limb(chest, np.pi + 0.55 * build[10] * swing[9], 0.15, 0.05, 3), np.pi, 0.035, 0.105, 3)
    limb(head + np.array([0.04 * build[6] - 0.02, 0]), 0, 0.1 * build[7] ** 3, 0.1, 4)


def _vehicle(parts, build, _pose):
    size = np.array(parts.shape[::-1])

    def polygon(part, *points):
        cv2.fillPoly(parts, [np.rint(np.array(points) * size).astype(np.int32)], part)

    front, back, waist = 0.05 + 0.3 * build[0], 0.95 - 0.2 * build[1], 0.35 + 0.2 * build[2]
    polygon(
        1,
        (0.03, 0.85),
        (0.04, waist),
        (front, waist),
        (front + 0.1, 0.05),
        (back - 0.08, 0.05),
        (back, waist),
        (0.97, waist),
        (0.97, 0.85),
    )
    polygon(2, (front + 0.05, waist), (front + 0.13, 0.13), (back - 0.1, 0.13), (back - 0.04, waist))
    for across in (0.2, 0.8):
        cv2.circle(parts, (int(across * size[0]), int(0.8 * size[1])), int(0.17 * size[1]), 3, -1)
        cv2.circle(
            parts, (int((1.3 * across - 0.15) * size[0]), int(0.6 * size[1])), int(0.08 * size[1]), 4, -1
        )


def _leaves(parts, build, pose):
    size = np.array(parts.shape[::-1])
    for n in range(1 + int(6 * build[0])):
        centre = size * (0.25 + 0.5 * pose[2 * n : 2 * n + 2])
        axes = size * (0.08 + 0.17 * build[1 + 2 * n : 3 + 2 * n])
        cv2.ellipse(
            parts,
            (centre.tolist(), (2 * axes).tolist(), 360 * pose[14 + n]),
            1 + n % (1 + int(3 * build[20])),
            -1,
        )


def _board(parts, build, pose):
    size = np.array(parts.shape[::-1])
    angle = (build[2] > 0.4) * (40 * pose[0] - 20)
    corners = cv2.boxPoints(((size / 2).tolist(), (size * (0.3 + 0.45 * build[:2])).tolist(), angle))
    cv2.fillPoly(parts, [corners.astype(np.int32)], 1)


_ASPECTS = {"person": 0.7, "vehicle": 1.8, "leaves": 1, "board": 0.9}
_DRAW = {"person": _person, "vehicle": _vehicle, "leaves": _leaves, "board": _board}
