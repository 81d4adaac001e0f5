"""The C kernel has no undefined behaviour, whatever the values and however small or thin the picture."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FLAGS = ["-shared", "-fPIC", "-O1", "-fsanitize=undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def run(*command):
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.mark.slow
def test_the_kernel_is_clean_under_ubsan(tmp_path):
    compiler = shutil.which("gcc") or shutil.which("cc")
    if not compiler:
        pytest.skip("there is no C compiler")
    probe, library = tmp_path / "probe.c", tmp_path / "_kernel.so"
    probe.write_text("#include <Python.h>\nint truncated(float x) { return x; }\n")
    build = [compiler, *FLAGS, "-I", sysconfig.get_path("include"), "-o", library]
    load = [sys.executable, "-c", "import ctypes, sys; ctypes.CDLL(sys.argv[1])", library]
    if run(*build, probe).returncode or run(*load).returncode:
        pytest.skip("libubsan or Python's headers are not installed")

    built = run(*build, *sorted(ROOT.glob("labedit/kernel/*.c")), "-lm")
    assert built.returncode == 0, built.stderr
    result = run(sys.executable, "-m", "tests.kernel.extremes", library)
    assert result.returncode == 0, result.stderr
    assert "runtime error" not in result.stderr
