"""The parts of the build that pyproject.toml cannot say: the optional C kernel and the shipped recipes."""

import sys

from setuptools import Extension, find_packages, setup

VECTORISE = [] if sys.platform == "win32" else ["-O3", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]

setup(
    packages=[*find_packages(include=["labedit*"]), "labedit.recipes"],
    package_dir={"labedit.recipes": "recipes"},
    ext_modules=[
        Extension(
            "labedit.color._kernel",
            ["labedit/color/_kernel.c"],
            extra_compile_args=VECTORISE,
            py_limited_api=True,
            optional=True,  # without a compiler, NumPy does the same work
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
