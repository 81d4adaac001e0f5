"""Live filters that a release stored in XCF files keep working. Add to the records; never change or remove any.

The records in `live/` are of `gimp/source.png`:

- `programs.json.gz` has stored programs, and `NAME.png` what each one's recipe gave in NumPy.
- `filters.xcf.gz`, saved by GIMP 3.0.4, has `hiraloam`, and above it Lab Curves within a selection. It showed
  `filters.png`.
"""

import gzip
import json
import re
import struct
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from labedit import Photo
from labedit.gimp.plugin.settings import TITLES
from tests.gimp.conftest import screen, windowed_live_gimp  # noqa: F401 (fixtures)
from tests.live.host import Filter, needs_operation

pytestmark = needs_operation

RECORDS = Path(__file__).with_name("live")
PROGRAMS = json.loads(gzip.decompress((RECORDS / "programs.json.gz").read_bytes()))
SOURCE = Photo(np.asarray(Image.open(RECORDS.with_name("gimp") / "source.png").convert("RGB")))


def assert_as_recorded(name, pixels):
    assert np.abs(pixels[..., :3].astype(float) - np.asarray(Image.open(RECORDS / f"{name}.png"))).max() <= 1


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_stored_program_gives_the_same_pixels(name):
    assert_as_recorded(name, Filter(PROGRAMS[name], SOURCE).render())


def test_every_operation_that_can_be_stored_is_on_record():
    recorded = set()
    for text in PROGRAMS.values():
        data = b64decode(text.partition("\n")[2])
        (count,) = struct.unpack_from("<i", data, 44)
        recorded |= {data[48 + 32 * n :][:32].rstrip(b"\0").decode() for n in range(count)}
    reader = (RECORDS.parents[2] / "labedit/gimp/live/reader.c").read_text(encoding="utf-8")
    table = reader.partition("signatures[] = {")[2].partition("};")[0]
    assert recorded == set(re.findall(r'(?:\(|\{")(\w+)', table))


@pytest.mark.gimp
def test_a_saved_xcf_opens_whole_and_its_filters_are_edited_again(windowed_live_gimp, screen):  # noqa: F811
    gimp, path = windowed_live_gimp, windowed_live_gimp.home / "record.xcf"
    path.write_bytes(gzip.decompress((RECORDS / "filters.xcf.gz").read_bytes()))
    gimp.run("image = load(path); layer = image.get_layers()[0]", path=path)
    assert_as_recorded("filters", gimp.pixels("visible(image)"))
    for name in ("apply-recipe", "curves"):
        gimp.start("result = call(name, image, [layer], Gimp.RunMode.INTERACTIVE) == layer", name=name)
        screen.window(TITLES[f"labedit-{name}"]).press("alt+o")
        assert gimp.finish()
        assert gimp.run("result = len(layer.get_filters())") == 2
        assert_as_recorded("filters", gimp.pixels("visible(image)"))


@pytest.mark.gimp
@pytest.mark.parametrize(("choice", "count"), [("no", 0), ("yes", 1)])
def test_the_remembered_choice_of_a_live_filter_is_followed(windowed_live_gimp, screen, choice, count):  # noqa: F811
    gimp, path = windowed_live_gimp, windowed_live_gimp.home / "source.png"
    SOURCE.save(path, force=True)
    (folder := gimp.home / "gimp/plug-in-settings").mkdir(exist_ok=True)
    remembered = f'# settings\n\n(recipe "flip-a")\n(live-in-dialog {choice})\n\n# end of settings\n'
    (folder / "GimpProcedureConfigRun-labedit-apply-recipe.last").write_text(remembered, encoding="utf-8")
    gimp.run("image = load(path)", path=path)
    gimp.start("made = call('apply-recipe', image, image.get_layers(), Gimp.RunMode.INTERACTIVE)")
    screen.window(TITLES["labedit-apply-recipe"]).press("alt+o")
    gimp.finish()
    assert gimp.run("result = len(made.get_filters())") == count
