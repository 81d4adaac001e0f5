import os
from pathlib import Path

import pytest

from labedit.models.catalog import MODELS, models_folder
from labedit.models.download import fetch

# Tests see no models unless they ask, so that they give the same on every machine. Child processes inherit this.
_REAL_MODELS = os.environ.setdefault("LABEDIT_TEST_MODELS", str(models_folder()))
os.environ["LABEDIT_MODELS"] = str(Path(__file__).parent / "no models here")


@pytest.fixture
def real_models(monkeypatch):
    """Use the real models, downloading them if need be."""
    monkeypatch.setenv("LABEDIT_MODELS", _REAL_MODELS)
    for model in MODELS:
        fetch(model)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of other people's photos, files and tables, which is not part of this repository."""
    folder = os.environ.get("LABEDIT_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("LABEDIT_TEST_DATA does not name the folder of real test files")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Run `labedit ARGUMENTS...` in this process; gives (status, standard output, standard error)."""

    def run(*arguments):
        from labedit.cli import main

        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code or 0, *capsys.readouterr()

    return run
