"""`labedit`, with stand-ins for the networks and tiny files for their weights. It is given a mock hub's address.

The top half of a photo is sky, and an object is a disc round each of its places. Each embedding adds a line to a log.
"""

import os
import time

import numpy as np

from labedit.masks import find
from labedit.models import catalog
from labedit.segmentation import objects
from labedit.segmentation.classes import THINGS

ROWS, COLUMNS = np.mgrid[0:1:256j, 0:1:256j]


def class_logits(srgb):
    nothing = np.full(ROWS.shape, -8, np.float32)
    return dict.fromkeys(THINGS, nothing) | {"sky": np.where(ROWS < 0.5, -nothing, nothing)}


def object_logits(picker, on, off):
    logits = np.full(ROWS.shape, -8, np.float32)
    for places, value in ((on, 8), (off, -8)):
        for x, y in places:
            logits[np.hypot(COLUMNS - x, ROWS - y) < 0.12] = value
    return logits


def embed(srgb):
    with (catalog.models_folder() / "embeddings.log").open("a") as log:
        print(srgb.shape, file=log)
    time.sleep(0.6)  # long enough to be clicked through
    return "an embedding"


if __name__ == "__main__":
    from labedit.cli import main
    from tests.models.conftest import TINY

    assert os.environ["HF_ENDPOINT"].startswith("http://127.0.0.1:")
    for model in catalog.MODELS:
        vars(model).update(revision=TINY.revision, sha256=TINY.sha256, size=TINY.size)
    find.class_logits, objects.ObjectPicker.logits, objects.embed = class_logits, object_logits, embed
    main()
