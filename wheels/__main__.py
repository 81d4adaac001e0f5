"""Build a wheel for each platform into dist/, with Zig as the C compiler. It runs on any one of them."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from zipfile import ZipFile

from wheel.wheelfile import WheelFile

from setup import KERNEL, LIBRARIES, VECTORISE

# Each platform's tag, and Zig's name for it.
TARGETS = {
    "manylinux_2_28_x86_64": "x86_64-linux-gnu.2.28",
    "manylinux_2_28_aarch64": "aarch64-linux-gnu.2.28",
    "win_amd64": "x86_64-windows-gnu",
    "win_arm64": "aarch64-windows-gnu",
    "macosx_12_0_x86_64": "x86_64-macos.12.0",
    "macosx_12_0_arm64": "aarch64-macos.12.0",
}
ZIG = [sys.executable, "-m", "ziglang"]
ABI = "cp311-abi3"


def run(*command: object, **options: object) -> None:
    subprocess.run([str(each) for each in command], check=True, **options)


def pure_wheel(folder: Path) -> Path:
    """Build the wheel without its C code, by way of the source archive so that no stale file gets in."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    run(
        sys.executable,
        "-m",
        "build",
        "--outdir",
        folder,
        env=os.environ | {"LABEDIT_NO_KERNEL": "1"},
        **quiet,
    )
    return next(folder.glob("*.whl"))


def python_headers(folder: Path) -> Path:
    headers = shutil.copytree(sysconfig.get_path("include"), folder / "include")
    shutil.copy(Path(__file__).with_name("pyconfig.h"), headers)
    return headers


def import_library(target: str, headers: Path, folder: Path) -> Path:
    """Make what Windows' linker needs to refer to python3.dll, from the names that the kernel uses."""
    source = run_preprocessor(target, headers)
    names = sorted(set(re.findall(r"\b_?Py[A-Za-z]*_\w+", source)))
    (folder / "python3.def").write_text("\n".join(["LIBRARY python3.dll", "EXPORTS", *names]))
    machine = "arm64" if target.startswith("aarch64") else "i386:x86-64"
    run(*ZIG, "dlltool", "-m", machine, "-d", folder / "python3.def", "-l", folder / "python3.lib")
    return folder / "python3.lib"


def run_preprocessor(target: str, headers: Path) -> str:
    command = [*ZIG, "cc", "-target", target, "-E", f"-I{headers}", "labedit/kernel/module.c"]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def compile_libraries(target: str, headers: Path, folder: Path) -> dict[str, bytes]:
    """Return each library by its path in the wheel."""
    built = {}
    for name, sources in LIBRARIES.items():
        path = name.replace(".", "/") + (".pyd" if "windows" in target else ".abi3.so")
        flags = ["-target", target, "-shared", "-s", "-fvisibility=hidden", *VECTORISE]
        flags += ["-DBUILT_BY_ZIG", f"-I{headers}", str(Path(__file__).with_name("cpu.c"))]
        if name == KERNEL and "windows" in target:
            flags.append(str(import_library(target, headers, folder)))
        elif name == KERNEL and "macos" in target:
            flags += ["-undefined", "dynamic_lookup"]
        run(*ZIG, "cc", *flags, *sources, "-o", output := folder / Path(path).name)
        built[path] = output.read_bytes()
    return built


def write_wheel(pure: Path, platform: str, libraries: dict[str, bytes], folder: Path) -> Path:
    path = folder / pure.name.replace("py3-none-any", f"{ABI}-{platform}")
    with ZipFile(pure) as source, WheelFile(path, "w") as wheel:
        for name, content in libraries.items():
            wheel.writestr(name, content)
        for entry in source.infolist():
            content = source.read(entry)
            if entry.filename.endswith(".dist-info/WHEEL"):
                content = content.replace(b"py3-none-any", f"{ABI}-{platform}".encode())
                content = content.replace(b"Purelib: true", b"Purelib: false")
            if not entry.filename.endswith(".dist-info/RECORD"):
                wheel.writestr(entry, content)
    return path


parser = argparse.ArgumentParser("python -m wheels", description=__doc__)
parser.add_argument(
    "platforms", nargs="*", metavar="PLATFORM", help=f"any of {', '.join(TARGETS)} (default: all)"
)
parser.add_argument("--output", type=Path, default=Path("dist"))
arguments = parser.parse_args()
if not set(arguments.platforms) <= set(TARGETS):
    parser.error(f"choose platforms from {', '.join(TARGETS)}")
arguments.output.mkdir(parents=True, exist_ok=True)
with tempfile.TemporaryDirectory() as temporary:
    work = Path(temporary)
    pure, headers = pure_wheel(work), python_headers(work)
    for platform in arguments.platforms or TARGETS:
        libraries = compile_libraries(TARGETS[platform], headers, work)
        print(write_wheel(pure, platform, libraries, arguments.output), flush=True)
