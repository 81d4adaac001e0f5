"""Decoding and encoding alone, in libvips: INPUT OUTPUT"""

import sys

import pyvips

pyvips.Image.new_from_file(sys.argv[1], access="sequential").jpegsave(sys.argv[2], Q=92, subsample_mode="off")
