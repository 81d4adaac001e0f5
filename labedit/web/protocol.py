"""What a request's handler gives back to the server."""

from collections.abc import Mapping, Sequence
from typing import Any

from labedit.color.cie import Array
from labedit.errors import InputError

Answer = Mapping[str, Any]  # sent as JSON; page/types.js has the shapes
WithPixels = tuple[Answer, Sequence[Array]]


class AlreadyExists(InputError):
    """A file would be replaced, so the user must be asked."""
