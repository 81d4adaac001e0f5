import json
import signal
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

import labedit
from labedit import kernel
from labedit.cli import app
from labedit.steps.registry import known_steps
from tests.reference import SAMPLES, picture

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


def test_the_app_is_typers_and_keeps_its_one_line_errors_under_typers_runner():
    assert isinstance(app, typer.Typer)
    result = CliRunner().invoke(app, ["check", "canyonn"])
    assert (result.exit_code, result.output) == (
        2,
        "labedit: unknown recipe 'canyonn'; did you mean 'canyon'?\n",
    )


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("app", "apply"),
        ("apply cany", "canyon"),
        ("stack x --recipe flip", "flip-a"),
        ("apply --skip", "--skip-existing"),
    ],
)
def test_the_shell_completes_commands_flags_and_recipes(line, offered):
    asked = {
        "_LABEDIT_COMPLETE": "complete_bash",
        "COMP_WORDS": f"labedit {line}",
        "COMP_CWORD": str(len(line.split())),
    }
    assert CliRunner().invoke(app, env=asked).output.split() == [offered]


@pytest.mark.parametrize(
    "arguments",
    [
        "-o out.png flip-a in.png",
        "flip-a --force in.png -o=out.png",
        "flip-a in.png --output=out.png",
        "-oout.png -j1 -- flip-a in.png",
    ],
)
def test_flags_may_stand_anywhere_and_be_joined_to_their_values(cli, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    labedit.Photo(picture()).save("in.png")
    assert cli("apply", *arguments.split()) == (0, "", "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.png", "out.png"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("apply flip-a in.png -o --force", "-o needs a value"),
        ("apply flip-a in.png -o a.png --forse", "did you mean '--force'"),
        ("apply flip-a in.png -o a.png -x", "-x"),
        ("apply flip-a in.png -o a.png --depth deep", "'deep'"),
        ("apply flip-a -o a.png", "required: INPUT"),
        ("check flip-a canyon", "canyon"),
        ("--verbose", "--verbose"),
    ],
)
def test_a_wrong_command_line_gets_one_line(cli, arguments, message):
    status, out, said = cli(*arguments.split())
    assert (status, out, said.count("\n")) == (2, "", 1)
    assert said.startswith("labedit: ") and message in said


@pytest.mark.parametrize("arguments", [[], ["help"], ["-h"], ["help", "apply"]])
def test_asking_for_help_is_no_error(cli, arguments):
    status, out, _ = cli(*arguments)
    assert status == 0 and "Usage: labedit" in out


def test_an_option_before_the_command_is_not_called_a_command(cli):
    assert cli("--verison") == (2, "", "labedit: unknown option '--verison'; did you mean '--version'?\n")
    assert cli("-j", "1", "apply") == (
        2,
        "",
        "labedit: unknown option '-j'; a command's own options go after it\n",
    )


def test_ctrl_c_while_starting_leaves_no_traceback(cli, monkeypatch):
    monkeypatch.setattr("labedit.cli.commands.build_app", lambda word: signal.default_int_handler(2, None))
    assert cli("recipes") == (130, "", "")


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
@pytest.mark.parametrize(
    "words", ["steps curve", "recipes flip-a", "apply flip-a sample_images/cat.jpg -o -"]
)
def test_a_full_standard_output_is_one_line(words):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "labedit", *words.split()], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 1
    assert done.stderr.endswith("cannot be written: no space left on device\n")
    assert done.stderr.count("\n") == 1


@pytest.mark.skipif(not kernel.compiled, reason="the kernel is not built")
def test_check_says_which_back_end_a_recipe_takes_and_why(cli, tmp_path):
    photo, lut = SAMPLES / "cat.jpg", tmp_path / "canyon.cube"
    labedit.lut("canyon", lut, size=66, leave_out=True)
    assert "runs in the kernel" in cli("check", "auto", "--explain", photo)[1]
    assert "runs in NumPy because of a 3D LUT" in cli("check", lut, "--explain", photo)[1]
