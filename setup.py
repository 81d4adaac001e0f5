"""The parts of the build that pyproject.toml cannot say: the optional C code and the shipped recipes."""

import sys
from glob import glob
from pathlib import Path

from setuptools import Extension, find_packages, setup

VECTORISE = ["-O3", "-funroll-loops", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
IS_WINDOWS = sys.platform == "win32"


def library(name, sources):
    return Extension(
        name,
        sorted(sources),
        depends=glob("labedit/**/*.h", recursive=True),
        extra_compile_args=[] if IS_WINDOWS else [*VECTORISE, "-fvisibility=hidden"],
        libraries=[] if IS_WINDOWS else ["m"],
        py_limited_api=True,
        optional=True,  # without a compiler, NumPy does the kernel's work, and GIMP's results are not live
    )


kernel = glob("labedit/kernel/*.c")
libraries = [library("labedit.kernel._kernel", kernel)]
if not IS_WINDOWS:  # there, setuptools links only libraries that Python can import
    # GIMP loads this one. It needs neither Python nor GEGL's development files.
    interpreter = [path for path in kernel if Path(path).stem not in ("module", "patches", "press", "warp")]
    libraries.append(library("labedit.gimp.live._operation", [*interpreter, *glob("labedit/gimp/live/*.c")]))
    libraries[-1].libraries.append("dl")

setup(
    packages=[*find_packages(include=["labedit*"]), "labedit.recipes"],
    package_dir={"labedit.recipes": "recipes"},
    ext_modules=libraries,
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
