"""Maps that lie over a picture, such as an HDR gain map, and follow it as it is turned, cropped and resized."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from labedit.color.cie import Array

Content = TypeVar("Content")
Size = tuple[int, int]


class GainMap(NamedTuple):
    jpeg: bytes  # with the metadata that says how to apply it
    thumbnail: Array  # of the picture that it was made for, in 8 bits


class Attached(NamedTuple, Generic[Content]):
    """A map as it was read. Only its transform changes on the way, so that it is resampled once, when it is written."""

    content: Content
    size: Size  # of the picture that it now belongs to
    matrix: Array  # a homography, from its own places to that picture's

    @property
    def is_unmoved(self) -> bool:
        return bool(np.allclose(self.matrix, np.eye(3)))

    def density(self, samples: Array) -> float:
        """Return how many of a map's pixels lie along one of the picture's."""
        scale = self.matrix[:2, :2] / self.matrix[2, 2]
        return float(
            np.sqrt(samples.shape[0] * samples.shape[1] / abs(np.linalg.det(scale)) / np.prod(self.size))
        )

    def resample(self, samples: Array, size: Size) -> Array:
        """Return the part of a map, or of any picture in its frame, that lies over the picture, at some size."""
        import cv2

        reduction = self.density(samples) * self.size[0] / size[0]
        if reduction > 1.2:
            smaller = [max(round(side / reduction), 1) for side in samples.shape[1::-1]]
            samples = cv2.resize(samples, smaller, interpolation=cv2.INTER_AREA)

        def to_pixels(width: int, height: int) -> Array:
            return np.array([[width, 0, -0.5], [0, height, -0.5], [0, 0, 1]])

        matrix = to_pixels(*size) @ self.matrix @ np.linalg.inv(to_pixels(*samples.shape[1::-1]))
        return cv2.warpPerspective(samples, matrix, size, borderMode=cv2.BORDER_REPLICATE)
