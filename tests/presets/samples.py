"""Small presets, and plain float64 versions of what they do. Nothing here comes from labedit."""

import shutil
import struct
import subprocess

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

STRAIGHT = [(0, 0), (255, 255)]
CURVES = [  # composite, red, green, blue
    [(0, 10), (70, 50), (190, 215), (255, 250)],
    [(20, 0), (128, 160), (240, 255)],
    STRAIGHT,
    [(0, 40), (60, 45), (100, 200), (255, 180)],
]
OLD_CURVES = "# GIMP Curves File\n" + "".join(
    f"0 {black} {'-1 -1 ' * 15}255 {white} \n"
    for black, white in [(0, 204), (255, 0), (51, 255), (0, 255), (0, 255)]
)
OLD_LEVELS = (
    "# GIMP Levels File\n0 255 0 204 2.000000\n51 204 0 255 1.000000\n" + "0 255 0 255 1.000000\n" * 3
)


def colors(count=4096):
    """A row of random colours, after greys and the corners of the RGB cube."""
    row = np.random.default_rng(1).random((1, count, 3), np.float32)
    row[0, :8], row[0, 8:24] = nodes(2).reshape(-1, 3), np.linspace(0, 1, 16)[:, None]
    return row


def written(folder, content, name="preset"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def acv(curves, version=4, count=None):
    numbers = [version, count or len(curves)]
    for points in curves:
        numbers += [len(points), *(value for x, y in points for value in (y, x))]
    return struct.pack(f">{len(numbers)}H", *numbers)


def spline(points, values):
    x, y = np.array(points).T / 255
    return CubicSpline(x, y, bc_type="natural")(np.clip(values, x[0], x[-1])).clip(0, 1)


def through_curves(rgb, curves=CURVES):
    return spline(curves[0], np.stack([spline(curves[n + 1], rgb[..., n]) for n in range(3)], axis=-1))


def nodes(size):
    """The identity table, shaped (blue, green, red, 3)."""
    return np.moveaxis(np.indices((size,) * 3)[::-1], 0, -1) / (size - 1)


def film(rgb):
    """A look that mixes the channels and bends them."""
    return (rgb @ [[0.8, 0.1, 0.0], [0.2, 0.7, 0.3], [0.0, 0.2, 0.6]]) ** [0.8, 1, 1.4]


def table_text(table):
    return "".join(f"{r:.7f} {g:.7f} {b:.7f}\n" for r, g, b in np.reshape(table, (-1, 3)))


def cube(table, header=""):
    return f"LUT_3D_SIZE {len(table)}\n{header}{table_text(table)}"


def whole_rows(table, white):
    return "".join(f"{r} {g} {b}\n" for r, g, b in np.rint(table * white).astype(int).reshape(-1, 3))


def vlt(table):
    header = f'# panasonic vlt file version 1.0\n# source vlt file ""\nLUT_3D_SIZE {len(table)}\n\n'
    return header + whole_rows(table, 4095)


def lustre(table, white=4095, has_mesh=True):
    """A .3dl file, in which blue changes fastest."""
    mesh = np.minimum(np.linspace(0, 1024, len(table)).astype(int), 1023)
    return (" ".join(map(str, mesh)) + "\n" if has_mesh else "") + whole_rows(table.swapaxes(0, 2), white)


def tetrahedral(table, rgb):
    position = rgb.clip(0, 1).astype(float) * (len(table) - 1)
    corner = np.minimum(position.astype(int), len(table) - 2)
    fractions = position - corner
    result = before = table[corner[..., 2], corner[..., 1], corner[..., 0]]
    for axis in np.moveaxis(np.argsort(-fractions), -1, 0):
        corner = corner + np.eye(3, dtype=int)[axis]
        after = table[corner[..., 2], corner[..., 1], corner[..., 0]]
        result, before = result + np.take_along_axis(fractions, axis[..., None], -1) * (after - before), after
    return result


def ffmpeg(rgb, kind, path):
    """Float RGB after one of ffmpeg's filters, worked at 16 bits."""
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb48le"]
    source = [*raw, "-s", f"{rgb.shape[1]}x{rgb.shape[0]}", "-i", "-"]
    key = "psfile" if kind == "curves" else "file"
    step = ["-i", path.name, "-lavfi", kind] if kind == "haldclut" else ["-vf", f"{kind}={key}={path.name}"]
    done = subprocess.run(
        ["ffmpeg", "-v", "error", *source, *step, *raw, "-"],
        input=np.rint(rgb * 65535.0).astype("<u2").tobytes(),
        stdout=subprocess.PIPE,
        cwd=path.parent,
        check=True,
    )
    return np.frombuffer(done.stdout, "<u2").reshape(rgb.shape) / 65535
