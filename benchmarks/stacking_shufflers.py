"""People who stay on one spot while their heads and limbs move, and so can never be removed."""

import cv2
import numpy as np

_FINE = 3  # they are drawn this much larger, then reduced, for soft edges


def shufflers(
    scene: np.ndarray, seed: int, *, count: int = 9, people: int = 3, sway: float = 0.02
) -> tuple[list[np.ndarray], list[tuple[slice, slice]]]:
    """Return frames of an 8-bit scene, and each person's surroundings. `sway` is a share of their height."""
    rng, (height, width) = np.random.default_rng(seed), scene.shape[:2]
    frames, surroundings = np.array([scene] * count, np.float32), []
    for number in range(people):
        side = round(min(width / people, height) * rng.uniform(0.7, 0.95))
        top, left = rng.integers(height - side + 1), number * width // people
        surroundings.append(np.s_[top : top + side, left : left + side])
        clothes = rng.uniform(20, 235, (3, 3)) * rng.choice([0.3, 1], (3, 1))
        folds = cv2.resize(rng.normal(1, 0.12, (24, 24)).astype(np.float32), (side, side))[..., None]
        for frame in frames:
            paint, shade = _draw_pose(rng, side, clothes, sway)
            ground = frame[surroundings[-1]] * shade * (1 - paint[..., 3:] / 255)
            frame[surroundings[-1]] = ground + paint[..., :3] * folds
    frames += 1.5 * rng.standard_normal(frames.shape, np.float32)
    return list(frames.clip(0, 255).round().astype(np.uint8)), surroundings


def _draw_pose(
    rng: np.random.Generator, side: int, clothes: np.ndarray, sway: float
) -> tuple[np.ndarray, np.ndarray]:
    """Draw one pose as premultiplied paint, and the light that its shadow leaves."""
    unit, (coat, trousers, skin) = side * _FINE, clothes
    paint = np.zeros((unit, unit, 4), np.uint8)

    def limb(
        start: np.ndarray, angle: float, length: float, thickness: float, color: np.ndarray
    ) -> np.ndarray:
        end = start + length * np.array([np.sin(angle), np.cos(angle)])
        ends = (tuple(np.rint(each * unit).astype(int).tolist()) for each in (start, end))
        cv2.line(paint, *ends, (*color.tolist(), 255), round(thickness * unit))
        return end

    hip = np.array([0.4 + rng.uniform(-sway, sway), 0.52])
    for out in (-1, 1):
        knee = limb(hip + np.array([out * 0.03, 0]), out * 0.1 + rng.uniform(-0.3, 0.3), 0.19, 0.06, trousers)
        limb(knee, rng.uniform(-0.3, 0.3), 0.19, 0.05, trousers)
    chest = limb(hip, np.pi + rng.uniform(-3, 3) * sway, 0.22, 0.16, coat)
    for out in (-1, 1):
        elbow = limb(chest + np.array([out * 0.06, 0]), out * rng.uniform(0.1, 0.9), 0.13, 0.045, coat)
        limb(elbow, out * rng.uniform(-0.3, 1.5), 0.11, 0.035, skin)
    limb(limb(chest, np.pi + rng.uniform(-0.45, 0.45), 0.14, 0.04, skin), np.pi, 0.02, 0.09, skin)
    small = cv2.resize(paint.astype(np.float32), (side, side), interpolation=cv2.INTER_AREA)
    to_ground = np.array([[1, -0.4, 0.36 * side], [0, 0.15, 0.765 * side]])
    return small, 1 - 0.4 / 255 * cv2.warpAffine(small[..., 3], to_ground, (side, side))[..., None]
