"""Small pictures on disk, and commands' JSON."""

import json

import numpy as np
from PIL import Image

from tests.reference import srgb_from_lab


def saved(path, pixels):
    Image.fromarray(np.asarray(pixels)).save(path)
    return path


def bytes_of(lab):
    return np.round(255 * srgb_from_lab(np.asarray(lab, float)).clip(0, 1)).astype(np.uint8)


def stripes(path, *labs):
    """Squares of 20 pixels, side by side."""
    return saved(path, bytes_of(labs)[None].repeat(20, axis=0).repeat(20, axis=1))


def report(cli, *arguments):
    status, out, err = cli(*arguments, "--json")
    assert status == 0, err
    return json.loads(out, parse_constant=lambda name: 1 / 0)


def refused(result, status, message):
    assert result[0] == status
    assert message in result[2].splitlines()[-1]
