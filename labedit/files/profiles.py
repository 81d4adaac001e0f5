"""Finding the profile that a user names."""

import os
from pathlib import Path

from labedit.color.icc import profile_from_icc
from labedit.color.profiles import NAMED_PROFILES, Profile
from labedit.errors import InputError, RecipeError, unknown_name_error

_MAX_BYTES = 64 << 20  # the biggest printer profiles have a few million
_ALIASES = {"displayp3": "p3", "adobergb": "adobe", "prophotorgb": "prophoto", "cielab": "lab"}


def find_profile(name_or_path: str | os.PathLike[str]) -> Profile:
    """Return a built-in profile by name, or read one from an ICC file."""
    text = os.fspath(name_or_path)
    name = "".join(letter for letter in text.lower() if letter not in " -_")
    if profile := NAMED_PROFILES.get(_ALIASES.get(name, name)):
        return profile
    path = Path(text)
    if not path.suffix and len(path.parts) < 2 and not os.path.isfile(path):
        raise unknown_name_error("profile", text, [*NAMED_PROFILES, "FILE.icc"])
    try:
        with path.open("rb") as file:
            return profile_from_icc(file.read(_MAX_BYTES))
    except OSError as error:
        raise RecipeError(f"{text}: cannot read the profile: {str(error.strerror).lower()}") from None
    except InputError as error:
        raise RecipeError(f"{text}: {error}") from None
