"""The photo files that an editor has read, and the one cache of each. Only a few are held at full size."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Lock
from typing import NamedTuple

from labedit.engine.cache import Lru, PhotoCache
from labedit.photo.photo import Photo
from labedit.photo.reading import read
from labedit.tools.previews import open_previewer
from labedit.tools.previews.previewer import Previewer

_PROXY_SIDE = 480
_MAX_PROXIES = 64
_MAX_OPENED = 2


class FileVersion(NamedTuple):
    path: Path
    modified: int


def file_version(path: Path) -> FileVersion:
    return FileVersion(path, path.stat().st_mtime_ns)


class PhotoFiles:
    """Holds the originals of the photos last opened, of one that is prepared, and of one more for thumbnails."""

    def __init__(self) -> None:
        self._opened: dict[FileVersion, Previewer] = {}
        self._previewers = Lru(_MAX_OPENED, self._opened)
        self._last_read = Lru(1)
        self._prepared: dict[FileVersion, Previewer] = {}
        self._preparing: tuple[FileVersion | None, Lock] = None, Lock()
        self._proxies, self._caches = Lru(_MAX_PROXIES), Lru(_MAX_PROXIES)

    def open(self, file: FileVersion) -> Previewer:
        wanted, lock = self._preparing
        if wanted == file:
            with lock:  # which is quicker than to start again
                pass
        return self._previewers.get(file, lambda: self._prepared.pop(file, None) or self._new_previewer(file))

    @contextmanager
    def preparing(self, file: FileVersion) -> Iterator[Previewer | None]:
        """Yield the previewer that `open` will give for a file, after the block; None if it is open already."""
        with (lock := Lock()):
            self._preparing = file, lock
            if file not in self._opened and file not in self._prepared:
                for other in list(self._prepared.values()):
                    other.canvas.cache.release()
                self._prepared.clear()
                self._prepared[file] = self._new_previewer(file)
            yield self._prepared.get(file)

    def proxy(self, file: FileVersion) -> Previewer:
        """Return a new previewer of a small copy, which is quick to read. Steps still measure the original."""
        photo, scale = self._proxies.get(file, lambda: self._read_proxy(file))
        return Previewer(photo, scale, self.cache(file))

    def cache(self, file: FileVersion) -> PhotoCache:
        if opened := self._opened.get(file):
            return self._caches.get(file, lambda: opened.canvas.cache)
        return self._caches.get(file, lambda: PhotoCache(lambda: self._original(file)))

    def _new_previewer(self, file: FileVersion) -> Previewer:
        return Previewer(self._original(file), cache=self.cache(file))

    def _original(self, file: FileVersion) -> Photo:
        opened = self._opened.get(file) or self._prepared.get(file)
        return opened.photo if opened else self._last_read.get(file, lambda: self._read(file))

    def _read(self, file: FileVersion) -> Photo:
        self._last_read.clear()  # first, so that the two are never held at once
        return read(file.path)

    def _read_proxy(self, file: FileVersion) -> tuple[Photo, float]:
        decoded = open_previewer(file.path, _PROXY_SIDE)
        if decoded.scale == 1 and file not in self._opened:  # all of it was decoded, so do not do that twice
            self._last_read.get(file, lambda: decoded.photo)
        small = decoded.proxy(_PROXY_SIDE, roughly=False)
        return small.photo, small.scale
