"""How cost grows: with the number of steps, with a blur's radius, and with a profile that is a table."""

import struct
from pathlib import Path

import numpy as np
from PIL import Image

import labedit
from benchmarks import recipes
from benchmarks.harness import ROOT, Bench, Command, target
from labedit.steps import Blur


def run(bench: Bench) -> None:
    def blurs(count: int, radius: float, photo: Path) -> Command:
        path = bench.folder / f"{count}-of-{radius}.toml"
        labedit.Recipe([Blur("ab", radius, opacity=0.5)] * count).save(path, force=True)
        return recipes.labedit(bench, path, photo)

    cat, middling, repeats = ROOT / "sample_images/cat.jpg", bench.photo(4000, 3000), min(bench.repeats, 3)
    commands = {f"{count} blurs": blurs(count, 20, cat) for count in (5, 50, 100)}
    few, some, many = (
        each.seconds for each in bench.race("Wide blurs on the cat", commands, repeats=repeats).values()
    )
    target(
        "The cost of each of the last 50 over each of the 45 before",
        (many - some) / 50 / (some - few) * 45,
        1.3,
    )

    commands = {
        f"{count} of radius {radius}": blurs(count, radius, middling)
        for radius in (4, 15)
        for count in (1, 20)
    }
    one, twenty, *_ = bench.race("Narrow blurs, 12 MP", commands, repeats=repeats).values()
    target("MB for 20 of radius 4 over one", twenty.megabytes / one.megabytes, 1.5)

    commands = {f"radius {radius}": blurs(1, radius, bench.photo()) for radius in (2, 4, 8, 15.9, 16.1, 64)}
    times = [each.seconds for each in bench.race("One blur, 24 MP", commands, repeats=repeats).values()]
    target("Just under 16 over just above", times[3] / times[4], 1.15)

    scan = bench.folder / "scan.jpg"
    Image.open(bench.photo()).save(scan, quality=92, subsampling=0, icc_profile=_table_profile())
    commands = {
        name: recipes.labedit(bench, recipes.STANDARD, path)
        for name, path in {"sRGB": bench.photo(), "a table": scan}.items()
    }
    matrix, table = bench.race("The standard recipe by profile, 24 MP", commands, repeats=repeats).values()
    target("A table's time over sRGB's", table.seconds / matrix.seconds, 2)


def _table_profile() -> bytes:
    """A scanner's ICC profile, bent so that no matrix could stand for it."""
    nodes = np.indices((17,) * 3).reshape(3, -1).T / 16
    lab = labedit.convert(
        nodes + 0.25 * nodes * (1 - nodes) * (np.roll(nodes, 1, axis=1) - nodes), "srgb", "lab"
    )
    grid = np.round((lab + np.array([0, 128, 128])) * [652.8, 256, 256]).astype(">u2").tobytes()
    straight = struct.pack(">2H", 0, 65535) * 3
    tag = struct.pack(">4s4x3Bx9i2H", b"mft2", 3, 3, 17, *np.eye(3, dtype=int).ravel() * 65536, 2, 2)
    tag += straight + grid + straight
    header = struct.pack(
        ">I4xI12s12x4s28x3i48x", 144 + len(tag), 0x02100000, b"scnrRGB Lab ", b"acsp", 63190, 65536, 54061
    )
    return header + struct.pack(">I4s2I", 1, b"A2B0", 144, len(tag)) + tag
