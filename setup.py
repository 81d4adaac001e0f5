"""The parts of the build that pyproject.toml cannot say: the optional C code and the shipped recipes."""

import os
import sys
from glob import glob
from pathlib import Path

from setuptools import Extension, find_packages, setup

VECTORISE = ["-O3", "-funroll-loops", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
KERNEL, OPERATION = "labedit.kernel._kernel", "labedit.gimp.live._operation"
_KERNEL_SOURCES = sorted(glob("labedit/kernel/*.c"))
_INTERPRETER = [
    path for path in _KERNEL_SOURCES if Path(path).stem not in ("module", "patches", "press", "warp")
]
# GIMP loads the second. It needs neither Python nor GEGL's development files.
LIBRARIES = {KERNEL: _KERNEL_SOURCES, OPERATION: [*_INTERPRETER, *sorted(glob("labedit/gimp/live/*.c"))]}


def extension(name):
    is_windows = sys.platform == "win32"
    return Extension(
        name,
        LIBRARIES[name],
        depends=glob("labedit/**/*.h", recursive=True),
        extra_compile_args=[] if is_windows else [*VECTORISE, "-fvisibility=hidden"],
        libraries=[] if is_windows else ["m", "dl"],
        py_limited_api=True,
        optional=True,  # without a compiler, NumPy does the kernel's work, and GIMP's results are not live
    )


if __name__ == "__main__":  # wheels/ imports the lists above
    # On Windows, setuptools links only libraries that Python can import.
    names = [KERNEL] if sys.platform == "win32" else list(LIBRARIES)
    setup(
        packages=[*find_packages(include=["labedit*"]), "labedit.recipes"],
        package_dir={"labedit.recipes": "recipes"},
        ext_modules=[] if os.environ.get("LABEDIT_NO_KERNEL") else list(map(extension, names)),
        options={"bdist_wheel": {"py_limited_api": "cp311"}},
    )
