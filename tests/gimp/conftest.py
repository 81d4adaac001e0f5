import shutil
from contextlib import closing

import pytest

from tests.gimp import real_gimp
from tests.gimp.screen import Screen


def _start_gimp(folders, display=None, live=False):
    if not real_gimp.find("gimp" if display else "gimp-console"):
        pytest.skip("GIMP 3 is not installed, and LABEDIT_GIMP_ROOT is not set; see .ci/setup-gimp")
    return closing(real_gimp.RealGimp(folders.mktemp("home"), folders.getbasetemp(), display, live=live))


@pytest.fixture(scope="module")
def gimp(tmp_path_factory):
    with _start_gimp(tmp_path_factory) as started:
        yield started


@pytest.fixture(scope="module")
def screen():
    if not (real_gimp.find("gimp") and shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("the dialogs are tested with GIMP 3, Xvfb and xdotool; see .ci/setup-gimp")
    with closing(Screen()) as started:
        yield started


@pytest.fixture(scope="module")
def windowed_gimp(tmp_path_factory, screen):
    with _start_gimp(tmp_path_factory, screen.display) as started:
        yield started


@pytest.fixture(scope="module")
def live_gimp(tmp_path_factory):
    """A GIMP with the GEGL operation, which the others lack."""
    with _start_gimp(tmp_path_factory, live=True) as started:
        yield started


@pytest.fixture(scope="module")
def windowed_live_gimp(tmp_path_factory, screen):
    with _start_gimp(tmp_path_factory, screen.display, live=True) as started:
        yield started
