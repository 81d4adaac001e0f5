"""Each step beside a plain float64 version of it."""

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.interpolate import PchipInterpolator
from skimage.color import hsv2rgb, rgb2hsv

from tests.reference import (
    SAMPLES,
    blur,
    ease,
    guided,
    lab_from_lch,
    lab_from_srgb,
    lch_from_lab,
    srgb_from_lab,
)

SPACES = {
    "lab": (np.copy, np.copy),
    "lch": (lch_from_lab, lab_from_lch),
    "rgb": (srgb_from_lab, lab_from_srgb),
    "hsv": (lambda lab: rgb2hsv(srgb_from_lab(lab).round(9)), lambda hsv: lab_from_srgb(hsv2rgb(hsv))),
}
S_CURVE = [[5, 0], [30, 24], [70, 78], [95, 100]]


def on(space, indexes, change):
    """The reference that replaces some channels by `change(those channels, lab)`."""

    def reference(lab):
        values = SPACES[space][0](lab)
        values[..., indexes] = change(values[..., indexes], lab)
        return SPACES[space][1](values)

    return reference


def curve(points):
    x, y = np.transpose(points)
    return lambda values, _: PchipInterpolator(x, y)(values.clip(x[0], x[-1]))


def auto_lightness(values, _):
    low, high = np.percentile(values, [5, 90])
    return (values - low) * 100 / (high - low)


def auto_color(values, _):
    return values * 0.4 * 128 / np.abs(np.percentile(values, [25, 70], axis=(0, 1))).max()


def blurred_hue(hue, lab):
    return np.degrees(np.arctan2(blur(lab[..., 2:], 2), blur(lab[..., 1:2], 2)))


def careful_sharpen(values, _):
    detail = values - blur(values, 1.2)
    return values + 2 * detail * np.clip(np.abs(detail) / 1.5 - 1, 0, 1) * np.where(detail > 0, 0.5, 1.2)


def saturate_by_hue(chroma, lab):
    hues = [-320, -240, -100, 40, 120, 260, 400, 480, 620]
    return chroma * 0.9 * PchipInterpolator(hues, [0.5, 1.5, 1.2] * 3)(lch_from_lab(lab)[..., 2:])


def recolor(lab):
    lightness, chroma, hue = np.moveaxis(lch_from_lab(lab), -1, 0)
    source, target = 45 + 45j, -20 - 30j
    palest = 0.25 * abs(source) / 76
    weight = ease(np.abs((hue - 45 + 180) % 360 - 180), 40, 20) * ease(
        chroma / (lightness + 16), 0.6 * palest, palest
    )
    color = (lab[..., 1] + 1j * lab[..., 2]) * (1 - weight + weight * target / source)
    body = np.clip(chroma / abs(source), 0, 1) * np.clip((100 - lightness) / 40, 0, 1)
    return np.stack([lightness - 15 * weight * body, color.real, color.imag], axis=-1)


def soft_light(base, top):
    lifted = np.where(base <= 0.25, 16 * base**3 - 12 * base**2 + 4 * base, np.sqrt(base))
    return np.where(
        top <= 0.5, base - (1 - 2 * top) * base * (1 - base), base + (2 * top - 1) * (lifted - base)
    )


BLENDS = {
    "normal": lambda base, top: top,
    "multiply": lambda base, top: base * top,
    "screen": lambda base, top: 1 - (1 - base) * (1 - top),
    "overlay": lambda base, top: np.where(base < 0.5, 2 * base * top, 1 - 2 * (1 - base) * (1 - top)),
    "soft light": soft_light,
    "lighten": np.maximum,
    "darken": np.minimum,
}


def sampled_cast(values, lab):
    cast = lab[21:26, 118:123].mean(axis=(0, 1))
    return values - cast[1:]


def two_casts(values, lab):
    share = ease(lab[..., :1], 20, 80)
    return values - ((1 - share) * [4, -6] + share * [-3, 8])


def equalize(values, _):
    counts, edges = np.histogram(values[:, :75].clip(0, 100), 1024, (0, 100))
    smooth = ndimage.gaussian_filter1d(counts.astype(float), 1024 / (5 * np.sqrt(2 * np.pi)))
    return np.interp(values, edges, 100 * np.append(0, smooth.cumsum()) / smooth.sum())


def match(values, _):
    wanted = lab_from_srgb(np.asarray(Image.open(SAMPLES / "coffee.jpg")) / 255).reshape(-1, 3)
    return (values - values.mean(axis=(0, 1))) / values.std(axis=(0, 1)) * wanted.std(axis=0) + wanted.mean(
        axis=0
    )


def shadows_highlights(lab):
    lightness = lab[..., 0]
    area, share = guided(lightness, lightness, 0.015 * 151, 5), lightness / 100
    lift = 0.8 * np.clip(1 - area / 60, 0, 1) ** 2 * share * (1 - share) ** 2
    drop = 0.6 * np.clip((area - 40) / 60, 0, 1) ** 2 * share**2 * (1 - share)
    change = 100 * (lift - drop)
    gain = 1 + 0.6 * change.clip(0) / (lightness + 16)
    return np.stack([lightness + change, lab[..., 1] * gain, lab[..., 2] * gain], axis=-1)


def grouped(lab):
    effect = blur(lab * [1, -1, 1], 1.5)
    return lab + 0.6 * lab[..., :1] / 100 * (effect - lab)


def inner_recipe(folder):
    path = folder / "inner.toml"
    path.write_text('[params]\nk = { default = 1 }\n[[step]]\nop = "stretch"\nchannels = "b"\ngain = "$k"\n')
    return {"op": "use", "recipe": str(path), "set": {"k": 0.25}}


def step(op, channels=None, **keys):
    return {"op": op, **({"channels": channels} if channels else {}), **keys}


AB, ALL = [1, 2], [0, 1, 2]
CASES = [
    (step("negate", "a"), lambda lab: lab * [1, -1, 1]),
    (step("negate", "L"), on("lab", [0], lambda v, _: 100 - v)),
    (step("negate", "rgb.g", opacity="30%"), on("rgb", [1], lambda v, _: 0.7 * v + 0.3 * (1 - v))),
    (step("negate", "h"), lambda lab: lab * [1, 1, -1]),
    (
        step("negate", "rgb", keep="lightness"),
        on("lab", [0], lambda _, lab: lab_from_srgb(1 - srgb_from_lab(lab))[..., :1]),
    ),
    (
        step("negate", "rgb", keep="colour"),
        on("lab", AB, lambda _, lab: lab_from_srgb(1 - srgb_from_lab(lab))[..., 1:]),
    ),
    (step("stretch", "ab", gain=1.4), lambda lab: lab * [1, 1.4, 1.4]),
    (step("stretch", "L", gain=1.3), on("lab", [0], lambda v, _: 50 + 1.3 * (v - 50))),
    (
        step("stretch", "ab", gain=[2, 0.5], pivot=[10, -5]),
        on("lab", AB, lambda v, _: [10, -5] + (v - [10, -5]) * [2, 0.5]),
    ),
    (step("stretch", "Lab", gain=1.2, pivot="mean"), lambda lab: 1.2 * lab - 0.2 * lab.mean(axis=(0, 1))),
    (step("stretch", "C", gain=1.5), lambda lab: lab * [1, 1.5, 1.5]),
    (step("stretch", "hsv.s", gain=0.5), on("hsv", [1], lambda v, _: v / 2)),
    (
        step("stretch", "h", gain=0.5, pivot=10),
        on("lch", [2], lambda v, _: 10 + ((v - 10 + 180) % 360 - 180) / 2),
    ),
    (step("stretch", "L", percentiles=[5, 90]), on("lab", [0], auto_lightness)),
    (step("stretch", "ab", percentiles=[25, 70]), on("lab", AB, auto_color)),
    (step("curve", "L", points=S_CURVE), on("lab", [0], curve(S_CURVE))),
    (
        step("curve", "rgb", points=[[0, 1], [0.2, 0], [0.25, 0.9], [1, 1]]),
        on("rgb", ALL, curve([[0, 1], [0.2, 0], [0.25, 0.9], [1, 1]])),
    ),
    (step("blur", "ab", radius=4), on("lab", AB, lambda v, _: blur(v, 4))),
    (step("blur", "L", radius="1%"), on("lab", [0], lambda v, _: blur(v, 1.51))),
    (step("blur", "Lab", radius=16.5), lambda lab: blur(lab, 16.5)),
    (step("blur", "rgb", radius=40), on("rgb", ALL, lambda v, _: blur(v, 40))),
    (step("blur", "L", radius=400), on("lab", [0], lambda v, _: blur(v, 400))),
    (step("blur", "h", radius=2), on("lch", [2], blurred_hue)),
    (step("blur", "ab", radius=3, edges=4), on("lab", AB, lambda v, lab: guided(v, lab[..., :1], 3, 4))),
    (step("blur", "L", radius=20, edges=6), on("lab", [0], lambda v, lab: guided(v, lab[..., :1], 20, 6))),
    (step("sharpen", radius=1.5, amount=0.8), on("lab", [0], lambda v, _: v + 0.8 * (v - blur(v, 1.5)))),
    (step("sharpen", radius=25, amount="50%"), on("lab", [0], lambda v, _: v + 0.5 * (v - blur(v, 25)))),
    (
        step("sharpen", radius=1.2, amount=2, threshold=1.5, light=0.5, dark=1.2),
        on("lab", [0], careful_sharpen),
    ),
    (
        step("mix", "ab", matrix=[[0, 1], [0.5, 0.2]], offset=[3, -4]),
        on("lab", AB, lambda v, _: v @ [[0, 0.5], [1, 0.2]] + [3, -4]),
    ),
    (step("mix", "ab", rotate=40), on("lch", [2], lambda v, _: v + 40)),
    (step("mix", "h", offset=340, opacity=0.5), on("lch", [2], lambda v, _: v - 10)),
    (
        step("levels", "L", input=[10, 90], gamma=1.4, output=[5, 95]),
        on("lab", [0], lambda v, _: 5 + 90 * ((v - 10) / 80).clip(0, 1) ** (1 / 1.4)),
    ),
    (step("saturate", gain=0.9, hues=[[40, 0.5], [120, 1.5], [260, 1.2]]), on("lch", [1], saturate_by_hue)),
    (step("saturate", gain=0.6, space="hsv"), on("hsv", [1], lambda v, _: 0.6 * v)),
    ({"op": "recolor", "from": [60, 45, 45], "to": "45, -20, -30"}, recolor),
    *(
        (
            step("apply-image", "rgb", source="rgb.g", mode=mode, invert=True),
            on("rgb", ALL, lambda v, _, f=f: f(v.clip(0, 1), 1 - v[..., 1:2])),
        )
        for mode, f in BLENDS.items()
    ),
    # The next two are the closed forms of Margulis's overlays.
    (step("apply-image", "ab", mode="overlay"), on("lab", AB, lambda v, _: 2 * v - v * np.abs(v) / 128)),
    (
        step("apply-image", "L", source="b", mode="overlay", blur=2),
        on("lab", [0], lambda v, lab: v + blur(lab[..., 2:], 2) / 128 * np.minimum(v, 100 - v)),
    ),
    (step("remove-cast", samples=[{"at": [0.8, 0.2]}]), on("lab", AB, sampled_cast)),
    (
        step("remove-cast", samples=[{"color": [80, 7, 20], "to": [10, 12]}, {"color": [20, 4, -6]}]),
        on("lab", AB, two_casts),
    ),
    (step("equalize", "L", limit=5, region={"rectangle": [0, 0, 0.497, 1]}), on("lab", [0], equalize)),
    (step("match", "Lab", reference=str(SAMPLES / "coffee.jpg")), on("lab", ALL, match)),
    (step("shadows-highlights", shadows=0.4, highlights=0.3), shadows_highlights),
    (
        step(
            "group",
            step=[step("negate", "a"), step("blur", "Lab", radius=1.5)],
            opacity=0.6,
            mask={"channel": "L"},
        ),
        grouped,
    ),
    (inner_recipe, lambda lab: lab * [1, 1, 0.25]),
]
