"""The standard recipe as a pyvips script: INPUT OUTPUT [INPUT OUTPUT ...]"""

import sys

import pyvips

for source, target in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
    lab = pyvips.Image.new_from_file(source, access="sequential").colourspace("lab")
    color = lab[1:].gaussblur(4, min_ampl=0.01, precision="float") * 1.4
    lightness = lab[0] * 1.8 - lab[0].gaussblur(1.5, min_ampl=0.01, precision="float") * 0.8
    result = lightness.bandjoin(color).copy(interpretation="lab").colourspace("srgb")
    result.jpegsave(target, Q=92, subsample_mode="off")
