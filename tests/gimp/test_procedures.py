"""The procedures, called from a script in real GIMP."""

import json
import shutil
from contextlib import closing

import numpy as np
import pytest
import tifffile
from PIL import Image

import labedit
from labedit.color.icc import icc_bytes
from labedit.color.profiles import ADOBE, SRGB
from labedit.gimp import installer
from labedit.models.catalog import models_folder
from labedit.steps import Group
from labedit.tools.previews.panels import render_mask
from labedit.tools.previews.previewer import Previewer
from tests.gimp import real_gimp
from tests.gimp.real_gimp import SAMPLES
from tests.test_docs import DOCS, blocks

pytestmark = pytest.mark.gimp

COFFEE = np.asarray(Image.open(SAMPLES / "coffee.jpg"))


def lab(path):
    photo = labedit.open(path)
    return np.dstack(photo.profile.decode(photo.pixels))


def distance(first, second):
    return np.linalg.norm(first - second, axis=-1)


@pytest.fixture
def coffee(gimp, tmp_path):
    """Open the photo in GIMP, as `image` and `layer`."""
    Image.fromarray(COFFEE).save(tmp_path / "coffee.png")
    gimp.run("image = load(path); layer = image.get_layers()[0]", path=tmp_path / "coffee.png")
    yield tmp_path / "coffee.png"
    assert "labedit_plugin" not in gimp.log  # any traceback or warning of the plug-in's names it


def canyon(pixels, **values):
    return labedit.Recipe.load("canyon", **values).apply(pixels)


@pytest.mark.parametrize(
    ("profile", "precision"),
    [
        (None, "U8_NON_LINEAR"),
        (None, "U16_NON_LINEAR"),
        (None, "U16_LINEAR"),
        (None, "U32_NON_LINEAR"),
        (None, "HALF_LINEAR"),
        (None, "FLOAT_LINEAR"),
        (None, "FLOAT_NON_LINEAR"),
        (SRGB, "FLOAT_LINEAR"),
        (ADOBE, "U8_NON_LINEAR"),
        (ADOBE, "U16_NON_LINEAR"),
        (ADOBE, "U16_PERCEPTUAL"),
        (ADOBE, "FLOAT_LINEAR"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_result_equals_the_command_lines(gimp, cli, tmp_path, profile, precision):
    """GIMP exports the image before and after; the command line works on the first file."""
    source, before, after, wanted = (
        tmp_path / f"{name}.tif" for name in ("source", "before", "after", "wanted")
    )
    tifffile.imwrite(source, COFFEE, iccprofile=profile and icc_bytes(profile))
    gimp.run(
        """
        image = load(source)
        if image.get_precision() != getattr(Gimp.Precision, precision):
            assert image.convert_precision(getattr(Gimp.Precision, precision))
        export(image, before)
        assert call("apply-recipe", image, recipe="canyon") == image.get_layers()[0]
        export(image, after)
        """,
        source=source,
        before=before,
        after=after,
        precision=precision,
    )
    assert distance(lab(before), lab(source)).mean() < 0.1
    assert cli("apply", "canyon", before, "-o", wanted)[0] == 0
    assert distance(lab(wanted), lab(before)).mean() > 3
    error = distance(lab(after), lab(wanted))
    assert error.mean() < 0.05 and error.max() < 1.5


def test_lab_is_gimps_own_lab(gimp, tmp_path):
    """Checked by babl, so that a profile misread by the plug-in and the command line alike would show."""
    tifffile.imwrite(tmp_path / "in.tif", COFFEE // 2 + 64, iccprofile=icc_bytes(ADOBE))
    shape = gimp.run(
        """
        image = load(folder + "/in.tif")
        image.convert_precision(Gimp.Precision.FLOAT_LINEAR)
        dump(image.get_layers()[0], folder + "/before", "CIE Lab float")
        layer = call("curves", image, curve_l="[[0, 10], [100, 90]]", curve_a="[[-128, -64], [128, 64]]")
        result = dump(layer, folder + "/after", "CIE Lab float")
        """,
        folder=tmp_path,
    )
    before, after = (np.fromfile(tmp_path / name, np.float32).reshape(shape) for name in ("before", "after"))
    assert distance(after, before * [0.8, 0.5, 1] + [10, 0, 0]).max() < 0.1


def test_parameters_and_recipe_files(gimp, coffee, tmp_path):
    path = tmp_path / "mön look; v=2.toml"
    shutil.copy(SAMPLES.parent / "recipes/canyon.toml", path)
    gimp.run("call('apply-recipe', image, [layer], recipe=path, parameters='strength=2.5')", path=path)
    assert np.array_equal(gimp.pixels("layer")[..., :3], canyon(COFFEE, strength=2.5))


@pytest.mark.parametrize("new_layer", [False, True])
def test_feathered_selection_on_an_offset_layer_with_alpha(gimp, tmp_path, new_layer):
    alpha = np.broadcast_to(np.linspace(40, 255, 600).astype(np.uint8), (400, 600))
    before = np.dstack([COFFEE, alpha])
    Image.fromarray(before).save(tmp_path / "in.png")
    offsets = gimp.run(
        """
        image = load(path)
        layer = image.get_layers()[0]
        image.resize(700, 450, 0, 0)
        layer.set_offsets(70, 30)
        image.select_ellipse(Gimp.ChannelOps.REPLACE, 20, 100, 400, 250)
        Gimp.Selection.feather(image, 40)
        changed = call("apply-recipe", image, recipe="flip-a", new_layer=new_layer)
        result = [[each == changed, *each.get_offsets()[1:]] for each in image.get_layers()]
        """,
        path=tmp_path / "in.png",
        new_layer=new_layer,
    )
    assert offsets == [[True, 70, 30], [False, 70, 30]][: 1 + new_layer]
    if new_layer:
        assert np.array_equal(gimp.pixels("layer"), before)
    shape = gimp.run("result = dump(image.get_selection(), path, 'Y u8')", path=tmp_path / "selection")
    weight = np.fromfile(tmp_path / "selection", np.uint8).reshape(shape)[30:430, 70:670] / 255
    after, full = gimp.pixels("changed"), labedit.Recipe.load("flip-a").apply(COFFEE)
    outside, inside = weight[..., 0] == 0, weight[..., 0] == 1
    assert min(outside.sum(), inside.sum(), (~outside & ~inside).sum()) > 10_000
    assert np.array_equal(after[outside], before[outside])
    assert np.array_equal(after[inside, :3], full[inside])
    assert np.array_equal(after[..., 3], alpha)

    def to_linear(levels):
        return np.where(levels <= 10, levels / 3294.6, ((levels / 255 + 0.055) / 1.055) ** 2.4)

    mixed = to_linear(COFFEE) * (1 - weight) + to_linear(full) * weight
    assert np.abs(to_linear(after[..., :3]) - mixed).max() < 0.005


def test_float_highlights_survive(gimp, tmp_path):
    bright = (COFFEE / 80).astype(np.float32)
    tifffile.imwrite(tmp_path / "in.tif", bright, photometric="rgb")
    shape = gimp.run(
        """
        image = load(folder + "/in.tif")
        layer = call("curves", image, curve_a="[[-128, -127], [128, 127]]")
        result = dump(layer, folder + "/after", Babl.format_get_encoding(layer.get_format()))
        """,
        folder=tmp_path,
    )
    after = np.fromfile(tmp_path / "after", np.float32).reshape(shape)
    assert after.max() > 3 and np.abs(after - bright).mean() < 0.02


def test_greyscale_takes_tone_but_not_colour(gimp, coffee):
    gimp.run("image.convert_grayscale()")
    before = gimp.pixels("layer")
    assert "Image > Mode > RGB" in gimp.run(
        "result = call('curves', image, curve_b='[[-128, 0], [128, 40]]')"
    )
    assert np.array_equal(gimp.pixels("layer"), before)
    gimp.run("call('apply-recipe', image, recipe='canyon')")
    assert np.abs(gimp.pixels("layer")[..., 0].astype(int) - canyon(before[..., 0])).max() <= 1


@pytest.mark.parametrize(
    ("prepare", "arguments", "message"),
    [
        ("", "'apply-recipe', image", "give a recipe's name"),
        ("", "'apply-recipe', image, recipe='canyn', new_layer=True", "did you mean 'canyon'"),
        (
            "",
            "'apply-recipe', image, recipe='canyon', parameters='strength=9'",
            "Strength: must be a number from 1 to 3",
        ),
        ("", "'curves', image, curve_l='0 0 100 100'", "write points like"),
        ("", "'select', image", "say what to select"),
        ("", "'select', image, find='skye'", "did you mean 'sky'"),
        ("", "'select', image, find='object'", "give a place on it"),
        ("", "'select', image, find='sky', object='0.5,0.5'", "takes no places"),
        ("", "'heal-selection', image", "nothing is selected"),
        ("Gimp.Selection.all(image)", "'heal-selection', image", "nothing to copy from"),
        ("", "'stack-layers', image", "two or more visible layers"),
        ("layer.set_lock_content(True)", "'apply-recipe', image, recipe='canyon'", "locked"),
        ("layer.add_mask(layer.create_mask(0))", "'apply-recipe', image, recipe='canyon'", "select a layer"),
        (
            "image.select_rectangle(2, 0, 0, 9, 9); layer.set_offsets(50, 50)",
            "'apply-recipe', image, recipe='canyon'",
            "the selection misses",
        ),
        ("image.convert_indexed(0, 0, 16, False, False, '')", "'curves', image", "Image > Mode > RGB"),
    ],
)
def test_an_error_is_a_sentence_and_changes_nothing(gimp, coffee, prepare, arguments, message):
    gimp.run(f"{prepare}\nimage.clean_all()")
    before = gimp.pixels("layer")
    assert message in gimp.run(f"result = call({arguments})")
    assert gimp.run("result = image.is_dirty(), len(image.get_layers())") == [False, 1]
    assert np.array_equal(gimp.pixels("layer"), before)


def test_a_locked_group_gets_its_new_layer_outside(gimp, coffee):
    gimp.run(
        """
        group = Gimp.GroupLayer.new(image, "group")
        image.insert_layer(group, None, 0)
        image.reorder_item(layer, group, 0)
        group.set_lock_content(True)
        assert call("apply-recipe", image, [layer], recipe="canyon", new_layer=True) == image.get_layers()[0]
        """
    )
    assert np.array_equal(gimp.pixels("image.get_layers()[0]")[..., :3], canyon(COFFEE))


def test_a_labedit_that_has_gone_is_explained(gimp, coffee):
    settings = gimp.settings.read_text()
    gimp.settings.write_text(json.dumps(json.loads(settings) | {"command": ["/gone/python"]}))
    try:
        assert "run labedit gimp install again" in gimp.run("result = call('curves', image)")
    finally:
        gimp.settings.write_text(settings)


@pytest.mark.parametrize("shifted", [False, True])
def test_stacking_clears_the_visible_layers_of_what_moved(gimp, coffee, tmp_path, shifted):
    for number in range(5):
        frame = COFFEE.copy()
        frame[150:260, 60 + 100 * number : 110 + 100 * number] = (20, 60, 220)
        Image.fromarray(frame[:, 30:] if shifted and number == 0 else frame).save(tmp_path / f"{number}.png")
    names = gimp.run(
        """
        layer.invert(False)
        layer.set_visible(False)
        group = Gimp.GroupLayer.new(image, "group")
        image.insert_layer(group, None, 0)
        for number in range(5):
            frame = Gimp.file_load_layer(1, image, Gio.File.new_for_path(f"{folder}/{number}.png"))
            image.insert_layer(frame, group if number > 1 else None, 0)
            frame.set_offsets(600 - frame.get_width(), 0)
        image.select_rectangle(2, 0, 0, 300, 400)
        stacked = call("stack-layers", image)
        assert stacked == image.get_layers()[0], stacked
        result = stacked.get_name()
        """,
        folder=tmp_path,
    )
    assert names == "Stack of 5"
    stacked, mask = gimp.pixels("stacked"), gimp.pixels("stacked.get_mask()")
    error = np.abs(stacked[..., :3].astype(int) - COFFEE)
    assert error.mean() < 1 and error.max() < 40 and stacked[..., 3].min() == 255
    assert mask[:, :300, 0].min() == 255 and mask[:, 300:, 0].max() == 0


def test_a_stack_gives_aligned_frames_and_its_doubt_and_is_no_frame_next_time(gimp, coffee, tmp_path):
    for number in range(5):
        frame = np.roll(COFFEE, 12 * (number - 2), axis=1)
        left = 280 + 12 * (number - 2) + 4 * number  # someone who never moves clear
        frame[150:300, left : left + 70] = np.random.default_rng(number).integers(0, 256, 3)
        Image.fromarray(frame).save(tmp_path / f"{number}.png")
    names = gimp.run(
        """
        layer.set_visible(False)
        for number in range(5):
            image.insert_layer(Gimp.file_load_layer(1, image, Gio.File.new_for_path(f"{folder}/{number}.png")), None, 0)
        stacked = call("stack-layers", image, aligned_frames=True, select_doubt=True)
        frames = image.get_layers()[1].get_children()
        dump(image.get_selection(), folder + "/doubt", "Y u8")
        result = stacked.has_alpha(), frames[0].get_name(), call("stack-layers", image).get_name()
        """,
        folder=tmp_path,
    )
    assert names == [True, "4.png, aligned", "Stack of 5 #1"]
    aligned = gimp.pixels("frames[0]").astype(int)
    assert np.abs(aligned[:100, 40:540, :3] - COFFEE[:100, 40:540]).mean() < 2
    assert (aligned[50, :570, 3].min(), aligned[50, 580:, 3].max()) == (255, 0)
    doubt = np.fromfile(tmp_path / "doubt", np.uint8).reshape(400, 600) > 127
    assert doubt[145:305, 275:370].mean() > 0.3
    assert doubt[:, :250].mean() < 0.02
    assert "The selection becomes the new layer's mask" in gimp.log


def test_what_is_made_from_a_stack_is_no_frame(gimp, coffee):
    name = gimp.run(
        """
        image.insert_layer(layer.copy(), None, 0)
        stacked = call("stack-layers", image, method="mean")
        call("curves", image, [stacked], curve_l="[[0, 9], [100, 100]]")
        call("curves", image, [stacked], curve_l="[[0, 9], [100, 100]]", new_layer=True)
        result = call("stack-layers", image, method="mean").get_name()
        """
    )
    assert name == "Stack of 2 #1"


def test_a_stack_fills_what_no_frame_shows_clear(gimp, coffee, tmp_path):
    texture = np.random.default_rng(0).normal(0, 4, (200, 300, 1))
    scene = (np.array([150, 120, 90]) + texture).astype(np.uint8)
    for number in range(5):
        frame = scene.copy()
        frame[60:140, 120 + 6 * number : 170 + 6 * number] = (20, 60, 220)  # someone who never moves clear
        Image.fromarray(frame).save(tmp_path / f"{number}.png")
    gimp.run(
        """
        image = load(f"{folder}/0.png")
        for number in range(1, 5):
            image.insert_layer(Gimp.file_load_layer(1, image, Gio.File.new_for_path(f"{folder}/{number}.png")), None, 0)
        kept, filled = (call("stack-layers", image, align=False, fill=each) for each in (False, True))
        """,
        folder=tmp_path,
    )
    kept, filled = (
        np.abs(gimp.pixels(each)[..., :3].astype(int) - scene).max() for each in ("kept", "filled")
    )
    assert filled < 40 < kept
    assert "only with the consensus" in gimp.run(
        "result = call('stack-layers', image, method='mean', fill=True)"
    )


@pytest.mark.parametrize(
    "prepare",
    [
        "layer.set_opacity(60)",
        "layer.add_mask(layer.create_mask(Gimp.AddMaskType.COPY))",
        "layer.set_mode(Gimp.LayerMode.MULTIPLY)",
        "layer.add_alpha(); layer.add_mask(layer.create_mask(Gimp.AddMaskType.COPY)); layer.remove_mask(0)",
    ],
)
def test_straight_curves_to_a_new_layer_leave_the_picture_as_it_was(gimp, coffee, prepare):
    gimp.run(f"image.insert_layer(under := layer.copy(), None, 1); under.invert(False); {prepare}")
    visible = "Gimp.Layer.new_from_visible(image, image, 'visible')"
    before = gimp.pixels(visible)
    gimp.run("assert call('curves', image, [layer], new_layer=True) == image.get_layers()[0]")
    assert np.array_equal(gimp.pixels(visible), before)


def test_a_name_in_any_script_is_stored(gimp, coffee):
    gimp.run("layer.set_name('Café 写真'); image.select_rectangle(2, 220, 100, 140, 80)")
    gimp.run(
        "made = call('apply-recipe', image, recipe='man-from-mars', selection='subject', new_layer=True)"
    )
    assert "Café 写真" in gimp.run("result = parasite(made, 'labedit-recipe')")


def test_healing_removes_what_is_selected_and_nothing_else(gimp, tmp_path):
    marked = COFFEE.copy()
    marked[300:316, 540:556] = (0, 80, 255)
    Image.fromarray(marked).save(tmp_path / "in.png")
    gimp.run(
        """
        image = load(path)
        layer = image.get_layers()[0]
        layer.set_offsets(-30, 20)
        image.select_rectangle(2, 508, 318, 20, 20)
        assert call("heal-selection", image) == layer
        """,
        path=tmp_path / "in.png",
    )
    error = np.abs(gimp.pixels("layer")[..., :3].astype(int) - COFFEE)
    assert error[298:318, 538:558].mean() < 20  # the grain of the wood; the mark was 130 off
    error[298:318, 538:558] = 0
    assert not error.any()


def test_things_are_selected_softly_and_combined_with_the_selection(gimp, real_models):
    def selected(code):
        gimp.run(code)
        shape = gimp.run("result = dump(image.get_selection(), dumped, 'Y u8')", dumped=gimp.home / "weights")
        return np.fromfile(gimp.home / "weights", np.uint8).reshape(shape)[10:, 20:, 0]

    gimp.models.symlink_to(models_folder())
    try:
        Image.fromarray(np.asarray(Image.open(SAMPLES / "astronaut.jpg"))).save(path := gimp.home / "in.png")
        gimp.run("image = load(path); layer = image.get_layers()[0]", path=path)
        gimp.run("image.resize(layer.get_width() + 20, layer.get_height() + 10, 20, 10)")
        face = selected("assert call('select', image, find='faces') == layer")
        height, width = face.shape
        on_face, on_helmet, on_wall = (
            (int(y * height), int(x * width)) for x, y in ((0.44, 0.25), (0.72, 0.85), (0.65, 0.1))
        )
        assert (face[on_face], face[on_helmet], face[on_wall]) == (255, 0, 0)
        assert len(np.unique(face)) > 50
        previewer = Previewer(labedit.open(path))
        wanted = render_mask(previewer, [], Group([], mask={"find": "faces"})).pixels[..., 0]
        assert np.abs(face.astype(int) - wanted).max() <= 1
        both = selected("call('select', image, object='0.72,0.85', operation=Gimp.ChannelOps.ADD)")
        assert (both[on_face], both[on_helmet], both[on_wall]) == (255, 255, 0)
        rest = selected("call('select', image, find='faces', operation=Gimp.ChannelOps.SUBTRACT)")
        assert (rest[on_face], rest[on_helmet]) == (0, 255)
        gimp.run("image.select_rectangle(2, 0, 0, 999, 10 + row)", row=on_face[0])
        upper = selected(
            "call('select', image, find='faces', fringe=True, operation=Gimp.ChannelOps.INTERSECT)"
        )
        assert not upper[on_face[0] :].any() and upper.sum() > 1.03 * face[: on_face[0]].sum()
        assert gimp.run("result = image.get_channels(), image.get_selected_layers() == [layer]") == [[], True]
    finally:
        gimp.models.unlink()


def test_the_selection_as_the_subject_changes_the_whole_layer(gimp, coffee):
    toml = gimp.run(
        """
        image.select_rectangle(2, 220, 100, 140, 80)
        call("apply-recipe", image, recipe="man-from-mars", selection="subject")
        assert Gimp.Selection.bounds(image)[1:] == (True, 220, 100, 360, 180) and not image.get_channels()
        parasite = layer.get_parasite("labedit-recipe")
        assert parasite.is_persistent()
        result = bytes(parasite.get_data()).decode()
        """
    )
    recipe, after = labedit.Recipe.from_toml(toml), gimp.pixels("layer")[..., :3]
    assert recipe.steps[0].pivot == pytest.approx(
        lab(coffee)[100:180, 220:360, 1:].mean(axis=(0, 1)), abs=0.01
    )
    assert np.array_equal(after, recipe.apply(COFFEE))
    assert (after != COFFEE).any(axis=2)[250:].mean() > 0.9


def test_a_search_for_lab_finds_every_procedure(gimp):
    labels = gimp.run(
        """
        procedures = map(Gimp.get_pdb().lookup_procedure, Gimp.get_pdb().query_procedures("^labedit-", *[""] * 7))
        result = [each.get_menu_label() for each in procedures]
        """
    )
    assert ["Lab " in label for label in labels] == [True] * 6


def test_live_filters_are_mentioned(gimp, coffee):
    gimp.run(
        """
        image.insert_layer(layer.copy(), None, 0)
        layer.append_filter(Gimp.DrawableFilter.new(layer, "gegl:invert-linear", "negative"))
        call("stack-layers", image, method="mean")
        """
    )
    assert "The live filters of “Background” are not seen here" in gimp.log


@pytest.mark.parametrize("python", ["a virtual environment's", "GIMP's own", "none"])
def test_the_right_python_is_found_and_status_tells(python, tmp_path):
    """GIMP's own is named in an .interp file, as in the AppImage."""
    if not real_gimp.find("gimp-console"):
        pytest.skip("GIMP 3 is not installed")
    folder = tmp_path / "gimp/interpreters"
    folder.mkdir(parents=True)
    flags = "-S" if "virtual" in python else ""
    script = tmp_path / "python3"
    script.write_text(f'#!/bin/sh\ntouch {tmp_path}/ran\nexec /usr/bin/python3 {flags} "$@"\n')
    script.chmod(0o755)
    if python != "a virtual environment's":
        (folder / "python.interp").write_text(f"python3={script if python != 'none' else '/bin/false'}\n")
    with closing(
        real_gimp.RealGimp(tmp_path, tmp_path, first_on_path=tmp_path if "virtual" in python else None)
    ) as gimp:
        listed = tmp_path / "gimp/pluginrc"
        real_gimp.wait_for(
            lambda: listed.exists() and listed.read_bytes().endswith(b"# end of pluginrc\n"),
            "GIMP's whole list of plug-ins",
            120,
        )
        works, message = installer.check_inside_gimp(tmp_path / "gimp/plug-ins")
        assert (works, (tmp_path / "ran").exists()) == (python != "none",) * 2, gimp.log
        assert ("GIMP has loaded it" if works else "could not load it") in message


@pytest.mark.parametrize(("language", "strength"), [("python", 1.5), ("scheme", 2)])
def test_the_manuals_scripts_run_as_printed(gimp, coffee, language, strength):
    code = dict(blocks(DOCS / "gimp.md"))[language]
    if language == "scheme":
        code = f"""
            procedure = Gimp.get_pdb().lookup_procedure("plug-in-script-fu-eval")
            config = procedure.create_config()
            config.set_property("script", f"(define image {{image.get_id()}})" + {code!r})
            procedure.run(config)
        """
    gimp.run(code)
    assert np.array_equal(gimp.pixels("layer")[..., :3], canyon(COFFEE, strength=strength))


def test_without_the_gegl_operation_a_live_filter_goes_to_a_new_layer(gimp):
    gimp.run(
        "image = load(path); new = call('apply-recipe', image, recipe='canyon', live=True)",
        path=shutil.copy(SAMPLES / "coffee.jpg", gimp.home),  # GIMP may not see the checkout
    )
    assert gimp.run("result = [len(each.get_filters()) for each in image.get_layers()]") == [0, 0]
    assert "GIMP lacks labedit's GEGL operation" in gimp.log
