"""Draw docs/images/median-vs-consensus.jpg from the sample burst: python -m benchmarks.stacking_picture"""

from PIL import Image, ImageDraw, ImageFont

import labedit
from benchmarks.harness import ROOT

GAP, CAPTION = 8, 36


def main() -> None:
    frames = sorted((ROOT / "sample_images" / "burst").glob("*.jpg"))
    panels = {
        f"One of {len(frames)} frames": labedit.open(frames[len(frames) // 2]),
        "Aligned median": labedit.stack(frames, method="median", crop=False),
        "labedit stack": labedit.stack(frames, crop=False),
    }
    height, width = panels["labedit stack"].pixels.shape[:2]
    sheet = Image.new("RGB", (len(panels) * (width + GAP) - GAP, height + CAPTION), "white")
    for number, (caption, photo) in enumerate(panels.items()):
        left = number * (width + GAP)
        sheet.paste(Image.fromarray(photo.pixels), (left, 0))
        middle = left + width / 2, height + CAPTION / 2
        ImageDraw.Draw(sheet).text(middle, caption, "black", ImageFont.load_default(24), "mm")
    sheet.save(ROOT / "docs" / "images" / "median-vs-consensus.jpg", quality=88)


if __name__ == "__main__":
    main()
