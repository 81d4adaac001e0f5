"""labedit as the desktop's menu starts it: the start page, Quit, and ending with its last page."""

import json
import os
import shutil
import subprocess
import sys
import time
import urllib.request
from threading import Event
from urllib.error import HTTPError
from urllib.parse import urljoin, urlsplit

import pytest

from tests.models.conftest import CONTENT, Hub, hub  # noqa: F401
from tests.web.editor import Editor

pytestmark = pytest.mark.slow

NO_PAGE_SECONDS = 2
EDIT = 'format = 1\n[[step]]\nop = "stretch"\nchannels = "ab"\ngain = 1.3\n'
ODD = "<b>it's 100% é写 &amp;"


class Launched:
    def __init__(self, *paths):
        command = [sys.executable, "-m", "tests.web.hasty", "desktop", "open", "--no-browser", *paths]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.address = self.process.stdout.readline().strip()
        assert self.address, self.process.stderr.read()

    def outlasts_its_wait(self):
        time.sleep(NO_PAGE_SECONDS + 1.5)
        return self.process.poll() is None

    def ends(self):
        return (self.process.communicate(timeout=60)[1], self.process.returncode) == ("", 0)


class Page(Editor):
    def visit(self, address):
        self.addresses = ("http://127.0.0.1:",)  # each folder has its own port
        self.page.goto(address)

    def sees(self, text):
        self.page.get_by_text(text).first.wait_for()

    def enters_editor(self):
        self.page.locator("#filmstrip button").first.wait_for()
        self.settle()

    def photograph(self, name):
        if folder := os.environ.get("LABEDIT_SCREENSHOTS"):
            self.page.screenshot(path=f"{folder}/{name}.png")


@pytest.fixture
def launch(tmp_path, monkeypatch, hub):  # noqa: F811
    places = {"HOME": "", "XDG_DATA_HOME": "data", "XDG_CONFIG_HOME": "config", "GIMP3_DIRECTORY": "gimp"}
    for name, place in places.items():
        monkeypatch.setenv(name, str(tmp_path / place))
    monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{hub.server_port}")
    monkeypatch.setenv("NO_PAGE_SECONDS", str(NO_PAGE_SECONDS))
    started = []
    yield lambda *paths: started.append(Launched(*paths)) or started[-1]
    for each in started:
        each.process.terminate()
        each.process.communicate()


@pytest.fixture
def start(browser, launch):
    pages = []
    yield lambda *paths: pages.append(Page(browser, launch(*paths))) or pages[-1]
    for each in pages:
        each.page.context.close()
        assert each.faults == []


def fetch(address, body=None, **headers):
    """Return the status, the last address and the content."""
    request = urllib.request.Request(address, body and json.dumps(body).encode(), headers)
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            return response.status, response.url, response.read()
    except HTTPError as error:
        return error.code, address, error.read()


def test_a_folder_is_chosen_edited_and_offered_next_time(start, shoot, tmp_path):
    (pictures := tmp_path / "Pictures").mkdir()
    folder = shoot.rename(pictures / ODD)
    user = start()
    user.sees("No photos here")
    assert user.page.locator("#open").is_disabled()
    user.page.locator("#folders").get_by_role("button", name=ODD).dblclick()
    user.sees("3 photos here")
    user.press("Open this folder")
    user.enters_editor()
    user.photograph("editor")
    user.page.locator("#toml").fill(EDIT)
    user.press("Quit")
    user.sees("labedit has ended")
    user.photograph("ended")
    assert user.server.ends()
    assert (folder / "cat.png.labedit.toml").read_text() == EDIT

    user = start()
    user.page.locator("#recent").get_by_role("button", name=ODD).click()
    user.enters_editor()
    assert user.text == EDIT
    user.press("Folders…")
    user.sees("Download the models")
    user.photograph("start")
    user.page.get_by_role("textbox", name="Folder").fill(f'"{tmp_path}/nowhere"')
    user.page.keyboard.press("Enter")
    user.sees(f"{tmp_path}/nowhere: cannot be opened: no such file")
    assert user.server.outlasts_its_wait()  # by which time the folder's memory has been freed
    user.page.go_back()
    user.enters_editor()
    assert user.text == EDIT


def test_a_failure_at_the_start_is_shown_and_another_folder_can_be_opened(start, shoot):
    (notes := shoot / "<b>notes.txt").write_text("no picture")
    user = start(notes)
    user.sees("<b>notes.txt: ")
    user.photograph("failure")
    user.page.get_by_role("textbox", name="Folder").fill(str(shoot / "coffee.png"))
    user.press("Open this folder")
    user.enters_editor()
    assert user.page.title() == "coffee.png - labedit"


def test_it_outlasts_a_reload_and_ends_with_its_last_page_whose_edit_is_kept(browser, launch, shoot):
    server = launch(shoot / "rocket.png")
    with browser.new_context() as context:
        first, second = context.new_page(), context.new_page()
        first.goto(server.address)
        first.reload()
        second.goto(first.url)
        second.locator("#file").get_by_text("no edit yet").wait_for()
        first.close()
        assert server.outlasts_its_wait()
        second.locator("#toml").fill(EDIT)
        second.goto("about:blank")
        assert server.ends()
    assert (shoot / "rocket.png.labedit.toml").read_text() == EDIT


def test_firefox_keeps_it_running_only_while_a_page_is_open(launch, shoot, tmp_path):
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("Firefox is not installed")
    firefox = pytest.importorskip("tests.web.firefox").start_firefox(program, tmp_path)
    try:
        server = launch(shoot)
        firefox.navigate(server.address)
        firefox.refresh()
        firefox.find_element("xpath", "//button[.='Folders…']").click()
        assert "shoot" in firefox.find_element("css selector", "#recent button").text
        assert server.outlasts_its_wait()
        firefox.navigate("about:blank")  # it may keep the page in memory, for Back
        assert server.ends()
    finally:
        firefox.quit()
        firefox.cleanup()


@pytest.mark.parametrize("quits", [False, True])
def test_an_export_is_finished_first(start, shoot, tmp_path, quits):
    (hold := tmp_path / "hold").touch()
    user = start(shoot)
    user.enters_editor()
    names = ["cat.png", "coffee.png", "rocket.png"]
    job = {"photos": names, "folder": "out", "file": None, "existing": None, "options": {}}
    assert fetch(urljoin(user.page.url, "ask/export"), job)[0] == 200
    if quits:
        user.press("Quit")
        user.sees("will end when its export has finished")
    else:
        user.page.close()
    assert user.server.outlasts_its_wait()
    hold.unlink()
    assert user.server.ends()
    assert sorted(os.listdir(shoot / "out")) == names


def test_quit_asks_about_an_edit_that_is_not_saved_and_the_browser_brings_it_back(start, launch, shoot):
    user = start(shoot)
    user.enters_editor()
    user.page.route("**/save_edit", lambda route: route.fulfill(body='{"error": "the disk is full"}\n'))
    user.page.locator("#toml").fill(EDIT)
    user.sees("Not saved")
    user.press("Quit")
    user.sees("The edit of cat.png could not be saved")
    user.press("Cancel")
    user.press("Quit")
    user.press("Quit anyway")
    assert user.server.ends()
    user.visit(launch(shoot).address)
    user.page.unroute("**/save_edit")
    user.page.reload()
    user.enters_editor()
    assert (shoot / "cat.png.labedit.toml").read_text() == EDIT


def test_a_download_can_fail_be_cancelled_and_succeed(start, hub, monkeypatch, tmp_path):  # noqa: F811
    user, released, reached, serve = start(), Event(), Event(), Hub.do_GET
    hub.is_down = True
    user.press("Download the models")
    user.sees("the hub cannot be reached; try again")

    def serve_one_model(request):
        if "sam2" in request.path and not released.is_set():
            reached.set()
            released.wait(60)
        else:
            serve(request)

    hub.is_down = False
    monkeypatch.setattr(Hub, "do_GET", serve_one_model)
    user.press("Download the models")
    user.wait_for(lambda: reached.is_set() and user.page.locator("#arrived").get_attribute("value") == "0.5")
    user.photograph("downloading")
    user.press("Cancel")
    user.sees("This needs a download")
    assert len(list(tmp_path.glob("models/*/model.safetensors"))) == 1
    released.set()
    user.press("Download the models")
    user.sees("The models are on this machine")
    assert [path.read_bytes() for path in tmp_path.glob("models/*/model.safetensors")] == [CONTENT] * 2


def test_the_plug_in_is_offered_once_gimp_has_run(start, tmp_path, cli):
    user = start()
    user.sees("Install that, start it once")
    (tmp_path / "gimp").mkdir()
    (tmp_path / "gimp/gimprc").touch()
    user.page.reload()
    user.press("Install the plug-in")
    user.sees("Restart GIMP")
    user.photograph("plug-in")
    assert (tmp_path / "gimp/plug-ins/labedit/labedit.py").is_file()
    assert json.loads(cli("doctor", "--json")[1])["plug-in"]["ok"]


def test_without_its_token_nothing_is_reached_and_an_editor_stays_in_its_folder(
    launch, serve, shoot, tmp_path
):
    first = launch().address
    status, home, _ = fetch(first)
    assert (status, fetch(first)[0]) == (200, 403)  # the address on the browser's command line works once
    editor = json.loads(fetch(f"{home}desktop/open", {"path": str(shoot)})[2])["address"]
    asked = {"path": str(tmp_path)}
    for address, other in ((home, editor), (editor, home)):
        origin = f"http://{urlsplit(address).netloc}"
        assert fetch(f"{address}desktop/browse", asked)[0] == 200
        assert fetch(f"{address}desktop/browse", asked, Origin="http://example.invalid")[0] == 403
        assert fetch(f"{address}desktop/browse", asked, Host="example.invalid")[0] == 403
        for token in ("/", urlsplit(first).path, urlsplit(other).path):
            for name in ("desktop/browse", "desktop/open", "desktop/quit", "presence", "ask/photos"):
                assert fetch(f"{origin}{token}{name}", asked)[0] == 403
    outside = shutil.copy(shoot / "cat.png", tmp_path)
    assert b"is not among the photos" in fetch(f"{editor}ask/open_edit", {"photo": outside})[2]
    terminal = serve(shoot)
    assert terminal.fetch(f"{terminal.path}desktop/browse", json.dumps(asked))[0] == 404
