"""Encoding small clips, from values worked out by the standards' formulas."""

import av
import cv2
import numpy as np

from tests.stacking.scenes import UNREGISTERED

REC_601, REC_709, REC_2020 = (0.299, 0.114), (0.2126, 0.0722), (0.2627, 0.0593)
PLAIN = {"method": "mean", **UNREGISTERED}
COLORS = np.array([[(200, 40, 30), (30, 180, 60)], [(20, 60, 220), (250, 250, 250)], [(0, 0, 0), (128,) * 3]])


def planes(picture, luma, bits, is_full):
    """Y, Cb and Cr at 4:2:0, by ITU-T H.273, as PyAV takes them."""
    red, green, blue = np.moveaxis(picture / 255, 2, 0)
    y = luma[0] * red + (1 - sum(luma)) * green + luma[1] * blue
    chroma = [(blue - y) / (2 - 2 * luma[1]), (red - y) / (2 - 2 * luma[0])]
    top, step = 2**bits - 1, 2 ** (bits - 8)
    chroma = [
        cv2.blur(each, (3, 2), anchor=(1, 0))[::2, ::2] * (top if is_full else 224 * step) for each in chroma
    ]
    parts = [y * top if is_full else (219 * y + 16) * step, *(each + 128 * step for each in chroma)]
    values = np.concatenate([each.ravel() for each in parts]).round().clip(0, top)
    return values.astype("u1" if bits == 8 else "<u2").reshape(-1, picture.shape[1])


def filmed(
    path, pictures, *, luma=REC_601, bits=8, hevc=False, tags=(), turn=None, first=0, notes=(), keys=6
):
    """Ten frames a second. Frames numbered below 0 are trimmed by an edit list, as a phone's editor does."""
    form, tags = "yuv420p" if bits == 8 else "yuv420p10le", dict(tags)
    with av.open(path, "w", options={"movflags": "faststart+use_metadata_tags"}) as container:
        container.metadata.update(notes)
        options = {"crf": "6", "preset": "superfast", "g": str(keys)}
        if hevc:  # x265 would time a few frames by uninitialised memory, if it might reorder them
            options["x265-params"] = "log-level=none" + (":bframes=0" if len(pictures) < 3 else "")
        stream = container.add_stream("libx265" if hevc else "libx264", 10, options)
        stream.height, stream.width, stream.pix_fmt = *pictures[0].shape[:2], form
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)
        for number, picture in enumerate(pictures, first):
            frame = av.VideoFrame(stream.width, stream.height, form)
            values = planes(picture, luma, bits, tags.get("color_range") == 2).ravel()
            for plane in frame.planes:
                rows = np.zeros((plane.height, plane.line_size // values.itemsize), values.dtype)
                own, values = np.split(values, [plane.height * plane.width])
                rows[:, : plane.width] = own.reshape(plane.height, -1)
                plane.update(rows)
            for name, value in {"pts": number, **tags}.items():
                if name != "sample_aspect_ratio" and hasattr(frame, name):  # PyAV 17 added some
                    setattr(frame, name, value)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    if turn:
        set_display_matrix(path, *turn)
    return path


def set_display_matrix(path, degrees, is_mirrored):
    """Say in the track's header to turn it anticlockwise, and then mirror it. Older PyAV has no call for that."""
    cos, sin, flip = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), -1 if is_mirrored else 1
    matrix = np.rint(65536 * np.array([flip * cos, -sin, 0, flip * sin, cos, 0, 0, 0, 16384])).astype(">i4")
    data = bytearray(path.read_bytes())
    start = data.rindex(b"tkhd") + 44
    data[start : start + 36] = matrix.tobytes()
    path.write_bytes(data)


def patches(colors=COLORS, side=32):
    return colors.repeat(side, axis=0).repeat(side, axis=1)


def greys(count):
    """Frame n is a flat 4 n."""
    return [np.full((32, 32, 3), 4 * number) for number in range(count)]
