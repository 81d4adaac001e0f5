"""The main jobs, each in a process of its own and with no shell. .ci/windows runs these on Windows."""

import locale
import os
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.reference import SAMPLES
from tests.web.editor import Server

pytestmark = [pytest.mark.slow, pytest.mark.whole_program]

LABEDIT = [sys.executable, "-m", "labedit"]


def run(*arguments, **variables):
    done = subprocess.run([*LABEDIT, *map(str, arguments)], capture_output=True, env=os.environ | variables)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode(locale.getpreferredencoding())


def pixels(path):
    with Image.open(path) as image:
        return np.asarray(image, int)


def test_the_kernel_is_used_and_is_within_a_level_of_numpy(tmp_path):
    assert "runs in the kernel" in run("check", "canyon", "--explain", SAMPLES / "cat.jpg")
    run("apply", "canyon", SAMPLES / "cat.jpg", "-o", tmp_path / "kernel.png")
    run("apply", "canyon", SAMPLES / "cat.jpg", "-o", tmp_path / "numpy.png", LABEDIT_NO_KERNEL="1")
    assert np.abs(pixels(tmp_path / "kernel.png") - pixels(tmp_path / "numpy.png")).max() <= 1


def test_wildcards_and_names_in_any_script_replaced_in_place(tmp_path):
    names = ["Caf\u00e9.JPG", "\u65e5\u672c [1].JPG"]
    for name in names:
        shutil.copy(SAMPLES / "cat.jpg", tmp_path / name)
    run("apply", "black-and-white", tmp_path / "*.JPG", "-o", tmp_path, "--force")
    assert sorted(os.listdir(tmp_path)) == names
    assert all(np.ptp(np.atleast_3d(pixels(tmp_path / name)), axis=2).max() <= 1 for name in names)
    assert names[1] in tomllib.loads(run("suggest", tmp_path / names[1]))["description"]


def test_stack(tmp_path):
    run("stack", SAMPLES / "burst", "-o", tmp_path / "empty.jpg")
    assert pixels(tmp_path / "empty.jpg").std() > 20
    assert os.listdir(tmp_path) == ["empty.jpg"]


def test_a_find_mask(tmp_path, real_models):
    (tmp_path / "a.toml").write_text('[[step]]\nop = "exposure"\nstops = -3\nmask = { find = "faces" }')
    run("apply", tmp_path / "a.toml", SAMPLES / "astronaut.jpg", "-o", tmp_path / "a.png")
    darkened = (pixels(SAMPLES / "astronaut.jpg") - pixels(tmp_path / "a.png")).mean(axis=2)
    height, width = darkened.shape
    assert darkened[round(0.24 * height), round(0.44 * width)] > 60
    assert np.abs(darkened[height // 2 :]).mean() < 1


def test_the_editors_server(tmp_path):
    shutil.copy(SAMPLES / "cat.jpg", tmp_path)
    with closing(Server([tmp_path], tmp_path / "recipes")) as server:
        status, _, headers = server.fetch(f"{server.path}main.js")
        assert (status, headers.get_content_type()) == (200, "text/javascript")
        assert server.ask("start")["first"] == "cat.jpg"
        request = {"photos": ["cat.jpg"], "folder": "edited", "file": None, "existing": None, "options": {}}
        assert "error" not in server.ask("export", **request)
        while server.ask("progress")["export"]["isRunning"]:
            time.sleep(0.1)
    assert pixels(tmp_path / "edited" / "cat.jpg").shape == pixels(SAMPLES / "cat.jpg").shape


def test_an_interrupted_batch_leaves_only_whole_files(tmp_path):
    for number in range(60):
        shutil.copy(SAMPLES / "rocket.jpg", tmp_path / f"{number}.jpg")
    # Windows can send no signal to one process alone, so it raises Ctrl-C in itself, once a result is there.
    script = (
        "import glob, signal, sys, threading, time; from labedit.cli import main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # a shell's background job ignores it
        "def interrupt():\n"
        "    while not glob.glob(sys.argv[-1] + '/*.jpg'): time.sleep(0.01)\n"
        f"    signal.raise_signal({int(signal.SIGINT)})\n"
        "threading.Thread(target=interrupt, daemon=True).start(); main()"
    )
    done = subprocess.run([sys.executable, "-c", script, "apply", "auto", tmp_path, "-o", tmp_path / "out"])
    results = list(Path(tmp_path / "out").iterdir())
    assert done.returncode == 130
    assert 0 < len(results) < 60
    assert all(pixels(path).shape == pixels(SAMPLES / "rocket.jpg").shape for path in results)
