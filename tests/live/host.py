"""Stands in for GEGL, so that the operation's reader and renderer can be run on arrays."""

from ctypes import CFUNCTYPE, POINTER, Structure, byref, c_char_p, c_float, c_int, c_void_p

import numpy as np
import pytest

from labedit.color.profiles import max_value_of
from labedit.gimp.live.library import library_path, load_library

needs_operation = pytest.mark.skipif(not library_path(), reason="the GEGL operation is not built")

Rect = c_int * 4
_Fetch = CFUNCTYPE(None, c_void_p, POINTER(Rect))
_Transfer = CFUNCTYPE(None, c_void_p, POINTER(Rect), POINTER(c_float))
_Distribute = CFUNCTYPE(None, c_int, CFUNCTYPE(None, c_int, c_int, c_void_p), c_void_p)


class _Host(Structure):
    _fields_ = [
        ("context", c_void_p),
        ("fetch", _Fetch),
        ("read", _Transfer),
        ("write", _Transfer),
        ("distribute", _Distribute),
    ]


class Filter:
    """A stored program on a photo. `layer` is its linear RGBA, which a test may paint on."""

    def __init__(self, text, photo):
        self._photo, self._library, problem = photo, load_library(), c_char_p()
        top = max_value_of(photo.pixels.dtype)
        values = np.broadcast_to(photo.pixels / top, (photo.height, photo.width, 3))
        light = [curve.to_linear(values[..., n]) for n, curve in enumerate(photo.profile.curves)]
        alpha = np.ones(values.shape[:2]) if photo.alpha is None else photo.alpha / top
        self.layer = np.dstack([*light, alpha]).astype(np.float32)
        self.result = np.full_like(self.layer, np.nan)
        self.pixels_read = 0
        self._program = c_void_p(self._library.labedit_live_read(text.encode(), byref(problem)))
        assert self._program, problem.value
        start = self._library.labedit_live_start
        self._renderer = c_void_p(start(self._program, photo.width, photo.height, byref(problem)))
        assert self._renderer, problem.value

    def __del__(self):
        self._library.labedit_live_stop(getattr(self, "_renderer", None))
        self._library.labedit_live_free(self._program)

    def invalidate(self, *area):
        rect = Rect(*area)
        self._library.labedit_live_invalidate(self._renderer, byref(rect))
        return tuple(rect)

    def render(self, *area):
        """Render x, y, width and height, or everything. Return all the result so far, from 0 to 255."""
        fetched = np.zeros_like(self.layer)

        def window(rect):
            x, y, width, height = rect.contents
            return np.s_[y : y + height, x : x + width]

        def fetch(_, rect):
            fetched[:] = 0
            fetched[window(rect)] = self.layer[window(rect)]

        def read(_, rect, pixels):
            part = fetched[window(rect)]
            np.ctypeslib.as_array(pixels, part.shape)[:] = part
            self.pixels_read += part[..., 0].size

        def write(_, rect, pixels):
            part = self.result[window(rect)]
            part[:] = np.ctypeslib.as_array(pixels, part.shape)

        def distribute(most, work, job):
            for thread in reversed(range(min(most, 3))):
                work(thread, min(most, 3), job)

        host = _Host(None, _Fetch(fetch), _Transfer(read), _Transfer(write), _Distribute(distribute))
        rect = Rect(*area or (0, 0, self._photo.width, self._photo.height))
        assert self._library.labedit_live_render(self._renderer, byref(rect), byref(host))
        curves = self._photo.profile.curves
        return 255 * np.dstack([each.from_linear(self.result[..., n]) for n, each in enumerate(curves)])
