import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.engine.scene import Scene
from labedit.engine.tile import MaskInput, Tile
from labedit.errors import InputError
from labedit.masks.base import Mask, Weights
from labedit.params.files import Picture
from labedit.photo.pictures import as_photo

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


class Image(Mask):
    """A grey picture as the mask: white selects, black and transparent do not.

    It may be any size, but must have the photo's shape. In Python, it may be an array or a Photo.

        mask = { file = "face.png", blur = 4 }
    """

    file: Picture = Picture("The grey picture")

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        mask, photo = as_photo(self.file)[0], scene.photo
        slack = 0.01 + 1.5 / min(mask.width, mask.height, photo.width, photo.height)
        if abs(mask.width * photo.height / (mask.height * photo.width) - 1) > slack:
            raise InputError(
                f"the mask {self.file} is {mask.width} x {mask.height}, which is not the shape of a "
                f"{photo.width} x {photo.height} photo; crop or rotate it to match"
            )
        top = max_value_of(mask.pixels.dtype)
        bands = 1 if mask.profile.model == "lab" else mask.pixels.shape[2]
        shares = (_LUMA if bands == 3 else np.ones(1, np.float32)) / top
        colors = scene.overlay([mask.pixels[..., band] for band in range(bands)])
        alpha = None if mask.alpha is None else scene.overlay([mask.alpha])

        def weights(tile: Tile) -> Array:
            grey = sum(share * plane for share, plane in zip(shares, colors(tile), strict=True))
            return np.clip(grey * (alpha(tile)[0] / top if alpha else 1), 0, 1)

        return weights
