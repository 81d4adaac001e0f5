"""The cache of what has been measured on one photo. Its thumbnail, previews and export all share it."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from labedit.photo.downsampling import downsample
from labedit.photo.photo import Photo
from labedit.photo.raster import longer_side

Result = TypeVar("Result")

_MISSING = object()
_MAX_VALUES = 64
_MAX_ARRAYS = 10


class Lru:
    """A least-recently-used cache. Threads may share it; two that miss at once both compute the value."""

    def __init__(self, capacity: int, entries: dict[Any, Any] | None = None) -> None:
        self._capacity = capacity
        self._entries = {} if entries is None else entries

    def get(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        value = self._entries.pop(key, _MISSING)
        if value is _MISSING:
            value = compute()
        self._entries[key] = value
        for oldest in list(self._entries)[: -self._capacity]:
            self._entries.pop(oldest, None)
        return value

    def clear(self) -> None:
        self._entries.clear()


class PhotoCache:
    """Measurements of one original, which is loaded only when one is missing.

    `scale` is 1, unless a reduced copy has to stand in for the original.
    """

    def __init__(
        self, load_original: Callable[[], Photo], scale: float = 1, entries: dict[Any, Any] | None = None
    ) -> None:
        self.load_original, self.scale = load_original, scale
        self.values = Lru(_MAX_VALUES, entries)  # decisions, and other small things
        self.arrays = Lru(_MAX_ARRAYS)  # float pictures and mattes, of up to 16 MB each
        self.embedding = Lru(1)  # apart, since it takes seconds to make again

    def release(self) -> None:
        """Drop what takes megabytes, and keep the decisions."""
        self.arrays.clear()
        self.embedding.clear()

    def proxy(self, side: int) -> tuple[Photo, float]:
        """Return a copy of the original that is at most `side` pixels long, and its scale."""

        def make_proxy() -> tuple[Photo, float]:
            original = self.load_original()
            small = downsample(original, side, roughly=True)
            return small, self.scale * (longer_side(small) / longer_side(original))

        return self.values.get(("proxy", side), make_proxy)
