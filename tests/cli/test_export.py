"""labedit export: each photo under its own edit."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image

import labedit
from labedit.cli.options import complete_recipe
from labedit.files.edits import spare_folder


def lightness(value):
    return f'[[step]]\nop = "curve"\nchannels = "L"\npoints = [[0, {value}], [100, {value}]]\n'


def grey_of(path):
    return Image.open(path).getpixel((0, 0))[0]


@pytest.fixture
def shoot(tmp_path, monkeypatch):
    """Three greys of 200. The edits make a black and b white, and c has none."""
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "shoot").mkdir()
    for name in "abc":
        Image.new("RGB", (40, 30), (200,) * 3).save(folder / f"{name}.png")
    (folder / "a.png.labedit.toml").write_text(lightness(0))
    (folder / "b.png.labedit.toml").write_text(lightness(100))
    (tmp_path / "grey.toml").write_text(lightness('"$level"') + "[params]\nlevel = 10")
    return folder


def test_each_photo_gets_its_own_edit_and_the_others_the_recipe(cli, shoot):
    assert cli("export", shoot, "-o", "plain")[0] == 0
    assert [grey_of(f"plain/{name}.png") for name in "abc"] == [0, 255, 200]
    assert cli("export", shoot, "-o", "filled", "--recipe", "grey.toml", "--set", "level=50")[0] == 0
    assert [grey_of(f"filled/{name}.png") for name in "abc"] == [0, 255, 119]  # L 50 in sRGB
    results = labedit.export(
        shoot, "python", recipe="grey.toml", sizes=[10, 20], name="{name}-{recipe}-{size}"
    )
    assert [each.output.name for each in results[:2]] == ["a-edit-10.png", "a-edit-20.png"]
    assert Image.open("python/b-edit-20.png").size == (20, 15)


def test_it_has_every_option_of_apply_and_gives_its_bytes(cli, shoot, tmp_path):
    from inspect import signature

    from labedit.cli.apply import apply, export

    assert set(signature(export).parameters) == set(signature(apply).parameters)
    assert set(signature(labedit.export).parameters) == set(signature(labedit.batch).parameters)
    shutil.copy(labedit.library.SHIPPED_FOLDER / "canyon.toml", edit := shoot / "c.png.labedit.toml")
    flags = "--size", 20, "--quality", 70, "--profile", "p3"
    assert cli("export", shoot / "c.png", "-o", "one.jpg", *flags)[0] == 0
    assert cli("apply", edit, shoot / "c.png", "-o", "other.jpg", *flags)[0] == 0
    assert (tmp_path / "one.jpg").read_bytes() == (tmp_path / "other.jpg").read_bytes()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[step]]\nop = "blurr"', "did you mean 'blur'?"),
        ("format = 1\nop: 3", "line 2"),
        ("", "is empty"),
        ('[[step]]\nop = "stack"\nonly = ["a.png", "gone.png"]', "gone.png: no such file"),
        ('[[step]]\nop = "stack"\nonly = ["a.png", "b.png"]\ncount = 3', "choose frames from a clip"),
    ],
)
def test_a_wrong_edit_fails_its_own_photo_alone(cli, shoot, text, words):
    (shoot / "a.png.labedit.toml").write_text(text)
    status, out, _ = cli("export", shoot, "-o", "done", "--json")
    results = {line["input"][-5]: line for line in map(json.loads, out.splitlines())}
    assert (status, [results[name]["status"] for name in "abc"]) == (1, ["failed", "done", "done"])
    assert "a.png.labedit.toml" in results["a"]["error"]
    assert words in results["a"]["error"]


def test_it_refuses_to_replace_an_original_and_to_set_nothing(cli, shoot):
    for arguments, words in [
        (["-o", shoot, "--force"], "is an original"),
        (["-o", "x", "--set", "a=1"], "--recipe"),
    ]:
        status, _, err = cli("export", shoot, *arguments)
        assert (status, err.count("\n")) == (2, 1)
        assert words in err
    assert grey_of(shoot / "a.png") == 200


def test_an_edit_in_the_spare_folder_names_files_from_the_photo(shoot, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    spare_folder(shoot).mkdir(parents=True)
    (spare_folder(shoot) / "a.png.labedit.toml").write_text(
        '[[step]]\nop = "use"\nrecipe = "b.png.labedit.toml"'
    )
    labedit.export(shoot / "a.png", "a.png")
    assert grey_of("a.png") == 255


@pytest.mark.slow
def test_an_edit_that_stacks_uses_only_the_frames_that_it_names(cli, shoot):
    Image.new("RGB", (40, 30), (90,) * 3).save(shoot / "c.png")
    Image.new("RGB", (40, 30), (20,) * 3).save(shoot / "stray.png")
    text = (
        '[[step]]\nop = "stack"\nmethod = "darken"\nalign = false\nmatch = false\nonly = ["a.png", "c.png"]'
    )
    (edit := shoot / "a.png.labedit.toml").write_text(text)
    assert (
        cli("export", shoot / "a.png", "-o", "one.png")[0]
        == cli("apply", edit, shoot, "-o", "other.png")[0]
        == 0
    )
    assert grey_of("one.png") == 90
    assert np.array_equal(Image.open("one.png"), Image.open("other.png"))
    assert (
        "c.png is not among the frames"
        in cli("apply", edit, shoot / "a.png", shoot / "b.png", "-o", "x.png")[2]
    )


def test_no_other_command_picks_edits_up(cli, shoot, monkeypatch):
    assert cli("apply", "grey.toml", *sorted(shoot.iterdir()), "-o", "done", "--set", "level=50")[0] == 0
    assert [grey_of(f"done/{name}.png") for name in "abc"] == [119] * 3
    monkeypatch.setenv("LABEDIT_RECIPES", str(shoot))
    assert not [each.name for each in labedit.list_recipes() if "png" in each.name]
    assert not [name for name in complete_recipe("shoot/") if "png" in name]
