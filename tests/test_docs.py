"""The docs are current, and their examples run."""

import re
import shlex
from pathlib import Path

import pytest

from docs.generate import DOCS, pages
from tests.reference import SAMPLES


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sample_images").symlink_to(SAMPLES)


@pytest.mark.parametrize("name", pages())
def test_generated_pages_are_current(name):
    assert (DOCS / name).read_text(encoding="utf-8") == pages()[name], "run: make docs"


@pytest.mark.parametrize("page", [DOCS.parent / "README.md", *DOCS.glob("*.md")], ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_tutorial_runs_as_written(cli, in_a_clone):
    for language, text in blocks("tutorial.md"):
        if language == "toml":
            with open("look.toml", "a") as recipe:
                recipe.write(text)
            continue
        for line in text.splitlines():
            assert cli(*shlex.split(line)[1:])[0] == 0, line
    assert len(list(Path("done").iterdir())) == 4


def test_the_python_example_runs_as_written(in_a_clone):
    exec(blocks("python.md")[0][1], {})
    assert all(Path(name).exists() for name in ("out.jpg", "look.toml", "empty.tif", "done/cat.jpg"))
