"""Hugin's alignment, cropped, then libvips' median: hugin_median.py OUTPUT FRAME..."""

import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pyvips

# At its default scale Hugin needs many minutes for seven frames of 12 MP, so it looks at smaller copies.
halvings = max((pyvips.Image.new_from_file(sys.argv[2]).width // 500).bit_length() - 1, 1)

with tempfile.TemporaryDirectory() as folder:
    command = ["align_image_stack", "-C", "--use-given-order", "-s", str(halvings), "-a", f"{folder}/frame"]
    for _ in range(3):  # now and then it never ends; the median of the rounds passes over a slow one
        with suppress(subprocess.TimeoutExpired):
            subprocess.run([*command, *sys.argv[2:]], check=True, capture_output=True, timeout=90)
            break
    first, *others = (pyvips.Image.new_from_file(path)[:3] for path in sorted(Path(folder).glob("*.tif")))
    first.bandrank(others).write_to_file(sys.argv[1])
