import shutil
from contextlib import ExitStack, closing

import pytest
from PIL import Image

from tests.web.editor import Editor, Server


@pytest.fixture
def shoot(tmp_path):
    """A folder of three photos, which are small enough to be shown pixel for pixel."""
    (folder := tmp_path / "shoot").mkdir()
    for name in ("cat", "coffee", "rocket"):
        Image.open(f"sample_images/{name}.jpg").save(
            folder / f"{name}.png", icc_profile=None, compress_level=1
        )
    return folder


@pytest.fixture
def serve(tmp_path):
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(closing(Server(arguments, tmp_path / "my-recipes")))


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("the editor is tested in Chromium, which is not installed")
    with (
        playwright.sync_playwright() as driver,
        closing(driver.chromium.launch(executable_path=chromium)) as started,
    ):
        yield started


@pytest.fixture
def edit(browser, serve):
    """Run `labedit edit ARGUMENTS...`, and open its page. An error there, or a request to another host, fails."""
    editors = []

    def opened(*arguments):
        editors.append(Editor(browser, serve(*arguments)))
        return editors[-1]

    yield opened
    for editor in editors:
        editor.page.context.close()
        assert editor.faults == []
