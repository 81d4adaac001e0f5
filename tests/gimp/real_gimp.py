"""A real GIMP 3 with the plug-in installed, in a home of its own, that runs snippets of Python on request.

GIMP is the machine's own, or that of the Debian in LABEDIT_GIMP_ROOT, which .ci/setup-gimp builds.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import textwrap
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from labedit.gimp import installer

ROOT = os.environ.get("LABEDIT_GIMP_ROOT")
SAMPLES = Path(__file__).parents[2] / "sample_images"

# The mounts are private to GIMP's processes, and go with them. Under /host, the worker finds its own Python.
_CHROOT_SCRIPT = """
root=$1 shared=$2; shift 2
mkdir -p "$root/host"
mount --rbind / "$root/host"
for folder in /dev /proc /tmp "$shared"; do
    mkdir -p "$root$folder"
    mount --rbind "$folder" "$root$folder"
done
exec chroot "$root" "$@"
"""
_PREFERENCES = """
(show-welcome-dialog no)
(check-updates no)
(color-profile-policy keep)
(config-version "3.99.0")
"""


@cache
def find(program):
    """Return the name of GIMP 3's `program`, or None."""
    if ROOT:
        return program
    if path := shutil.which(program):
        version = subprocess.run([path, "--version"], capture_output=True, text=True).stdout
        return path if re.search(r"\b3\.\d+\.\d+", version) else None
    return None


def wait_for(condition, what, seconds=60):
    """Return the first true value of `condition()`. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.03)
    return value


class RealGimp:
    def __init__(self, home, shared, display=None, first_on_path=None, live=False):
        """`shared` is a folder, holding `home`, that GIMP can see. `live` installs the GEGL operation too."""
        self.home = home
        self.recipes = home / "recipes"
        self.models = home / "models"  # absent unless a test provides it
        self._log = home / "log"
        self.settings = installer.install(home / "gimp/plug-ins") / "labedit.json"
        if live:
            assert not installer.install_operation(home / ".local/share/gegl-0.4/plug-ins/labedit-live.so")
        (home / "gimp/gimprc").write_text(_PREFERENCES)
        shutil.copy(Path(__file__).with_name("inside.py"), home)
        script = f"import runpy; runpy.run_path({str(home / 'inside.py')!r})['serve']({str(home)!r})"
        command = [find("gimp"), "-n", "--no-splash"] if display else [find("gimp-console"), "-i"]
        command += ["--no-fonts", "--quit", "--batch-interpreter=python-fu-eval", "-b", script]
        if ROOT:
            command = ["unshare", "--mount", "sh", "-ec", _CHROOT_SCRIPT, "sh", ROOT, shared, *command]
            settings = json.loads(self.settings.read_text())
            settings["command"] = ["chroot", "/host", *settings["command"]]
            self.settings.write_text(json.dumps(settings))
        environment = {
            "PATH": f"{first_on_path or '/usr/bin'}:/usr/bin:/usr/sbin:/bin:/sbin",
            "HOME": str(home),
            "GIMP3_DIRECTORY": str(home / "gimp"),
            "LABEDIT_RECIPES": str(self.recipes),
            "LABEDIT_MODELS": str(self.models),
            "LANG": "C.UTF-8",
            "NO_AT_BRIDGE": "1",
            "GSETTINGS_BACKEND": "memory",
            "PYTHONHOME": "/usr",  # as GIMP's own builds set it; it must not reach the worker
            **({"DISPLAY": display} if display else {}),
        }
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                command, env=environment, stdout=log, stderr=log, start_new_session=True
            )

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def start(self, code, **values):
        draft = self.home / "next"
        draft.write_text(json.dumps([code and textwrap.dedent(code), values], default=str))
        draft.rename(self.home / "question")

    def finish(self):
        answer = self.home / "answer"
        wait_for(lambda: answer.exists() or self._process.poll() is not None, "GIMP's answer", 120)
        assert answer.exists(), self.log
        reply = json.loads(answer.read_text())
        answer.unlink()
        assert "error" not in reply, reply["error"] + self.log
        return reply["result"]

    def run(self, code, **values):
        """Run `code` in GIMP, with `values` among its variables. Return its variable `result`."""
        self.start(code, **values)
        return self.finish()

    def pixels(self, drawable):
        """Return the 8-bit sRGB and alpha of the drawable that an expression names."""
        path = self.home / "pixels"
        shape = self.run(f"result = dump({drawable}, path)", path=path)
        return np.fromfile(path, np.uint8).reshape(shape)

    def close(self):
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
