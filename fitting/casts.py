"""Training data: good photos given the casts that cameras give, each with its ground truth."""

from fnmatch import fnmatch
from functools import reduce
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from labedit.color import illuminant
from labedit.color.tone import SRGB_CURVE

_NOT_NEUTRAL = Path(__file__).with_name("not_neutral.txt").read_text().partition("\n")[2].split()
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)


def load_neutral_photos(data: Path) -> list[np.ndarray]:
    """Load proxies of the photos whose greys are grey."""
    photos = []
    for path in sorted([*data.glob("snapshots/*.jpg"), *data.glob("finished/*.jpg")]):
        if not any(fnmatch(path.stem, pattern) for pattern in _NOT_NEUTRAL):
            image = Image.open(path).convert("RGB")
            image.thumbnail((256, 256), Image.Resampling.BOX)
            photos.append(np.asarray(image, np.float32) / 255)
    return photos


def random_crop(photo: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return a random crop, at the size that the network sees or less, in linear light."""
    height, width = photo.shape[:2]
    rows, columns = (int(side * min(1, random.uniform(0.4, 1.25))) for side in (height, width))
    top, left = random.integers(height - rows + 1), random.integers(width - columns + 1)
    scale = random.choice([illuminant.PROXY_SIDE, illuminant.PROXY_SIDE, 64]) / max(rows, columns)
    interpolation = cv2.INTER_AREA if random.random() < 0.8 else cv2.INTER_LINEAR
    size = max(8, int(columns * scale)), max(8, int(rows * scale))
    small = cv2.resize(photo[top : top + rows, left : left + columns], size, interpolation=interpolation)
    # Other things than these might have been there: every colour but grey is moved a little.
    jitter = random.normal(0, 0.07, (3, 3)).astype(np.float32)
    small = (small + small @ (jitter - jitter.mean(axis=0))).clip(0, 1)
    return SRGB_CURVE.to_linear(np.rot90(small) if random.random() < 0.08 else small)


def simulate_cast(
    linear: np.ndarray, cast: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the photo as a camera would give it under a wrong white balance, and the log chroma of its greys.

    The camera's tone curve and colour matrix are undone, the gains applied and clipped, and both done again; or
    they are left undone, as a flat raw conversion has them.
    """
    contrast, shoulder = random.uniform(1, 1.3), random.uniform(0, 0.7)
    if random.random() >= 0.6:
        shoulder = 0
    crosstalk = (
        random.uniform(0.03, 0.28)
        * np.array([[0, 1, 0.2], [0.45, 0, 0.55], [0.15, 1, 0]])
        * random.uniform(0.6, 1.4, (3, 3))
    )
    to_sensor = (crosstalk + np.diag(1 - crosstalk.sum(axis=1))).astype(np.float32)
    is_flat = random.random() < 0.4
    exposure = 2 ** random.uniform(-1.5, 0.3) if random.random() < 0.5 else 1
    to_screen = np.eye(3) if is_flat else np.linalg.inv(to_sensor)
    to_screen = to_screen + random.normal(0, 0.04) * (np.eye(3) - _LUMINANCE)
    gains = np.exp(cast / (1 if is_flat else contrast) @ illuminant.AXES)
    gains = (gains if is_flat else to_sensor @ gains).astype(np.float32)
    gains *= exposure / gains[1]

    def render(shown: np.ndarray) -> np.ndarray:
        scene = (shown * (1 - shoulder) / (1 - shoulder * shown)) ** (1 / contrast)
        darkest = reduce(np.minimum, np.moveaxis(shown, -1, 0))[..., None]
        scene *= 1 + 3 * np.clip((darkest - 0.9) * 10, 0, 1)  # what was blown was brighter
        result = ((scene @ to_sensor.T * gains).clip(0, 1) @ to_screen.T.astype(np.float32)).clip(0, 1)
        if is_flat:
            return result
        toned = result**contrast
        return toned / (1 - shoulder + shoulder * toned)

    greys = np.quantile(linear @ _LUMINANCE, [0.4, 0.6, 0.8]).clip(0.03, 0.4).astype(np.float32)
    target = (np.log(render(greys[:, None].repeat(3, axis=1)) + 1e-4) @ illuminant.AXES.T).mean(axis=0)
    levels = SRGB_CURVE.from_linear(render(linear))
    levels += random.standard_normal(levels.shape, np.float32) * random.uniform(0.001, 0.005)
    return SRGB_CURVE.to_linear(levels.clip(0, 1)), target


def make_examples(photos: list[np.ndarray], count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return histograms and their targets. Some are of two photos side by side, since there are few scenes."""
    random = np.random.default_rng(seed)
    features, targets = [], []
    candidates, prior = illuminant.GRID.reshape(-1, 2), illuminant.candidate_prior().ravel()
    while len(targets) < count:
        crop = random_crop(photos[random.integers(len(photos))], random)
        if random.random() < 0.35:
            other = cv2.resize(random_crop(photos[random.integers(len(photos))], random), crop.shape[1::-1])
            crop = np.hstack([crop[:, : crop.shape[1] // 2], other[:, crop.shape[1] // 2 :]])
        if random.random() < 0.05:  # a scene with little or no colour of its own
            crop += ((crop @ _LUMINANCE)[..., None] - crop) * min(1, random.uniform(0.6, 1.4))
        cast = candidates[random.choice(len(prior), p=prior)] + random.uniform(-0.5, 0.5, 2) * illuminant.BIN
        wrong, target = simulate_cast(crop, cast, random)
        if (np.abs(target) < candidates.max(axis=0)).all():
            features.append(
                illuminant.histograms(wrong, np.ones(wrong.shape[:2], np.float32)).astype(np.float16)
            )
            targets.append(target)
    return np.array(features), np.array(targets, np.float32)
