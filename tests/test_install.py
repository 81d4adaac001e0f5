"""The package, installed away from the checkout, does the main job."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import numpy as np
import pytest
from PIL import Image

from labedit import Recipe
from tests.reference import SAMPLES

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("git"), reason="needs git")]


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture
def clone(tmp_path):
    """A repository of the files as they are now, without build products."""
    names = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=SAMPLES.parent)
    for name in filter(lambda name: (SAMPLES.parent / name).is_file(), names.split("\0")):
        (tmp_path / "clone" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(SAMPLES.parent / name, tmp_path / "clone" / name)
    identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for arguments in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Test"]):
        run("git", *arguments, cwd=tmp_path / "clone")
    return tmp_path / "clone"


@pytest.mark.parametrize("source", ["wheel", "git without a compiler"])
def test_runs_a_shipped_recipe_by_name(source, clone, tmp_path):
    home = tmp_path / "home"
    venv.create(home)
    python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
    install = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--quiet",
        "--no-deps",
        "--no-cache-dir",
    ]
    if source == "wheel":  # by way of the source archive, which must therefore be whole
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", clone)
        run(*install, *(tmp_path / "dist").glob("*.whl"))
    else:
        run(*install, f"git+{clone.as_uri()}", env=os.environ | {"CC": "no-such-compiler"})
    shutil.rmtree(clone)
    # The dependencies are borrowed from this environment, which saves fetching them again.
    next(home.glob("**/site-packages")).joinpath("borrowed.pth").write_text(sysconfig.get_path("purelib"))

    run(python.with_name("labedit"), "apply", "canyon", SAMPLES / "cat.jpg", "-o", "out.png", cwd=tmp_path)
    expected = Recipe.load("canyon").apply(SAMPLES / "cat.jpg").pixels
    assert np.abs(np.asarray(Image.open(tmp_path / "out.png"), int) - expected).max() <= 1
    assert list(home.glob("**/labedit/py.typed"))
    if os.name != "nt":
        for library in ("_kernel", "_operation"):
            assert bool(list(home.glob(f"**/{library}*.so"))) == (
                source == "wheel" and bool(shutil.which("cc"))
            )
