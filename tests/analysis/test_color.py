import sys

import numpy as np
import pytest

from labedit.tools.analysis.spectrum_files import read_spectrum
from tests.analysis.pictures import refused, report

NANOMETRES = np.arange(380, 781, 5)


@pytest.fixture
def colour():
    return pytest.importorskip("colour")


def csv(path, values, wavelengths=NANOMETRES):
    np.savetxt(path, np.column_stack([wavelengths, values]), "%.6g", ",", header="nm,value", comments="")
    return path


def test_typed_colours_need_no_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "colour", None)
    spellings = ["red", "#f00", "ff0000", "rgb(255, 0, 0)", "srgb:1,0,0", "hsl(0 100% 50%)", "cmyk(0,1,1,0)"]
    for text in [*spellings, "54.29,80.81,69.89"]:
        found = report(cli, "color", text)
        assert found["lab"] == pytest.approx([54.29, 80.81, 69.89], abs=0.01), text
        assert (found["hex"], found["in_srgb"]) == ("#ff0000", True)
    status, out, err = cli("color", "red", "50,0,0", "--illuminant", "d65")
    assert status == 0
    assert "53.24" in out and "CIEDE2000" in out
    assert "'science' extra" in err
    assert not report(cli, "color", "50,-100,0")["in_srgb"]


@pytest.mark.parametrize("name", ["orange", "green", "royalblue", "magenta"])
@pytest.mark.slow
def test_wavelength_and_purity_match_colour_science(cli, colour, name):
    found = report(cli, "color", name, "--illuminant", "D65")
    xy, white = found["xyy"][:2], [0.3127, 0.3290]
    wavelength = found["dominant_wavelength"] or -found["complementary_wavelength"]
    assert wavelength == pytest.approx(colour.dominant_wavelength(xy, white)[0], abs=0.51)
    assert found["purity"] == pytest.approx(colour.excitation_purity(xy, white), abs=1e-3)


def test_munsell(cli, colour):
    chip = "xyy(0.4747, 0.3227, 0.1977)"  # 5R 5/10 in the renotation table
    assert report(cli, "color", chip, "--illuminant", "C")["munsell"][:5] in ("5.0R ", "4.9R ", "5.1R ")
    grey = report(cli, "color", "51.0,0,0")
    assert (grey["munsell"], grey["purity"], grey["dominant_wavelength"]) == ("N5.0", 0, None)
    assert report(cli, "color", "#000010")["munsell"] is None


@pytest.mark.filterwarnings("ignore:Aligning")
@pytest.mark.parametrize(("light", "key"), [("D65", "D65"), ("a", "A"), ("F11", "FL11")])
@pytest.mark.parametrize(("observer", "name"), [(2, "cie_2_1931"), (10, "cie_10_1964")])
@pytest.mark.slow
def test_a_spectrum_matches_colour_science(cli, colour, tmp_path, light, key, observer, name):
    chip = colour.SDS_COLOURCHECKERS["ColorChecker N Ohta"]["bluish green"]
    path = csv(tmp_path / "chip.csv", chip.values, chip.wavelengths)
    expected = colour.sd_to_XYZ(chip, colour.MSDS_CMFS[name], colour.SDS_ILLUMINANTS[key]) / 100
    found = report(cli, "color", path, "--illuminant", light, "--observer", observer)
    assert found["xyz"] == pytest.approx(expected, abs=1e-3)


def test_a_flat_reflectance_is_grey_and_a_line_is_pure(cli, colour, tmp_path):
    flat = csv(tmp_path / "flat.csv", np.full(len(NANOMETRES), 18.42))
    assert report(cli, "color", flat, "--illuminant", "F2")["lab"] == pytest.approx([50, 0, 0], abs=0.01)
    assert "percentages" in cli("color", flat)[2]
    line = report(cli, "color", csv(tmp_path / "laser.csv", [0, 900, 0], [532.2, 532.4, 532.6]), "--emission")
    assert (line["dominant_wavelength"], line["purity"]) == pytest.approx((532.4, 1), abs=0.01)


def test_metamers_part_under_the_second_light(cli, colour, tmp_path):
    weights = colour.MSDS_CMFS["cie_2_1931"][NANOMETRES] * colour.SDS_ILLUMINANTS["D65"][NANOMETRES][:, None]
    wave = 0.3 * np.sin(NANOMETRES / 17)
    unseen = wave - weights @ np.linalg.lstsq(weights, wave)[0]
    files = csv(tmp_path / "a.csv", 0.5 + 0 * wave), csv(tmp_path / "b.csv", 0.5 + unseen)
    found = report(cli, "color", *files, "--illuminant", "D65")["differences"]
    assert found["D65"]["2000"] < 0.1
    assert found["A"]["2000"] > 2


@pytest.mark.parametrize(
    "text",
    [
        "400,0.1\n550,0.5\n700,0.25\n",
        "\ufeffWavelength;R\r\n700;0,25\r\n550;0,5\r\n400;0,1\r\n",
        "# a note\n400\t0,1\n\n550\t0,5\n700\t0,25",
        '"nm","R"\n"400","0,1"\n"550","0,5"\n"700","0,25"\n',
        "400nm 1e-1\n550nm .5\n700nm 0.25\n",
    ],
)
def test_csv_dialects(tmp_path, text):
    (tmp_path / "s.csv").write_bytes(text.encode())
    spectrum = read_spectrum(str(tmp_path / "s.csv"), emission=False)
    assert (spectrum.wavelengths.tolist(), spectrum.values.tolist()) == ([400, 550, 700], [0.1, 0.5, 0.25])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("400,0,1\n550,0,5\n700,0,25", "line 1: write two numbers"),
        ("400,0.1\n550,nan\n700,0.2", "line 2"),
        ("400,0.1\n400,0.2\n700,0.2", "400 nm is given twice"),
        ("0.4,0.1\n0.5,0.2\n0.7,0.2", "nanometres"),
        ("500,0.1\n550,0.2\n600,0.2", "covers 500 to 600"),
        ("400,0.1\n550,4000\n700,0.2", "--emission"),
        ("", "fewer than three"),
    ],
)
def test_bad_spectra(cli, tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    refused(cli("color", tmp_path / "s.csv"), 1, message)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hsv(10, 50, 50)"], "percentage"),
        (["cmyk(0,0,0)"], "cmyk(c, m, y, k)"),
        (["gren"], "did you mean"),
        (["red", "--observer", "5"], "2 or 10"),
        (["red", "--emission"], "for spectra"),
    ],
)
def test_mistakes(cli, arguments, message):
    refused(cli("color", *arguments), 2, message)


@pytest.mark.parametrize(("heading", "percent"), [("nm,%R", 0.9), ("nm,R", 1.8)])
def test_a_very_dark_spectrum_in_percent_is_not_taken_for_white(cli, tmp_path, heading, percent):
    (tmp_path / "black.csv").write_text(
        "\n".join([heading, *(f"{nm},{percent}" for nm in range(400, 701, 10))])
    )
    lightness = 116 * (percent / 100) ** (1 / 3) - 16
    assert f"{lightness:.2f}" in cli("color", tmp_path / "black.csv")[1]


@pytest.mark.parametrize(
    ("heading", "row", "value"),
    [
        ("Black velvet\nnm,%R", "{},0.9", 0.009),
        ("nm,reflectance (percent)", "{},0.9", 0.009),
        ("Wavelength;Reflectance\n(nm);(%)", "{};0,9", 0.009),
        ("Reflectance in %\n", "{} 0.9", 0.009),
        ("Kodak 18% grey card\nnm,reflectance", "{},0.18", 0.18),
        ("18 % grey,\n2024-01-05,bench 2\nnm,R", "{},0.18", 0.18),
        ("nm,R", "{},18%", 0.18),
        ("nm\tR", "{} nm\t0,9 %", 0.009),
        ("nm,R,error (%),note", '{},0.18,2,"dry, matt"', 0.18),
        ("nm,%R,second try", "{},18,19", 0.18),
        (",nm,R", "7,{},0.18", 0.18),
        ("R,nm", "0.18,{}", 0.18),
        ("nm R", "{} 0,18", 0.18),
    ],
)
def test_spectra_as_people_save_them(tmp_path, heading, row, value):
    (tmp_path / "s.csv").write_text("\n".join([heading, *map(row.format, (400, 550, 700))]))
    spectrum = read_spectrum(tmp_path / "s.csv", emission=False)
    assert spectrum.wavelengths.tolist() == [400, 550, 700] and spectrum.values == pytest.approx([value] * 3)


def test_columns_and_lines_that_are_not_used_are_mentioned(tmp_path):
    (tmp_path / "s.csv").write_text("nm,wall,door\n400,0.1,0.2\n550,0.1,0.2\n700,0.1,0.2\nMean,0.1,0.2")
    columns, lines = read_spectrum(tmp_path / "s.csv", emission=False).notices
    assert "column 2 (wall)" in columns and "line 4" in lines
