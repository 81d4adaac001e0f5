"""Published colour data, from colour-science."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.errors import RecipeError, import_extra, unknown_name_error

_OBSERVERS = {2: "CIE 1931 2 Degree Standard Observer", 10: "CIE 1964 10 Degree Standard Observer"}


@contextmanager
def colour_science(purpose: str) -> Iterator[Any]:
    """Yield the library, kept from printing its warnings and from changing how NumPy prints."""
    with warnings.catch_warnings(record=True), np.printoptions(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield import_extra("colour", "science", purpose)


def observer_name(degrees: int) -> str:
    if degrees not in _OBSERVERS:
        raise RecipeError(f"observer: must be 2 or 10 degrees, not {degrees}")
    return _OBSERVERS[degrees]


def matching_functions(degrees: int, purpose: str) -> tuple[Array, Array]:
    """Return wavelengths a nanometre apart, and the observer's X, Y and Z at each, shaped (wavelengths, 3)."""
    with colour_science(purpose) as colour:
        functions = colour.MSDS_CMFS[observer_name(degrees)]
        return functions.wavelengths, functions.values


def illuminant_key(name: str, table: Mapping[str, Any]) -> str:
    """Return the library's spelling of an illuminant's name. It calls the fluorescent F2 FL2."""
    wanted = re.sub(r"^f(?=\d)", "fl", name.strip().lower())
    for key in table:
        if key.lower() == wanted:
            return key
    raise unknown_name_error("illuminant", name, table)
