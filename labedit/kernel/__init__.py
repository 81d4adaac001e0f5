"""The optional C kernel. NumPy code is traced, compiled into a short program, and run by an interpreter in C."""

import os
from importlib import import_module
from typing import Any

try:
    compiled: Any = None if os.environ.get("LABEDIT_NO_KERNEL") else import_module("labedit.kernel._kernel")
except ImportError:
    compiled = None
