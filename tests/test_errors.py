import sys

import pytest

from labedit.errors import InputError, import_extra


@pytest.mark.parametrize(
    ("marker", "command"), [("pyvenv.cfg", "pip install"), ("pipx_metadata.json", "pipx install --force")]
)
def test_a_missing_extra_names_the_installer_in_use(marker, command, tmp_path, monkeypatch):
    (tmp_path / marker).touch()
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    with pytest.raises(InputError) as raised:
        import_extra("no_such_package", "raw", "camera RAW")
    assert f'run: {command} ".[raw]"' in str(raised.value)
