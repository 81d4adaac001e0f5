"""Where the user's data is kept: models, recent folders, and edits that cannot lie beside their photos."""

import os
import sys
from pathlib import Path


def data_home() -> Path:
    """Return the folder in which programs keep the user's data."""
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_DATA_HOME")
    return Path(base or os.path.expanduser("~/.local/share")).absolute()
