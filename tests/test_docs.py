"""The docs are current, and their examples run."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import labedit
from docs.generate import DOCS, pages
from labedit.masks import Mask
from labedit.steps import Step
from tests.reference import SAMPLES
from tests.web.editor import Server

README = DOCS.parent / "README.md"
# As a newcomer reads them: the README, then its table of pages.
PAGES = [
    README,
    *(
        DOCS / name
        for name in re.findall(
            r"\(docs/([\w-]+\.md)\)", README.read_text(encoding="utf-8").partition("## Docs")[2]
        )
    ),
]
# These set up or change the machine. .ci/run and test_install.py do the like, and here make only says what it would do.
SETTING_UP = ("pipx ", "flatpak ", "eval ", "pytest ", "labedit --install-completion", "labedit desktop ")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("name", pages())
def test_generated_pages_are_current(name):
    assert (DOCS / name).read_text(encoding="utf-8") == pages()[name], "run: make docs"


@pytest.mark.parametrize("page", [DOCS.parent / "README.md", *DOCS.glob("*.md")], ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    assert set(PAGES) == {README, *DOCS.glob("*.md")}


def test_the_readmes_suggestion_is_the_real_one():
    (shown,) = (text for language, text in blocks(README) if language == "toml")
    real = labedit.suggest(SAMPLES / "gallery/dull.jpg").to_toml()
    assert all(words_of(step) in words_of(real) for step in shown.split("\n\n"))


def words_of(text):
    return " ".join(re.sub(r"-?[\d.]*\d", "0", text).split())


def the_readers_own_files():
    """What the pages ask the reader to bring: a clip, a photo of a chart, and two spectra."""
    from tests.analysis.test_calibrate import photographed

    photographed("chart.jpg")
    for name, peak in (("paint.csv", 560), ("fabric.csv", 580)):
        Path(name).write_text(
            "".join(f"{nm},{0.8 - abs(nm - peak) / 400:.3f}\n" for nm in range(400, 701, 10))
        )
    shell("ffmpeg -framerate 3 -i sample_images/burst/frame_%02d.jpg -s 640x426 -pix_fmt yuv420p square.mp4")


def shell(line):
    if line.startswith("make "):
        line = f"make -n -C {shlex.quote(str(DOCS.parent))} {line[5:]}"
    done = subprocess.run(
        line,
        shell=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    assert done.returncode == 0, f"{line}\n{done.stdout}"
    return done.stdout


def run_block(language, text, names):
    if language == "python":
        exec(text, names)
    elif language == "sh":
        for line in text.replace("\\\n", "").splitlines():
            if line.startswith("labedit edit"):  # it runs until it is stopped
                with closing(Server(shlex.split(line, comments=True)[2:], "recipes")) as server:
                    assert server.ask("photos")["photos"]
            elif line and not line.startswith(SETTING_UP):
                shell(line)
    elif language == "console":
        for command, printed in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
            said = re.sub(
                r"(?m)^\[\d+/\d+\] \w+\n", "", shell(command)
            )  # progress shows only on a slow machine
            assert words_of(said) == words_of(printed)
    elif language == "toml":
        named = re.match(r"# (\S+\.toml)\n", text)
        path = Path(named[1] if named else "example.toml")
        path.write_text((path.read_text() if named and path.exists() else "") + text)
        labedit.Recipe.load(path)
    elif language == "json":
        json.loads(text)
    else:
        assert language == "text"


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("ffmpeg") and shutil.which("make")), reason="needs ffmpeg and make")
def test_every_example_runs_in_order_in_one_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    monkeypatch.setenv("GIMP3_DIRECTORY", str(tmp_path / "gimp"))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(Step, "registry", dict(Step.registry))
    monkeypatch.setattr(Mask, "kinds", dict(Mask.kinds))
    shutil.copytree(SAMPLES, "sample_images")
    the_readers_own_files()
    for page in PAGES:
        names = {"__name__": page.stem}
        for language, text in blocks(page):
            # The reference's examples are tested with their steps, and GIMP's in GIMP.
            if page.name != "reference.md" and (page.name, language) not in (
                ("gimp.md", "python"),
                ("gimp.md", "scheme"),
            ):
                print(page.name, text)
                run_block(language, text, names)
    posterized = labedit.Recipe([{"op": "posterize", "channels": "L", "size": 50}]).apply(
        np.full((1, 1), 100, np.uint8)
    )
    assert posterized == 119  # L 50
