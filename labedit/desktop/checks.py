"""What this install has and lacks, for `labedit doctor` and the start page. Nothing here uses the network."""

import os
import shutil
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from labedit.desktop import entry
from labedit.errors import LabeditError, extra_command
from labedit.gimp import installer
from labedit.gimp.live.library import library_path
from labedit.kernel import compiled
from labedit.models.catalog import MODELS, models_folder
from labedit.models.runtime import why_unusable

_EXTRAS = {"raw": "rawpy", "psd": "psd_tools", "science": "colour", "cluster": "distributed"}
_BUILD = "install labedit from a wheel, or again with a C compiler"


@dataclass(frozen=True)
class Check:
    ok: bool
    detail: str
    cure: str = ""


def check_all() -> dict[str, Check]:
    checks = {
        "kernel": _check_kernel,
        "live-operation": _check_operation,
        "models": _check_models,
        "extras": _check_extras,
        "gimp": check_gimp,
        "plug-in": check_plugin,
        "desktop": _check_entry,
    }
    results = {}
    for name, check in checks.items():
        try:
            results[name] = check()
        except (LabeditError, OSError) as error:
            results[name] = _from_message(str(error))
    return results


def _from_message(message: str) -> Check:
    """Split a message that ends in its cure."""
    detail, separator, cure = message.rpartition("; ")
    return Check(False, detail, cure) if separator else Check(False, message)


def _check_kernel() -> Check:
    if compiled:
        return Check(True, "the C kernel is in use")
    if os.environ.get("LABEDIT_NO_KERNEL"):
        return Check(False, "switched off, so NumPy does the work, more slowly", "unset LABEDIT_NO_KERNEL")
    return Check(False, "not built, so NumPy does the work, more slowly", _BUILD)


def _check_operation() -> Check:
    if library_path():
        return Check(True, "built, for live filters in GIMP")
    return Check(False, "not built, so GIMP has no live filters", _BUILD)


def _check_models() -> Check:
    problems = [_from_message(reason) for reason in map(why_unusable, MODELS) if reason]
    if not problems:
        return Check(True, f"{' and '.join(model.name for model in MODELS)}, in {models_folder()}")
    details, cures = dict.fromkeys(each.detail for each in problems), {each.cure: None for each in problems}
    return Check(False, ", and ".join(details), ", and ".join(cures))


def _check_extras() -> Check:
    if missing := [extra for extra, module in _EXTRAS.items() if not find_spec(module)]:
        return Check(False, f"without {', '.join(missing)}", extra_command(",".join(missing)))
    return Check(True, ", ".join(_EXTRAS))


def check_gimp() -> Check:
    """Look for GIMP 3's settings, which are in a known place however it was installed."""
    try:
        found = [str(each.parent) for each in installer.plugin_folders() if _has_run_gimp(each.parent)]
    except LabeditError as error:
        return _from_message(str(error))
    if found:
        return Check(True, f"GIMP 3 has its settings in {' and '.join(found)}")
    if program := shutil.which("gimp"):
        return Check(False, f"{program} has not been started yet", "start it once; the plug-in needs GIMP 3")
    return Check(False, "found no settings of GIMP 3", "for the plug-in, install GIMP 3 and start it once")


def _has_run_gimp(settings: Path) -> bool:
    return any(settings.glob("*rc"))  # the folder alone may have been made by `labedit gimp install`


def check_plugin() -> Check:
    details = []
    for folder in installer.plugin_folders():
        if not (folder / installer.NAME).exists():
            return Check(False, f"not in {folder}", "run: labedit gimp install")
        if problem := installer.find_problem(folder):
            return _from_message(problem)
        works, detail = installer.check_inside_gimp(folder)
        if not works:
            return _from_message(detail)
        live = installer.describe_operation(installer.operation_file(folder))
        if "; " in live:
            return _from_message(live)
        details.append(f"in {folder}; {detail}")
    return Check(True, "; ".join(details))


def _check_entry() -> Check:
    if problem := entry.find_problem():
        return Check(False, problem, "run: labedit desktop install")
    return Check(True, str(entry.entry_path()))
