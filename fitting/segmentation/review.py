"""Draw a sheet of up to four photos with a grid, for writing and checking prompts.

    python -m fitting.segmentation.review PROMPTS_FILE SHEET.jpg NUMBER... [--plain] [--only CLASS] [--zoom L,T,R,B]

Photos are numbered from 1 within the file. Sky is blue, foliage green, people magenta and skin yellow; faces have a
cyan line and the subject a white one; what is left out of the fit is hatched in its class's colour.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from fitting.segmentation.outlines import INSIDE, UNKNOWN, Example, read_prompts

_FILLS = {"sky": (0, 60, 255), "foliage": (0, 255, 0), "people": (255, 0, 255), "skin": (255, 255, 0)}
_LINES = {"subject": (255, 255, 255), "faces": (0, 255, 255)}
_PANEL = 600


def overlay(example, only):
    pixels = example.pixels
    shown = (pixels * 0.4 + pixels.mean(axis=2, keepdims=True) * 0.5).astype(np.uint8)
    stripes = np.add(*np.indices(shown.shape[:2])) % 14
    planes = example.outlines()
    for number, (name, color) in enumerate((_FILLS | _LINES).items()):
        if only and name != only:
            continue
        inside = planes[name] == INSIDE
        if only or name in _FILLS:
            shown[inside] = pixels[inside] * 0.55 + np.multiply(color, 0.45)
        if only or name in _LINES:
            edge = cv2.morphologyEx(inside.astype(np.uint8), cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8))
            shown[edge > 0] = color
        shown[(planes[name] == UNKNOWN) & (stripes == 2 * number)] = color
    return shown


def panel(pixels, title, zoom):
    height, width, _ = pixels.shape
    left, top, right, bottom = zoom
    part = pixels[height * top // 100 : height * bottom // 100, width * left // 100 : width * right // 100]
    scale = _PANEL / max(part.shape[:2])
    part = cv2.resize(part, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)
    sheet = np.zeros((_PANEL + 40, _PANEL + 40, 3), np.uint8)
    sheet[36 : 36 + len(part), 28 : 28 + part.shape[1]] = part
    step = 10 if right - left > 50 else 5
    xs = {
        x: 28 + (x - left) * part.shape[1] // (right - left) for x in range(left, right + 1) if x % step == 0
    }
    ys = {y: 36 + (y - top) * len(part) // (bottom - top) for y in range(top, bottom + 1) if y % step == 0}
    labels = [(title, (28, 14)), *((x, (at - 9, 32)) for x, at in xs.items())]
    for text, position in [*labels, *((y, (0, at + 4)) for y, at in ys.items())]:
        cv2.putText(
            sheet, str(text), position, cv2.FONT_HERSHEY_SIMPLEX, 0.45, (255, 255, 255), 1, cv2.LINE_AA
        )
    for position in ((x, y) for x in xs.values() for y in ys.values()):
        cv2.circle(sheet, position, 2, (0, 0, 0), -1)
        cv2.circle(sheet, position, 1, (255, 255, 255), -1)
    return sheet


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prompts", type=Path)
    parser.add_argument("sheet")
    parser.add_argument("numbers", type=int, nargs="+")
    parser.add_argument("--plain", action="store_true")
    parser.add_argument("--only")
    parser.add_argument("--zoom", default="0,0,100,100")
    options = parser.parse_args()
    photos, panels = list(read_prompts(options.prompts).items()), []
    for number in options.numbers:
        example = Example(*photos[number - 1])
        pixels = example.pixels if options.plain else overlay(example, options.only)
        panels.append(panel(pixels, f"{number} {example.name}"[:60], [*map(int, options.zoom.split(","))]))
    if len(panels) > 2:
        panels += [np.zeros_like(panels[0])] * (len(panels) % 2)
    rows = [np.hstack(panels[start : start + 2]) for start in range(0, len(panels), 2)]
    Image.fromarray(np.vstack(rows)).save(options.sheet, quality=90)


if __name__ == "__main__":
    main()
