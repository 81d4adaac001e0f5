"""labedit apply on one photo and on many, and the same through labedit.batch."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import labedit
from tests.reference import lab_from_srgb, picture, srgb_from_lab, worst_level

LABEDIT = [sys.executable, "-m", "labedit"]


@pytest.fixture(autouse=True)
def shoot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.png", "b [1] é.JPG", "day 2/a.png", ".hidden.png", ".cache/c.png"):
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(picture()).save(Path("in", name))
    Path("in/a.xmp").write_text("<x/>")


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def test_one_photo(cli):
    assert cli("apply", "flip-a", "in/a.png", "-o", "out.png", "--gamut", "clip") == (0, "", "")
    assert worst_level(np.asarray(Image.open("out.png")), lab_from_srgb(picture() / 255) * [1, -1, 1]) <= 1


def test_a_deeper_output_is_rounded_once(cli):
    cli("apply", "flip-a", "in/a.png", "-o", "out.tif", "--gamut", "clip", "--depth", 16)
    expected = srgb_from_lab(lab_from_srgb(picture() / 255) * [1, -1, 1]).clip(0, 1)
    assert np.abs(labedit.open("out.tif").pixels - 65535 * expected).max() < 4


def test_set_changes_a_parameter(cli):
    cli("apply", "canyon", "in/a.png", "--set", "Strength=2", "-o", "out.png")
    assert np.array_equal(Image.open("out.png"), labedit.Recipe.load("canyon", strength=2).apply(picture()))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("canyn in/a.png -o out.png", 2, "did you mean 'canyon'?"),
        ("gone.toml in/a.png -o out.png", 2, "gone.toml: there is no such recipe file"),
        ("in/a.png in/a.png -o out.png", 2, "name the recipe first"),
        ("canyon in/gone.png -o out.png", 1, "gone.png"),
        ("canyon in/a.png", 2, "required: -o"),
        ("canyon in/a.png -o out.xyz", 2, "cannot write .xyz"),
        ("canyon in/a.png -o out.png --forse", 2, "did you mean '--force'?"),
        ("canyon in/a.png -o out.png --set strength=9", 2, "from 1 to 3"),
        ("canyon in/a.png -o out.png --set strenth=2", 2, "did you mean 'strength'?"),
        ("canyon in/a.png -o out.png --set strength", 2, "NAME=VALUE"),
        ("canyon in/a.png -o out.png --gamut none", 2, "fit, clip"),
        ("canyon in/a.png -o out.png --depth 12", 2, "must be 8, 16"),
        ("canyon in/a.png -o out.jpg --quality 0", 2, "from 1 to 100"),
        ("canyon in/a.png -o out.jpg --profile lab", 2, "JPEG cannot hold Lab"),
        ("canyon in/a.png -o out.png --max-pixels 100", 1, "--max-pixels"),
        ("canyon in/a.png -o out.png --jobs 0", 2, "1 or more"),
        ("canyon in -o out.png", 2, "cannot share one output"),
        ("canyon in/a.png in/day*/a.png -o out", 2, "would both be written to"),
        ("canyon in -o out --name {nam}", 2, "did you mean '{name}'?"),
        ("canyon in -o out --name ../{name}", 2, "leaves the output folder"),
        ("canyon in -o in --name {name}-{n}", 2, "needs a folder of its own"),
        ("canyon in -o out --name {n} --skip-existing", 2, "numbers shift"),
        ("canyon in/*.tif -o out", 1, "*.tif"),
        ("canyon in/a.png -o in/a.png", 1, "is the input itself"),
        ("canyon in/a.png -o in/../in/./a.png", 1, "is the input itself"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(cli, arguments, status, message):
    before = {name: Path(name).read_bytes() for name in files(".")}
    code, out, error = cli("apply", *arguments.split())
    assert (code, out, error.count("\n")) == (status, "", 1)
    assert message in error
    assert {name: Path(name).read_bytes() for name in files(".")} == before


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_not_overwritten_through_a_link(cli, link):
    with suppress(OSError):  # on Windows it takes a privilege, and Wine only pretends
        link("in/a.png", "link.png")
    if not os.path.exists("link.png"):
        pytest.skip("this system makes no such links")
    assert cli("apply", "flip-a", "in/a.png", "-o", "link.png")[0] == 1
    assert np.array_equal(Image.open("in/a.png"), picture())


def test_force_replaces_but_never_one_input_with_anothers_result(cli):
    assert cli("apply", "flip-a", "in/a.png", "-o", "in/a.png", "--force")[0] == 0
    assert not np.array_equal(Image.open("in/a.png"), picture())
    shutil.copy("in/a.png", "in/a2.png")
    status, _, error = cli(
        "apply", "flip-a", "in/a.png", "in/a2.png", "-o", "in", "--name", "{name}2", "--force"
    )
    assert status == 2
    assert "would replace the input" in error


@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        (["in"], ["a.png", "b [1] é.JPG"]),
        (["in", "--recursive"], ["a.png", "b [1] é.JPG", "day 2/a.png"]),
        (["in/*"], ["a.png", "b [1] é.JPG"]),
        (["in/**/*.png"], ["a.png", "day 2/a.png"]),
        (["in/a.png", "in/a.xmp", "in/b [1] é.JPG", "in/./a.png"], ["a.png", "b [1] é.JPG"]),
        (
            ["in", "--name", "{n}-{name}-{recipe}", "--format", "tiff"],
            ["0001-a-flip-a.tif", "0002-b [1] é-flip-a.tif"],
        ),
        (["in/a.png", "--name", "{folder}.v2.jpg"], ["in.v2.jpg"]),
    ],
)
def test_folders_patterns_and_names(cli, arguments, written):
    assert cli("apply", "flip-a", *arguments, "-o", "out")[0] == 0
    assert files("out") == written


@pytest.mark.parametrize("arguments", [["-o", "in/out"], ["-o", "in", "--name", "{name}-lab"]])
def test_its_own_results_are_not_taken_for_inputs(cli, arguments):
    cli("apply", "flip-a", "in", "-r", *arguments)
    after_one_run = files("in")
    assert "3 skipped" in cli("apply", "flip-a", "in", "-r", *arguments, "--skip-existing")[2]
    assert files("in") == after_one_run


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_an_original_is_not_taken_for_another_formats_result(cli, force):
    Image.new("RGB", (5, 5)).save("in/a.tif")
    assert cli("apply", "flip-a", "in", "-o", "in", "--format", "tif", *force)[0] != 0
    assert Image.open("in/a.tif").size == (5, 5)


def test_an_input_folder_may_also_be_the_output(cli):
    cli("apply", "flip-a", "in", "in/day 2", "-o", "in/day 2", "--name", "{folder}-{name}")
    assert "day 2-a.png" in files("in/day 2")


def test_a_dry_run_lists_the_plan(cli):
    status, out, _ = cli("apply", "flip-a", "in", "-o", "out", "--dry-run")
    assert (status, out.splitlines()[0]) == (0, f"{Path('in/a.png')} -> {Path('out/a.png')}")
    assert not Path("out").exists()


def test_a_bad_file_does_not_stop_the_rest(cli):
    Path("in/0 bad\x9b.png").write_bytes(Path("in/a.png").read_bytes()[:500])
    status, out, error = cli("apply", "flip-a", "in", "-o", "out", "--json", "--jobs", 1)
    assert status == 1
    assert sorted(json.loads(line)["status"] for line in out.splitlines()) == ["done", "done", "failed"]
    assert "0 bad\\x9b.png" in error.splitlines()[-1]
    assert files("out") == ["a.png", "b [1] é.JPG"]


def test_the_same_is_one_call_in_python():
    Path("in/empty.jpg").touch()
    seen = []
    results = labedit.batch(
        "flip-a", "in", "out", format="png", progress=lambda result, total: seen.append(total)
    )
    assert [(each.output.name, each.status) for each in results] == [
        ("a.png", "done"),
        ("b [1] é.png", "done"),
        ("empty.png", "failed"),
    ]
    assert "empty" in results[2].error
    assert seen == [3, 3, 3]


def test_standard_input_and_output():
    done = subprocess.run(
        [*LABEDIT, "apply", "flip-a", "-", "-o", "-"],
        input=Path("in/a.png").read_bytes(),
        capture_output=True,
        check=True,
    )
    Path("piped").write_bytes(done.stdout)
    assert np.array_equal(
        Image.open("piped", formats=["PNG"]), labedit.Recipe.load("flip-a").apply(picture())
    )


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_a_stopped_batch_is_finished_by_skip_existing(cli, name):
    Path("many").mkdir()
    Image.fromarray(np.tile(picture(), (5, 5, 1))).save("many/0.jpg")
    for number in range(1, 40):
        os.link("many/0.jpg", f"many/{number}.jpg")
    arguments = ["apply", "canyon", "many", "-o", "out", "--skip-existing"]
    process = subprocess.Popen(
        [*LABEDIT, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    deadline = time.monotonic() + 60
    while not list(Path("out").glob("*.jpg")) and time.monotonic() < deadline:
        time.sleep(0.002)
    process.send_signal(getattr(signal, name))
    error = process.communicate(timeout=60)[1]
    assert "Traceback" not in error
    assert process.returncode == (130 if name == "SIGINT" else -9)
    assert 0 < len(list(Path("out").glob("*.jpg"))) < 40
    assert cli(*arguments)[0] == 0
    assert len({Path(f"out/{number}.jpg").read_bytes() for number in range(40)}) == 1


@pytest.mark.parametrize(
    "arguments", [["in", "-r"], ["in/**/*.png"], ["in/*", "-r"], ["in/day 2", "in/@eaDir"]]
)
def test_bins_and_thumbnail_folders_are_passed_over(cli, arguments):
    for name in "@eaDir/a.png", "#recycle", "$Recycle.Bin/S-1", "day 2/__MACOSX", "Main Previews.lrdata":
        Path("in", name).mkdir(parents=True)
        shutil.copy("in/a.png", Path("in", name, "junk.png"))
    assert cli("apply", "flip-a", *arguments, "-o", "out")[0] == 0
    assert files("out") and not any("junk" in name for name in files("out"))
    assert cli("apply", "flip-a", "in/#recycle", "-o", "rescued")[0] == 0


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no hang-up")
@pytest.mark.parametrize(
    "name, before, status, left",
    [("SIGHUP", "SIG_DFL", 130, []), ("SIGTERM", "SIG_DFL", 130, []), ("SIGHUP", "SIG_IGN", 0, ["a.png"])],
    ids=["hang-up", "terminate", "nohup"],
)
def test_a_signal_while_writing_leaves_no_part(name, before, status, left):
    script = f"""
import os, signal, time
from labedit.cli import main
signal.signal(signal.{name}, signal.{before})
def fsync(file):
    os.kill(os.getpid(), signal.{name})
    if signal.{before} == signal.SIG_DFL:
        time.sleep(1)
        raise OSError  # stands for a write that is still going on
os.fsync = fsync
main()
"""
    done = subprocess.run([sys.executable, "-c", script, "apply", "flip-a", "in/a.png", "-o", "out/a.png"])
    assert (done.returncode, os.listdir("out")) == (status, left)


def test_a_cluster_job_takes_its_own_result_as_done_but_never_replaces_another_file():
    from labedit.files.options import OutputOptions
    from labedit.tools.batches import cluster

    settings = cluster.Settings(labedit.Recipe.load("flip-a"), OutputOptions(), None)
    task = (settings, {}, False, cluster.FilePair(Path("in/a.png"), Path("out/a.png")), None)
    assert [cluster._run_on_worker(*task).status for _ in range(2)] == ["done", "done"]
    Path("out/a.png").write_text("mine")
    assert "already exists" in cluster._run_on_worker(*task).error
    assert os.listdir("out") == ["a.png"] and Path("out/a.png").read_text() == "mine"


def test_a_cluster_job_that_runs_again_is_not_applied_again():
    from labedit.files.options import OutputOptions
    from labedit.tools.batches import cluster

    path, recipe = Path("in/a.png"), labedit.Recipe.load("canyon")
    settings = cluster.Settings(recipe, OutputOptions(force=True, keep_date=True), None)
    task = (settings, {}, False, cluster.FilePair(path, path), cluster._digest(path))
    assert [cluster._run_on_worker(*task).status for _ in range(2)] == ["done", "done"]
    assert np.array_equal(Image.open(path), recipe.apply(picture()))
