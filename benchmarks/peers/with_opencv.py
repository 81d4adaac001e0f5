"""The standard recipe as an OpenCV script: INPUT OUTPUT [INPUT OUTPUT ...]"""

import sys

import cv2
import numpy as np

for source, target in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
    lightness, a, b = cv2.split(
        cv2.cvtColor(np.multiply(cv2.imread(source), 1 / 255, dtype=np.float32), cv2.COLOR_BGR2Lab)
    )
    a, b = (cv2.GaussianBlur(plane, (0, 0), 4) * 1.4 for plane in (a, b))
    lightness = cv2.addWeighted(lightness, 1.8, cv2.GaussianBlur(lightness, (0, 0), 1.5), -0.8, 0)
    result = cv2.convertScaleAbs(cv2.cvtColor(cv2.merge([lightness, a, b]), cv2.COLOR_Lab2BGR), alpha=255)
    sampling = [cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444]
    cv2.imwrite(target, result, [cv2.IMWRITE_JPEG_QUALITY, 92, *sampling])
