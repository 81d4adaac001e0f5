"""The file that GIMP runs. The installer puts it beside a copy of this package."""

import os
import sys
from importlib import import_module

_SYSTEM_PYTHON = "/usr/bin/python3"
_RETRY_FLAG = "LABEDIT_TRIED_SYSTEM_PYTHON"

if __name__ == "__main__":
    try:
        procedures = import_module("labedit_plugin.procedures")
    except (ImportError, ValueError):
        # Debian's GIMP runs the first python3 on the path, and that of a virtual environment lacks its bindings.
        if _RETRY_FLAG in os.environ or not os.path.exists(_SYSTEM_PYTHON):
            raise
        os.execve(_SYSTEM_PYTHON, [_SYSTEM_PYTHON, *sys.argv], {**os.environ, _RETRY_FLAG: "1"})
    if sys.argv[1:] == ["--check"]:
        import_module("labedit_plugin.dialogs")
    else:
        procedures.main()
