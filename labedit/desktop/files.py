"""The files that the menu entry needs on every system: the launcher, and the icon."""

import io
import os
import shlex
import sys
from pathlib import Path

from labedit.files.atomic import atomic_write
from labedit.user_data import data_home

ICON = Path(__file__).parents[1] / "web/page/icon.svg"
_TEMPLATE = Path(__file__).parents[1] / "cli/launcher.py"


def entry_folder() -> Path:
    """Return the folder of the entry's own files, which is removed with it."""
    return data_home() / "labedit/desktop"


def launcher_file() -> Path:
    return entry_folder() / "launcher.py"


def launcher_text() -> bytes:
    """Return the launcher of this labedit. It names its Python too, so that another install's can be told apart."""
    text = _TEMPLATE.read_text(encoding="utf-8")
    filled = text.replace('PACKAGE_PARENT = ""', f"PACKAGE_PARENT = {str(Path(__file__).parents[2])!a}")
    return f"# For the Python in {sys.prefix!a}\n{filled}".encode()


def write_file(path: Path, content: bytes) -> Path:
    with atomic_write(path, force=True) as temporary:
        temporary.write_bytes(content)
    return path


def write_shell_script() -> Path:
    """Write a script for /bin/sh that runs the launcher. Some desktops cannot run a program with % in its path."""
    command = shlex.join([sys.executable, "-P", str(launcher_file())])
    return write_file(entry_folder() / "launcher.sh", os.fsencode(f'exec {command} "$@"\n'))


def icon_as(format: str) -> bytes:
    """Return the page's icon in one of Pillow's formats."""
    import pyvips
    from PIL import Image

    drawn, encoded = pyvips.Image.svgload_buffer(ICON.read_bytes(), scale=64), io.BytesIO()
    Image.fromarray(drawn.numpy()).save(encoded, format)
    return encoded.getvalue()
