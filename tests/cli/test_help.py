import json
import subprocess
import sys

import pytest
import typer

import labedit
from labedit.cli import app
from labedit.steps.base import known_steps

COMMANDS = list(typer.main.get_command(app).commands)


def test_help_imports_no_imaging_library():
    trace = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "labedit", "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in trace.stderr.splitlines()}
    assert "labedit.cli" in imported
    assert not imported & {"numpy", "pyvips", "cv2", "PIL", "skimage", "matplotlib", "pydantic"}
    assert all(f" {name} " in trace.stdout for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_shows_an_example(cli, name):
    status, out, _ = cli(name, "--help")
    assert status == 0
    assert f"labedit {name}" in out.partition("Example")[2]


def test_version_and_an_unknown_command(cli):
    assert cli("--version") == (0, f"labedit {labedit.__version__}\n", "")
    assert cli("aply") == (2, "", "labedit: unknown command 'aply'; did you mean 'apply'?\n")


def test_a_printed_recipe_is_a_working_copy(cli, tmp_path):
    assert "canyon" in cli("recipes")[1]
    (tmp_path / "mine.toml").write_text(cli("recipes", "canyon")[1])
    assert labedit.Recipe.load(tmp_path / "mine.toml") == labedit.Recipe.load("canyon")
    assert "ok: stretch, curve, sharpen" in cli("check", tmp_path / "mine.toml")[1]
    assert cli("check", tmp_path / "mine.toml", "--set", "strength=0")[0] == 2


def test_steps_explains_every_step_and_mask(cli):
    for op, kind in known_steps().items():
        assert op in cli("steps")[1]
        assert all(f"\n  {key} " in cli("steps", op)[1] for key in kind.params)
    assert "Blend If" in cli("steps", "mask")[1]
    assert json.loads(cli("steps", "--schema")[1])["title"] == "labedit recipe"
