"""What the editor's server refuses, and what it survives. Every request goes to a server that the test has started."""

import shutil
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest
from PIL import Image

from labedit.web.scheduling import Scheduler, Superseded
from labedit.web.workspace import Workspace

pytestmark = pytest.mark.slow

VIEW = {"viewport": [300, 300], "center": None, "view": "color", "step": None, "is_before": False}


def draft(folder, text=""):
    return {"text": text, "folder": str(folder)}


def test_it_needs_the_token_and_its_own_host_and_origin(serve, shoot):
    server = serve(shoot)
    own = f"127.0.0.1:{server.port}"
    assert server.address.startswith(f"http://{own}/")
    assert len(server.path) > 30
    assert server.path != serve(shoot).path
    status, _, headers = server.fetch(server.path)
    assert status == 200
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    for path in ("/", "/main.js", "/ask/start", server.path[:-2] + "/", "/%C3%A9/"):
        assert server.fetch(path)[0] == server.fetch(path, "{}")[0] == 403
    start = f"{server.path}ask/start"
    assert server.fetch(start, "{}", Origin=f"http://{own}")[0] == 200
    for headers in (
        {"Host": f"example.test:{server.port}"},
        {"Origin": "http://example.test"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
    ):
        assert server.fetch(start, "{}", **headers)[0] == server.fetch(server.path, **headers)[0] == 403
    for path in ("../server.py", "..%2Fserver.py", "ask/__init__", "ask/_describe"):
        assert server.fetch(server.path + path, "{}" if "ask" in path else None)[0] == 404


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="needs Linux's list of sockets")
def test_it_listens_on_loopback_alone(serve, shoot):
    port = f":{serve(shoot).port:04X}"
    rows = [
        line.split() for table in Path("/proc/net").glob("tcp*") for line in table.read_text().splitlines()
    ]
    assert [row[1] for row in rows if row[1].endswith(port) and row[3] == "0A"] == [f"0100007F{port}"]


def test_no_file_outside_is_read(serve, shoot, tmp_path):
    shutil.copy(shoot / "cat.png", tmp_path / "secret.png")
    (tmp_path / "secret.toml").write_text('[[step]]\nop = "hidden-words"')
    (shoot / "link.png").symlink_to(tmp_path / "secret.png")
    (shoot / "inner.toml").write_text('[[step]]\nop = "match"\nreference = "../secret.png"')
    server = serve(shoot)
    assert [each["name"] for each in server.ask("photos")["photos"]] == [
        "cat.png",
        "coffee.png",
        "rocket.png",
    ]
    for name in ("../secret.png", str(tmp_path / "secret.png"), "link.png"):
        assert (
            "is not among the photos"
            in server.ask("picture", draft=draft(shoot), photo=name, **VIEW)["error"]
        )
        for request, more in (
            ("thumbnail", {"draft": draft(shoot), "name": "flip-a"}),
            ("own_thumbnail", {}),
        ):
            assert "is not among the photos" in server.ask(request, photo=name, side=100, **more)["error"]
        assert "is not among the photos" in server.ask("open_edit", photo=name)["error"]
        assert "is not among the photos" in server.ask("change_edit", photo=name, action="reset")["error"]
    (shoot / "cat.png.labedit.toml").symlink_to(tmp_path / "secret.toml")
    assert server.ask("open_edit", photo="cat.png")["history"] == [None]
    (shoot / "coffee.png.labedit.toml").write_text('[[step]]\nop = "stack"\nonly = ["cat.png", "link.png"]')
    job = server.finish(
        server.ask("export", photos=["coffee.png"], folder="out", file=None, existing=None, options={})
    )
    assert "link.png: is not among the photos" in job["lines"][0]
    steps = [
        'op = "match"\nreference = "../secret.png"',
        'op = "match"\nreference = "../no-such-file.png"',
        'op = "match"\nreference = "link.png"',
        f'op = "preset"\nfile = "{tmp_path}/secret.png"',
        'op = "use"\nrecipe = "../secret.toml"',
        'op = "use"\nrecipe = "inner.toml"',
        'op = "negate"\nchannels = "a"\nmask = { file = "$path" }\n[params]\npath = "../secret.png"',
        'op = "stack"\ntake = [{ frame = 1, mask = { file = "../secret.png" } }]',
    ]
    for text in (f"[[step]]\n{step}" for step in steps):
        assert (
            "is outside the opened folder"
            in server.ask("picture", draft=draft(shoot, text), photo="cat.png", **VIEW)["error"]
        )
    moved = draft(tmp_path, '[[step]]\nop = "match"\nreference = "secret.png"')
    assert "is outside" in server.ask("edit", draft=moved, edits=[], opened=None)["fault"]["message"]
    inside = draft(shoot, '[[step]]\nop = "match"\nreference = "coffee.png"')
    assert server.ask("picture", draft=inside, photo="cat.png", **VIEW)["width"] == 300


def test_no_file_outside_is_written_and_none_is_replaced_unasked(serve, shoot, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (shoot / "door").symlink_to(elsewhere)
    server, recipe = serve(shoot), draft(shoot, "format = 1\n")
    export = {"photos": ["cat.png"], "options": {}, "existing": "replace"}
    for folder in ("../elsewhere", str(elsewhere), "door", str(shoot / "door")):
        assert (
            "is outside"
            in server.ask("save_look", draft=recipe, name="x", folder=folder, replace=True)["error"]
        )
        for place, file in ((folder, None), (folder, "x.png"), (".", f"{folder}/x.png")):
            assert "is outside" in server.ask("export", folder=place, file=file, **export)["error"]
    original = (shoot / "coffee.png").read_bytes()
    (shoot / ".labedit").symlink_to(elsewhere)
    (shoot / "cat.png.labedit.toml").symlink_to(shoot / "coffee.png")
    assert server.ask("change_edit", photo="cat.png", action="replace", text="# Mine")["isChanged"]
    assert server.ask("open_edit", photo="cat.png")["history"] == [None, "# Mine"]
    assert (list(elsewhere.iterdir()), (shoot / "coffee.png").read_bytes()) == ([], original)
    (shoot / "look.toml").write_text("# changed meanwhile")
    assert server.ask("save_look", draft=recipe, name="look", folder=str(shoot), replace=False)["exists"]
    assert (shoot / "look.toml").read_text() == "# changed meanwhile"
    assert server.ask("save_look", draft=recipe, name="mine", folder=str(server.recipes), replace=False)[
        "file"
    ]


STACK = (
    '[[step]]\nop = "stack"\nmethod = "median"\nalign = false\nonly = ["img0.png", "img1.png", "img2.png"]'
)


@pytest.fixture
def burst(tmp_path):
    (folder := tmp_path / "burst").mkdir()
    for number in range(3):
        Image.new("RGB", (60, 40), (90 + number, 80, 70)).save(folder / f"img{number}.png")
    return folder


def export(server, text, folder, path, existing, is_all=False, photo="img0.png"):
    return server.export(draft=draft(folder, text), photo=photo, is_all=is_all, path=path, existing=existing)


def test_an_export_never_replaces_an_original(serve, burst):
    (burst / "linked").mkdir()
    (burst / "linked/img2.png").hardlink_to(burst / "img1.png")
    (burst / "linked/soft.png").symlink_to(burst / "img1.png")
    (burst / "linked/clip.png").symlink_to(burst / "clip.mp4")
    (burst / "clip.mp4").write_text("a clip")
    (burst / "here").symlink_to(burst)
    server = serve(burst)

    def contents():
        return {
            path: path.read_bytes()
            for path in [*burst.glob("*.png"), *burst.glob("*.mp4"), *burst.glob("linked/*")]
        }

    before = contents()
    names = ["img0.png", "img1.png", "IMG1.PNG", "none/../img1.png", "here/img1.png", str(burst / "img2.png")]
    names += ["linked/img2.png", "linked/soft.png", "linked/clip.png"]
    cases = [(text, name, False) for name in names for text in ("", STACK)]
    cases += [("", name, True) for name in (".", "linked/..", "here", "linked", str(burst))]
    for text, name, is_all in [*cases, ("", ".", False)]:
        for existing in (None, "replace", "skip"):
            answer = export(server, text, burst, name, existing, is_all)
            assert "is an original, and is never replaced" in answer["error"], name
            assert "exists" not in answer
    assert contents() == before


@pytest.mark.parametrize("text", ["", STACK])
def test_the_editors_own_result_is_replaced_after_asking(serve, burst, text):
    server = serve(burst)
    assert export(server, text, burst, "out.png", None)["done"] == 1
    assert export(server, text, burst, "out.png", None)["exists"]
    again = export(server, text, burst, "out.png", "replace")
    assert again["done"] == 1
    assert not text or "used 3 of 3 frames" in again["lines"][0]
    assert "is an original" in export(server, "", burst, "out.png", "replace", photo="out.png")["error"]
    shutil.copy2(burst / "img1.png", burst / "out.png")
    assert "is an original" in export(server, text, burst, "out.png", "replace")["error"]


def test_bad_requests_do_not_stop_it_and_ctrl_c_does(serve, shoot):
    server = serve(shoot)
    for body in ("", "[]", '{"draft": 3}', '{"photo": "cat.png"}'):
        assert b'{"error": ' in server.fetch(f"{server.path}ask/picture", body)[1]
    assert server.ask("start")["first"] == "cat.png"
    server.process.send_signal(signal.SIGINT)
    assert "Traceback" not in server.process.communicate(timeout=30)[1]
    assert server.process.returncode == 0


def test_of_the_requests_that_wait_only_the_newest_is_done(shoot):
    scheduler = Scheduler(Workspace(str(shoot), None))

    def request():
        with scheduler.open("cat.png", None, "picture"):
            return "done"

    with ThreadPoolExecutor(3) as pool, scheduler.open("cat.png", None):
        waiting = [pool.submit(request) for _ in range(3)]
        while scheduler._newest.get("picture") != 3:
            time.sleep(0.01)
    assert sorted(isinstance(each.exception(), Superseded) for each in waiting) == [False, True, True]


def test_a_thumbnail_waits_for_the_picture_and_never_holds_it_up(shoot):
    scheduler = Scheduler(Workspace(str(shoot), None))

    def enter(context):
        with context:
            return "done"

    with ThreadPoolExecutor(1) as pool:
        with scheduler.background():
            assert pool.submit(enter, scheduler.open("cat.png", None)).result(30) == "done"
        with scheduler.open("cat.png", None):
            thumbnail = pool.submit(enter, scheduler.background())
            assert not wait([thumbnail], 0.2).done
        assert thumbnail.result(30) == "done"


def test_a_wrong_start_gets_one_line(cli, shoot, tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "notes.txt").write_text("Buy film")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, words in [
            ([tmp_path / "none.jpg"], "none.jpg: no such file or folder"),
            ([tmp_path / "notes.txt"], "notes.txt: is not a picture"),
            ([shoot, "-o", tmp_path / "notes.txt"], "name a folder"),
            ([tmp_path / "empty"], "holds no pictures"),
            ([shoot, "--recipe", "canyn"], "did you mean 'canyon'?"),
            (
                [shoot, "--port", taken.getsockname()[1]],
                "already in use; choose another, or leave out --port",
            ),
        ]:
            status, out, err = cli("edit", *arguments, "--no-browser")
            assert (status > 0, out, err.count("\n")) == (True, "", 1)
            assert words in err
