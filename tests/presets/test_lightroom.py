"""Lightroom's presets are read as near steps, and say so."""

import numpy as np
import pytest

from labedit import Recipe, RecipeError
from tests.reference import SAMPLES, lab_from_srgb, lch_from_lab

CURVE = "<crs:{0}><rdf:Seq><rdf:li>0, 20</rdf:li><rdf:li>{1}</rdf:li><rdf:li>255, 255</rdf:li></rdf:Seq></crs:{0}>"
SKY, SKIN, SHADE, LIGHT = (70, 130, 220), (215, 160, 120), (50, 50, 50), (205, 205, 205)


def preset(folder, elements="", encoding="utf-8", **settings):
    attributes = " ".join(f'crs:{key}="{value}"' for key, value in settings.items())
    (folder / "look.xmp").write_text(
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/" crs:Version="15.1" '
        f'crs:SupportsColor="True" crs:SharpenDetail="25" {attributes}>{elements}'
        "</rdf:Description></rdf:RDF></x:xmpmeta>",
        encoding=encoding,
    )
    return folder / "look.xmp"


def applied(path, color):
    return Recipe.load(path).apply(np.full((8, 8, 3), color, np.uint8))[4, 4]


@pytest.mark.parametrize(
    ("settings", "color", "channel", "sign", "spared"),
    [
        ({"Exposure2012": "+1.00"}, SHADE, "L", 1, None),
        ({"Contrast2012": "+50"}, SHADE, "L", -1, None),
        ({"Shadows2012": "+60"}, SHADE, "L", 1, LIGHT),
        ({"Shadows2012": "-60"}, SHADE, "L", -1, LIGHT),
        ({"Highlights2012": "-80"}, LIGHT, "L", -1, SHADE),
        ({"Blacks2012": "-50"}, SHADE, "L", -1, LIGHT),
        ({"Whites2012": "+50"}, LIGHT, "L", 1, SHADE),
        ({"IncrementalTemperature": "+30"}, LIGHT, "b", 1, None),
        ({"IncrementalTint": "+30"}, LIGHT, "a", 1, None),
        ({"Vibrance": "+50"}, SKIN, "C", 1, LIGHT),
        ({"SaturationAdjustmentBlue": "-60"}, SKY, "C", -1, SKIN),
        ({"HueAdjustmentBlue": "-60"}, SKY, "h", -1, SKIN),
        ({"LuminanceAdjustmentOrange": "+40"}, SKIN, "L", 1, SKY),
        ({"SplitToningShadowHue": 220, "SplitToningShadowSaturation": 30}, SHADE, "b", -1, LIGHT),
        ({"ConvertToGrayscale": "True", "GrayMixerBlue": "-50"}, SKY, "L", -1, LIGHT),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_each_slider_moves_its_colours_the_way_that_adobe_says(
    tmp_path, settings, color, channel, sign, spared
):
    def value(rgb):
        lab = lab_from_srgb(np.array(rgb) / 255)
        return dict(zip("LabCh", [*lab, *lch_from_lab(lab)[1:]], strict=True))[channel]

    path = preset(tmp_path, **settings)
    assert sign * (value(applied(path, color)) - value(color)) > 2
    if spared:
        assert applied(path, spared).tolist() == pytest.approx(spared, abs=2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_curves_pass_through_their_points(tmp_path, encoding):
    path = preset(tmp_path, CURVE.format("ToneCurvePV2012Blue", "50, 90"), encoding)
    assert applied(path, SHADE).tolist() == [50, 50, 90]


def test_what_is_left_out_is_said_wherever_it_is_used(cli, tmp_path):
    masks = '<crs:PaintCorrections><rdf:Seq><rdf:li crs:What="Correction"/></rdf:Seq></crs:PaintCorrections>'
    path = preset(
        tmp_path, masks, Exposure2012=1, Dehaze=20, Sharpness=0, Clarity2012=-20, BlueHue=-9, Future=3
    )
    (tmp_path / "uses.toml").write_text('[[step]]\nop = "use"\nrecipe = "look.xmp"')
    for arguments in [
        ("check", path),
        ("apply", path, SAMPLES / "cat.jpg", "-o", tmp_path / "a.jpg"),
        ("apply", tmp_path / "uses.toml", SAMPLES / "cat.jpg", "-o", tmp_path / "b.jpg"),
        ("learn", path, "-o", tmp_path / "look.toml"),
    ]:
        status, _, said = cli(*arguments)
        assert status == 0
        assert "look.xmp is only approximated" in said
        assert "labedit learn" in said
        assert (
            "left out of look.xmp: Dehaze, negative Clarity, calibration, Future, masks and healing" in said
        )
    assert Recipe.load(tmp_path / "look.toml") == Recipe.load(path)
    assert "# left out of look.xmp" in (tmp_path / "look.toml").read_text()


@pytest.mark.parametrize(
    ("elements", "settings", "message"),
    [
        ("", {"Exposure2012": "0,5"}, "Exposure2012: must be a number from -10 to 10, not '0,5'"),
        ("", {"Saturation": "nan"}, "Saturation: must be a number"),
        (CURVE.format("ToneCurvePV2012", "0, 9"), {}, "ToneCurvePV2012: needs two or more points"),
        ("<unclosed>", {}, "is a damaged Lightroom"),
        ('<crs:Look><rdf:Description crs:Exposure2012="1"/></crs:Look>', {}, "has only the profile, which"),
    ],
)
def test_a_preset_that_cannot_be_read_says_why(tmp_path, elements, settings, message):
    with pytest.raises(RecipeError, match=f"look.xmp: {message}"):
        Recipe.load(preset(tmp_path, elements, **settings))


@pytest.mark.parametrize("seed", range(4))
def test_sliders_at_their_ends_give_a_valid_recipe(tmp_path, seed):
    keys = (
        "IncrementalTemperature IncrementalTint Contrast2012 Highlights2012 Shadows2012 Whites2012 Blacks2012"
    )
    keys += " Vibrance Saturation ParametricDarks ParametricLights Texture HueAdjustmentRed SaturationAdjustmentAqua"
    keys += (
        " SplitToningBalance ColorGradeMidtoneSat SplitToningShadowSaturation SplitToningHighlightSaturation"
    )
    keys += " GrainAmount PostCropVignetteAmount PostCropVignetteMidpoint"
    signs = np.random.default_rng(seed).choice([-100, 100], 30) if seed > 1 else [200 * seed - 100] * 30
    assert applied(preset(tmp_path, **dict(zip(keys.split(), signs, strict=False))), SKIN).shape == (3,)
