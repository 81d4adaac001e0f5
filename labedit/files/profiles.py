"""Finding the profile that a user names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from labedit.color.icc import icc_bytes, icc_model, profile_from_icc
from labedit.color.press import Intent, Press
from labedit.color.profiles import NAMED_PROFILES, Profile
from labedit.errors import InputError, RecipeError, unknown_name_error

_MAX_BYTES = 64 << 20  # the biggest printer profiles have a few million
_ALIASES = {"displayp3": "p3", "adobergb": "adobe", "prophotorgb": "prophoto", "cielab": "lab"}
_cached_press = lru_cache(maxsize=4)(Press)  # making one tries the profile out


def find_profile(name_or_path: str | os.PathLike[str]) -> Profile:
    """Return a built-in profile by name, or read one from an ICC file."""
    found = _find(name_or_path)
    with _profile_errors(name_or_path):
        return found if isinstance(found, Profile) else profile_from_icc(found)


def find_press(profile: str | os.PathLike[str] | Profile, intent: Intent | None) -> Press | None:
    """Return the press for a CMYK profile, or for any other but Lab that is given an intent; or else None."""
    found = profile if isinstance(profile, Profile) else _find(profile)
    icc = icc_bytes(found) if isinstance(found, Profile) else found
    if not (icc_model(icc) == "cmyk" or (intent and icc_model(icc) in ("rgb", "grey"))):
        return None
    with _profile_errors(profile.name if isinstance(profile, Profile) else profile):
        if icc[12:16] in (b"link", b"nmcl"):
            raise InputError("a device link or a list of colours; use the printer's own profile")
        return _cached_press(icc, intent or "relative")


def _find(name_or_path: str | os.PathLike[str]) -> Profile | bytes:
    text = os.fspath(name_or_path)
    name = "".join(letter for letter in text.lower() if letter not in " -_")
    if profile := NAMED_PROFILES.get(_ALIASES.get(name, name)):
        return profile
    path = Path(text)
    if not path.suffix and len(path.parts) < 2 and not os.path.isfile(path):
        raise unknown_name_error("profile", text, [*NAMED_PROFILES, "FILE.icc"])
    with _profile_errors(text), path.open("rb") as file:
        return file.read(_MAX_BYTES)


@contextmanager
def _profile_errors(name: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RecipeError(f"{name}: cannot read the profile: {str(error.strerror).lower()}") from None
    except InputError as error:
        raise RecipeError(f"{name}: {error}") from None
