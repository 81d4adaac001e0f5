"""The optional C kernel. NumPy code is traced, and what it does to each pixel runs as one short program."""

import os
from importlib import import_module
from typing import Any

try:
    compiled: Any = None if os.environ.get("LABEDIT_NO_KERNEL") else import_module("labedit.kernel._kernel")
except ImportError:
    compiled = None
