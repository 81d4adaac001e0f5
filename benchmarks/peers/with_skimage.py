"""The standard recipe as a scikit-image script: INPUT OUTPUT"""

import sys

from PIL import Image
from skimage import color, filters, io, util

lab = color.rgb2lab(io.imread(sys.argv[1]))
lab[..., 1:] = filters.gaussian(lab[..., 1:], 4, channel_axis=-1) * 1.4
lab[..., 0] += 0.8 * (lab[..., 0] - filters.gaussian(lab[..., 0], 1.5))
Image.fromarray(util.img_as_ubyte(color.lab2rgb(lab))).save(sys.argv[2], quality=92, subsampling=0)
