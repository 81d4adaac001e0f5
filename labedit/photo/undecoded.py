"""A JPEG that is decoded band by band as it is rendered, so that its pixels are never held whole."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import TYPE_CHECKING, Any

from labedit.photo.photo import Photo

if TYPE_CHECKING:
    from labedit.files.source import Deferred


class PixelsNeeded(BaseException):
    """The work must start again with a decoded photo. It is not an Exception, so that no step catches it."""


class Undecoded(Photo):
    """A photo with everything but `pixels`. Reading those raises `PixelsNeeded`, so none is ever read too early."""

    unfilled: Photo  # the same, with pixels that are valid only within `band`
    decoded: Callable[[], Photo]  # gives the ordinary photo
    _deferred: "Deferred"
    _finished: dict[int, int]  # from the top of each finished band to its bottom
    _lock: Lock

    def __init__(self, unfilled: Photo, deferred: "Deferred", decoded: Callable[[], Photo]) -> None:
        fields = {key: value for key, value in vars(unfilled).items() if key != "pixels"}
        vars(self).update(fields, unfilled=unfilled, decoded=decoded, _deferred=deferred)
        vars(self).update(_finished={}, _lock=Lock())

    def __getattr__(self, name: str) -> Any:
        raise PixelsNeeded if name == "pixels" else AttributeError(name)

    @property
    def width(self) -> int:
        return self.unfilled.width

    @property
    def height(self) -> int:
        return self.unfilled.height

    @property
    def depth(self) -> int:
        return self.unfilled.depth

    @contextmanager
    def band(self, rows: range, margin: int) -> Iterator[None]:
        """Hold these rows and a margin, for a block. Each band is asked for once, and roughly from the top down."""
        if not self._deferred.fill(max(rows.start - margin, 0), min(rows.stop + margin, self.height)):
            raise PixelsNeeded
        yield
        with self._lock:
            self._finished[rows.start] = rows.stop
            top = 0
            while top in self._finished:
                top = self._finished[top]
            self._deferred.release(top - margin)
