"""Making training samples from the outlined photos: crops, pasted people, casts and shade, with DINOv2's features."""

import io

import cv2
import numpy as np
from PIL import Image

from fitting.segmentation.outlines import INSIDE, OUTSIDE, PROMPTS, UNKNOWN, Example, read_prompts
from labedit.segmentation.classes import THINGS
from labedit.segmentation.matting import estimate_alpha

SIDE = 336
SKY, PEOPLE, SKIN, FACES, FOLIAGE, SUBJECT = range(len(THINGS))


def load_examples():
    """Return each photo as one 8-bit array: its colours, each class's share of a pixel, and whether that is known."""
    examples = []
    for path in sorted(PROMPTS.glob("*.txt")):
        for name, lines in read_prompts(path).items():
            example = Example(name, lines)
            planes = np.dstack(list(example.outlines().values()))
            shares = np.where(planes == INSIDE, 255, OUTSIDE).astype(np.uint8)
            lab = cv2.cvtColor(example.pixels.astype(np.float32) / 255, cv2.COLOR_RGB2Lab)
            # SAM stops short of an edge, and leaves a line between two parts.
            for kind in (SKY, PEOPLE, SKIN):
                closed = cv2.morphologyEx(shares[..., kind], cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
                rough = cv2.GaussianBlur(closed / np.float32(255), (0, 0), 1.2)
                shares[..., kind] = estimate_alpha(lab, rough) * 255
            examples.append(np.dstack([example.pixels, shares, (planes != UNKNOWN) * np.uint8(255)]))
    return examples


def shares_of(example):
    return example[..., 3 : 3 + len(THINGS)]


def known_of(example):
    return example[..., 3 + len(THINGS) :]


def resized(example, width, height):
    method = cv2.INTER_AREA if width < example.shape[1] else cv2.INTER_LINEAR
    parts = [example[..., start : start + 3] for start in range(0, example.shape[2], 3)]
    return np.dstack(
        [cv2.resize(part, (max(width, 1), max(height, 1)), interpolation=method) for part in parts]
    )


class Sampler:
    def __init__(self, examples, seed):
        self.examples, self.random = examples, np.random.default_rng(seed)
        areas = np.array([shares_of(each).mean(axis=(0, 1)) / 255 for each in examples])
        self.with_people = [
            each
            for each, area in zip(examples, areas, strict=True)
            if area[PEOPLE] > 0.015 and (area[FACES] or area[SKIN] < 0.3 * area[PEOPLE])
        ]
        odds = (
            1 + 2.2 * (areas[:, FACES] > 0.001) + 1.3 * (areas[:, SKY] > 0.01) + 0.5 * (areas[:, SUBJECT] > 0)
        )
        self.odds = odds / odds.sum()

    def sample(self, with_branches):
        kind = self.random.random()
        sample = self._crop(least=0.85 if kind < 0.4 else 0.6)
        if 0.55 < kind < 0.68:  # four photos, in which everything is small
            mosaic = np.vstack(
                [np.hstack([sample, self._crop(0.85)]), np.hstack([self._crop(0.85), self._crop(0.7)])]
            )
            sample = resized(mosaic, SIDE, SIDE)
        if kind > 0.4:  # what the subject is depends on the whole picture
            known_of(sample)[..., SUBJECT] = 0
        if kind > 0.68:
            height = self.random.uniform(0.15, 0.8) * SIDE
            for _ in range(self.random.integers(1, 3 + SIDE // height)):
                self._paste_people(sample, height * self.random.uniform(0.7, 1.3))
        if with_branches and shares_of(sample)[..., SKY].mean() > 0.1 * 255:
            self._add_branches(sample)
        if self.random.random() < 0.5:
            sample = sample[:, ::-1].copy()
        sample[..., :3] = self._relit(sample)
        return sample

    def _crop(self, least):
        example = self.examples[self.random.choice(len(self.examples), p=self.odds)]
        height, width, _ = example.shape
        side = self.random.uniform(least, 1) * (max(height, width) if least > 0.8 else min(height, width))
        down, across = min(int(side), height), min(int(side), width)
        top, left = self.random.integers(height - down + 1), self.random.integers(width - across + 1)
        return resized(example[top : top + down, left : left + across], SIDE, SIDE)

    def _paste_people(self, sample, height):
        source = self.with_people[self.random.integers(len(self.with_people))]
        left, top, across, down = cv2.boundingRect((shares_of(source)[..., PEOPLE] > 127).astype(np.uint8))
        # A head that fills its photo is made small, as it would be in a group.
        is_close_up = shares_of(source)[..., FACES].sum() > 0.12 * shares_of(source)[..., PEOPLE].sum()
        scale = min(height * (0.45 if is_close_up else 1) / down, SIDE / across, SIDE / down)
        narrowing = self.random.uniform(0.75, 1)
        piece = source[top : top + down, left : left + across]
        piece = resized(piece, int(across * scale * narrowing), int(down * scale))
        piece = piece[:, ::-1] if self.random.random() < 0.5 else piece
        top, left = (self.random.integers(SIDE - side + 1) for side in piece.shape[:2])
        window = sample[top : top + piece.shape[0], left : left + piece.shape[1]]
        cover = shares_of(piece)[..., PEOPLE, None] / np.float32(255)
        shares_of(piece)[..., PEOPLE], known_of(piece)[..., SUBJECT] = 255, 0
        window[:] = window + cover * (piece.astype(np.float32) - window) + 0.5

    def _add_branches(self, sample):
        """Draw trees, poles and wires in front, since the outlines show the sky between such things only roughly."""
        random, canvas = self.random, np.zeros((3 * SIDE, 3 * SIDE), np.uint8)

        def grow(start, angle, length, width, leaf):
            end = start + length * np.array([np.sin(angle), -np.cos(angle)])
            cv2.line(canvas, start.astype(int).tolist(), end.astype(int).tolist(), 255, max(round(width), 1))
            if width > 1:
                for turn in (-0.4, 0.4):
                    grow(
                        end,
                        angle + random.normal(turn, 0.25),
                        length * random.uniform(0.6, 0.88),
                        width * 0.68,
                        leaf,
                    )
            for position in end + random.normal(0, 0.6 * length, (3 if leaf and width < 2 else 0, 2)):
                cv2.circle(canvas, position.astype(int).tolist(), leaf, 255, -1)

        is_sky = shares_of(sample)[..., SKY] > 127
        skyline = is_sky & ~np.vstack([is_sky[1:], np.zeros((1, SIDE), bool)])
        rows, columns = np.nonzero(skyline)
        for index in random.integers(len(rows), size=random.integers(1, 7)):
            foot, size = 3.0 * np.array([columns[index], rows[index] + 3]), np.exp(random.uniform(2.3, 5.2))
            if random.random() < 0.75:
                grow(foot, random.normal(0, 0.2), size, 3 + size / 10, int(random.choice([0, 0, 2, 4, 6])))
            else:
                top = foot - [0, 3 * size]
                for end, width in (
                    (foot, random.integers(2, 9)),
                    (np.add(top, [random.normal(0, 900), 60]), 1),
                ):
                    cv2.line(canvas, top.astype(int).tolist(), end.astype(int).tolist(), 255, int(width))
        cover = cv2.resize(canvas, (SIDE, SIDE), interpolation=cv2.INTER_AREA)[..., None] / np.float32(255)
        cover *= shares_of(sample)[..., SKY, None] / 255
        bark = (
            np.median(sample[is_sky, :3], axis=0).mean()
            * random.uniform(0.05, 0.5)
            * random.uniform(0.7, 1.1, 3)
        )
        texture = cv2.GaussianBlur(random.normal(1, 0.7, (SIDE, SIDE)), (0, 0), 1).clip(0.3, 1.7)[..., None]
        sample[..., :3] = sample[..., :3] + cover * (bark * texture - sample[..., :3])
        shares_of(sample)[..., SKY] = shares_of(sample)[..., SKY] * (1 - cover[..., 0])
        known_of(sample)[cv2.blur(cover, (5, 5)) > 0.05, FOLIAGE] = 0
        known_of(sample)[..., SUBJECT] = 0

    def _relit(self, sample):
        random = self.random
        light = (sample[..., :3] / np.float32(255)) ** 2.2
        if random.random() < 0.2:  # people in shade
            light *= 1 - random.uniform(0.4, 0.88) * shares_of(sample)[..., PEOPLE, None] / 255
        if random.random() < 0.6:
            warmth, green = random.normal(0, 0.3), random.normal(0, 0.1)
            light *= np.exp(np.array([warmth, green, -1.3 * warmth]) + random.normal(-0.2, 0.5)).astype(
                np.float32
            )
        levels = light.clip(0, 1) ** (random.uniform(0.8, 1.2) / 2.2)
        grey = levels.mean(axis=2, keepdims=True)
        levels = grey + (levels - grey) * (0 if random.random() < 0.04 else random.uniform(0.7, 1.25))
        if random.random() < 0.15:  # haze
            levels += (0.8 - levels) * random.uniform(0, 0.35)
        levels += random.normal(0, random.choice([0.002, 0.005, 0.02]), levels.shape)
        file = io.BytesIO()
        Image.fromarray((levels.clip(0, 1) * 255 + 0.5).astype(np.uint8)).save(
            file, "jpeg", quality=int(random.integers(55, 98))
        )
        return np.asarray(Image.open(file))
