"""The median of JPEG frames by libvips: bandrank_median.py OUTPUT FRAME..."""

import sys

import pyvips

first, *others = (pyvips.Image.new_from_file(path, access="sequential") for path in sys.argv[2:])
first.bandrank(others).write_to_file(sys.argv[1], Q=92, subsample_mode="off")
