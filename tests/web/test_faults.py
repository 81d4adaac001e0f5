"""A wrong recipe, or a file that has gone, gets an answer that the page can read and the user can act on."""

import json

import pytest

from labedit.web.requests import Requests
from labedit.web.workspace import Workspace

VIEW = {"viewport": [99, 99], "center": None, "is_before": False}
HEAL = {"tool": "heal", "points": [[0.5, 0.5]], "brush": {"radius": 0.1}, "pixel": 1}


@pytest.fixture
def ask(shoot, monkeypatch):
    monkeypatch.setenv("LABEDIT_RECIPES", str(shoot))
    requests = Requests(Workspace(str(shoot / "cat.png"), None))

    def answer(request, /, text=None, **arguments):
        if text is not None:
            arguments["draft"] = {"text": text, "folder": str(shoot)}
        head = requests.respond(request, json.dumps(arguments).encode())[0].partition(b"\n")[0]
        return json.loads(head, parse_constant=pytest.fail)  # a browser reads no NaN

    return answer


@pytest.mark.parametrize(
    "text",
    [
        '# Exposure\n[[step]]\nop = "exposure"\nstops = inf',
        '[[step]]\nop = "apply-image"\nchannels = "L"\nmode = nan',
    ],
)
def test_a_number_that_is_not_finite_is_marked_as_a_fault(ask, text):
    outline = ask("edit", text, edits=[], opened=["step", 0])
    assert outline["fault"] and outline["steps"][0]["controls"]


@pytest.mark.parametrize("text", ['step = "blur"', "step = [1]", "step = true"])
def test_steps_that_are_not_tables_refuse_a_change(ask, text):
    for edit in ({"do": "insert", "path": []}, {"do": "set", "path": ["adjust", "exposure"], "value": 1}):
        edits = [{"value": {"op": "sharpen"}} | edit]
        assert "[[step]]" in ask("edit", text, edits=edits, opened=None)["refusal"]["message"]
    assert (
        "[[step]]" in ask("gesture", text, photo="cat.png", size=[9, 9], gesture=HEAL, opened=None)["error"]
    )


def test_a_step_that_only_the_faulty_text_has_says_so(ask):
    """The page asks under the last text without a fault, but about the step that is open."""
    asked = {"text": "format = 1", "photo": "cat.png", "step": ["step", 0]}
    assert "fault" in ask("pick", place=[0.5, 0.5], channels=[], **asked)["error"]
    assert "fault" in ask("picture", view="mask", **VIEW, **asked)["error"]
    assert not ask("picture", view="color", is_tinted=True, **VIEW, **asked)["hasTint"]


def test_photos_that_have_gone_are_named(ask, shoot):
    for path in list(shoot.iterdir()):
        path.unlink()
    assert "holds no pictures" in ask("start")["error"]
    answer = ask("picture", "", photo="cat.png", view="color", step=None, **VIEW)
    assert "cat.png: is not among the photos" in answer["error"]


def test_a_look_that_has_gone_or_cannot_be_read_is_named(ask, shoot):
    assert "no longer among the looks" in ask("thumbnail", "", photo="cat.png", side=9, name="gone")["error"]
    (shoot / "folder.toml").mkdir()
    assert "folder.toml: cannot be read" in ask("read_look", name="folder.toml")["error"]


def test_a_look_is_followed_where_the_photos_are_in_the_recipe_folder(ask, shoot):
    (shoot / "Mine.toml").write_text('[[step]]\nop = "sharpen"')
    assert 'recipe = "Mine.toml"' in ask("read_look", name="mine", is_followed=True)["text"]
