"""The parts of the build that pyproject.toml cannot say: the optional C kernel and the shipped recipes."""

import sys
from glob import glob

from setuptools import Extension, find_packages, setup

VECTORISE = ["-O3", "-funroll-loops", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]

setup(
    packages=[*find_packages(include=["labedit*"]), "labedit.recipes"],
    package_dir={"labedit.recipes": "recipes"},
    ext_modules=[
        Extension(
            "labedit.kernel._kernel",
            sorted(glob("labedit/kernel/*.c")),
            depends=glob("labedit/kernel/*.h"),
            extra_compile_args=[] if sys.platform == "win32" else VECTORISE,
            py_limited_api=True,
            optional=True,  # without a compiler, NumPy does the same work
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
