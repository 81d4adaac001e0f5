import contextlib

import numpy as np
import pytest
from PIL import Image

from labedit import Recipe
from labedit.errors import RecipeError
from tests.presets.samples import (
    CURVES,
    OLD_CURVES,
    OLD_LEVELS,
    acv,
    colors,
    cube,
    film,
    lustre,
    nodes,
    vlt,
    written,
)
from tests.reference import SAMPLES

CUBE = 'TITLE "Été #2"\n' + cube(film(nodes(2)))
SETTINGS = (
    '# settings\n(GimpCurvesConfig "Été"\n(trc linear)\n(channel red)\n(curve\n(points 4 0 0.2 1 1)))\n'
)
TEXTS = {"cube": CUBE, "settings": SETTINGS, "old curves": OLD_CURVES, "old levels": OLD_LEVELS}
TEXTS |= {"vlt": vlt(film(nodes(2))), "3dl": lustre(film(nodes(4)))}
XMP = '<?xpacket begin=""?>\n<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF><rdf:Description {}/></rdf:RDF></x:xmpmeta>'


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_text_however_it_was_saved(tmp_path, kind, encoding):
    plain = Recipe.load(written(tmp_path, TEXTS[kind]))
    data = TEXTS[kind].replace("\n", " \r\n\r\n\t").encode(encoding)
    other = Recipe.load(written(tmp_path, data, "misnamed.acv"))
    assert other.description == plain.description == {"cube": "Été #2", "settings": "Été"}.get(kind, "")
    assert np.array_equal(other.apply(colors(32)), plain.apply(colors(32)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CUBE + "1 1 1\n", "line 11: the table runs past the 8 rows"),
        (CUBE.replace("SIZE 2", "SIZE 3"), "line 10: the table ends after 8 of 27 rows"),
        (CUBE.replace("SIZE 2", "SIZE 99999"), "line 2: LUT_3D_SIZE must be a whole number"),
        (CUBE.replace("LUT_3D_SIZE 2", ""), "has no LUT_3D_SIZE"),
        (CUBE.replace("SIZE", "SIZ"), "line 2: unknown keyword 'LUT_3D_SIZ'; did you mean 'LUT_3D_SIZE'"),
        (CUBE.replace(".", ","), "line 3: '0,0000000' is not a number; write a decimal point"),
        (CUBE.replace(" 0.0000000", " nan", 1), "line 3: 'nan' is not a number"),
        (CUBE.replace(" 0.0000000", "", 1), "line 3: has 2 values where 3 belong"),
        (CUBE + "DOMAIN_MAX 1 0 1\n", "DOMAIN_MAX: each channel's range"),
        (CUBE + "DOMAIN_MAXIMUM 2 2 2\n", "line 11: unknown keyword 'DOMAIN_MAXIMUM'"),
        (CUBE.replace("\n0.0000000", "\nNaN", 1), "line 3: 'NaN' is not a number"),
        (CUBE[:-30] + "\0" * 30, "line 9: the table ends after 7 of 8 rows"),
        (TEXTS["vlt"].partition("\n")[2], "its entries are whole numbers up to 4095"),
        (TEXTS["3dl"] + "1 1 1\n", "line 66: the table runs past the 64 rows"),
        (TEXTS["3dl"].replace("341", "100", 1), "line 1: its mesh is not evenly spaced"),
        (TEXTS["3dl"].split("\n", 2)[2], "has 63 rows, which do not make a cube"),
        (lustre(nodes(2), white=1), "its entries are not whole numbers of 8 to 16 bits"),
        (XMP.format('xmp:Rating="5"'), "is a photo's XMP sidecar"),
        ('s = {\n\tid = "1",\n\tinternalName = "Warm",\n}', "is a Lightroom preset"),
        ("[Version]\nAppVersion=5.9\n", "is a RawTherapee profile"),
        ('<?xml version="1.0"?>\n<darktable_style version="1.0"/>', "is a darktable style"),
        ("SPILUT 1.0\n3 3\n2 2 2\n", "is an OpenColorIO LUT"),
        (SETTINGS[:-3], "line 5: a bracket opens and never closes"),
        (SETTINGS + ")", "line 7: ')' does not belong"),
        (SETTINGS.replace("red", "cyan"), "line 4: channel: unknown value 'cyan'"),
        (SETTINGS.replace("points 4", "points 6"), "line 6: points: does not hold as many"),
        (SETTINGS.replace("trc linear", "gimp-mode multiply"), "line 3: blending modes are not supported"),
        (SETTINGS.replace("trc", "tcr"), "line 3: unknown setting 'tcr'"),
        ("(gamma 0)", "line 1: gamma: 0 is out of range"),
        ("(brightness 0.2)", "line 1: holds neither curves nor levels"),
        ("# settings\n\n# end of settings\n", "line 1: holds neither curves nor levels"),
        ("# GIMP Curves File\n", "line 1: ends with 0 rows"),
        (OLD_CURVES[:-9], "line 6: has 32 numbers where 34 belong"),
        (OLD_LEVELS.replace("204", "65535"), "line 2: 65535 is out of range"),
        (acv(CURVES)[:-2], "curve 4: the file ends early"),
        (acv([[(9, 0), (9, 255)]]), "curve 1: needs two or more points"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_check_names_the_file_the_place_and_the_cause(cli, tmp_path, content, message):
    path = written(tmp_path, content)
    for recipe in (path, written(tmp_path, '[[step]]\nop = "preset"\nfile = "preset"', "recipe.toml")):
        status, _, said = cli("check", recipe)
        assert (status, said.count("\n")) == (2, 1)
        assert f"{path}: {message}" in said


@pytest.mark.parametrize("name", ["look.cube", "look"])
def test_an_empty_file_is_not_a_recipe_that_does_nothing(tmp_path, name):
    with pytest.raises(RecipeError, match=f"{name}: is empty"):
        Recipe.load(written(tmp_path, "", name))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("content", [*map(str.encode, TEXTS.values()), acv(CURVES)], ids=[*TEXTS, "acv"])
def test_damage_is_refused_or_harmless(tmp_path, content):
    random = np.random.default_rng(3)
    for number in range(80):
        start = random.integers(len(content))
        noise = bytes(random.choice(list(b'\0\1 \n()"#-.19e'), random.integers(3)).tolist())
        path = written(tmp_path, content[:start] + noise + content[start + random.integers(4) :], str(number))
        with contextlib.suppress(RecipeError):
            assert np.isfinite(Recipe.load(path).apply(colors(32))).all()


def test_a_recipe_without_its_extension_is_still_a_recipe(tmp_path):
    path = written(tmp_path, '# Like my GIMP settings\n[[step]]\nop = "negate"\nchannels = "a"\n')
    assert Recipe.load(path).steps[0].op == "negate"


def test_a_photo_given_as_the_recipe(cli):
    assert "neither a recipe nor a preset" in cli("check", SAMPLES / "astronaut.jpg")[2]


def test_a_changed_file_is_read_again(tmp_path):
    white = np.uint8([[255]])
    assert Recipe.load(written(tmp_path, "(high-output 0.2)")).apply(white) == 51
    assert Recipe.load(written(tmp_path, "(high-output 0.40)")).apply(white) == 102


def test_directly_as_the_recipe(cli, tmp_path):
    text = '(GimpLevelsConfig "a" (time 2) (gamma 2)) (GimpLevelsConfig "dim" (time 1) (high-output 0.2))'
    Image.new("RGB", (2, 2), (250, 100, 0)).save(tmp_path / "in.png")
    settings = ["--set", "preset=dim", "--set", "opacity=50%"]
    assert (
        cli("apply", written(tmp_path, text), tmp_path / "in.png", "-o", tmp_path / "out.png", *settings)[0]
        == 0
    )
    assert Image.open(tmp_path / "out.png").getpixel((0, 0)) == (150, 60, 0)


def test_every_real_file_loads(shared_data):
    paths = list((shared_data / "presets").glob("*/*"))
    assert {Recipe.load(path).steps[0].op for path in paths} == {"preset"}
