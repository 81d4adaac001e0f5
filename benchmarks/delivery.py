"""What the options for a press and for the web cost, beside a plain file of the same format."""

import pyvips
from PIL import Image

from benchmarks.harness import LABEDIT, Bench, Command, target
from benchmarks.recipes import STANDARD


def run(bench: Bench) -> None:
    press, mark = bench.folder / "press.icc", bench.folder / "mark.png"
    press.write_bytes(bytes(pyvips.Image.profile_load("cmyk")))
    Image.new("RGBA", (800, 200), (255, 255, 255, 128)).save(mark)

    def apply(output: str, *options: object) -> Command:
        return [*LABEDIT, "apply", STANDARD, bench.photo(), "-o", bench.folder / output, "--force", *options]

    commands = {
        "RGB TIFF": apply("out.tif"),
        "CMYK TIFF": apply("out.tif", "--profile", press),
        "JPEG": apply("out.jpg"),
        "JPEG within 3 MB": apply("out.jpg", "--max-bytes", "3MB"),
        "JPEG with a watermark": apply("out.jpg", "--watermark", mark),
        "JPEG at 2048, 1024 and 400 pixels": apply("out.jpg", "--size", 2048, "--size", 1024, "--size", 400),
        "JPEG XL": apply("out.jxl"),
    }
    rgb, cmyk, jpeg, limited, *_ = bench.race("The standard recipe, delivered, 24 MP", commands).values()
    target("CMYK against RGB", cmyk.seconds / rgb.seconds, 2)
    target("A limit in bytes against a plain JPEG", limited.seconds / jpeg.seconds, 2)
    target("MB", max(cmyk.megabytes, limited.megabytes), 400)
