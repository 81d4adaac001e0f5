"""The built GEGL operation. It is also loaded here, so that a program is checked by the code that will run it."""

import ctypes
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def library_path() -> Path | None:
    """Return the operation's file, or None if labedit was installed without a compiler."""
    spec = find_spec("labedit.gimp.live._operation")
    return Path(spec.origin) if spec and spec.origin else None


@cache
def load_library() -> Any:
    library = ctypes.CDLL(str(library_path()))
    library.labedit_live_read.restype = library.labedit_live_start.restype = ctypes.c_void_p
    return library


def find_problem(text: str, width: int, height: int) -> str | None:
    """Return why the operation would refuse a stored program on a layer of this size, in words that follow "it"."""
    library, problem = load_library(), ctypes.c_char_p()
    if program := ctypes.c_void_p(library.labedit_live_read(text.encode(), ctypes.byref(problem))):
        renderer = library.labedit_live_start(program, width, height, ctypes.byref(problem))
        library.labedit_live_stop(ctypes.c_void_p(renderer))
        library.labedit_live_free(program)
    return problem.value.decode() if problem.value else None
