"""The plug-in's worker, with the stand-ins for the networks that the browser's tests use. It is given a mock hub."""

import os
import sys

from labedit.gimp.worker import main
from labedit.masks import find
from labedit.models import catalog
from labedit.segmentation import objects
from tests.models.conftest import TINY
from tests.web import stand_ins

if __name__ == "__main__":
    assert os.environ["HF_ENDPOINT"].startswith("http://127.0.0.1:")
    for model in catalog.MODELS:
        vars(model).update(revision=TINY.revision, sha256=TINY.sha256, size=TINY.size)
    find.class_logits, objects.ObjectPicker.logits = stand_ins.class_logits, stand_ins.object_logits
    objects.embed = lambda srgb: "an embedding"
    main(sys.argv[1])
