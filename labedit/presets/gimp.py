"""GIMP's curves and levels settings since 2.6, which are S-expressions: nested (name value ...) forms.

An exported file is one preset's forms. GIMP's own history wraps each of several in (GimpCurvesConfig "name" ...).
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from labedit.color.curves import Lookup
from labedit.color.tone import LINEAR, SRGB_CURVE
from labedit.errors import RecipeError, error_context, unknown_name_error
from labedit.presets.gimp_tools import EXPORT_AGAIN, Levels, Point, smooth_curve
from labedit.presets.text import MAX_NUMBER, first_words, parse_number
from labedit.presets.transforms import PresetTransform, channels_then_composite

Value = TypeVar("Value")

_TOKEN = re.compile(r'#.*|"(?:\\.|[^"\\])*"|[()"\n]|[^\s()"#]+')
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)")

_CHANNELS = {"value": 0, "red": 1, "green": 2, "blue": 3, "alpha": 4}
_FLAGS = {"yes": True, "no": False, "true": True, "false": False}
_TONE_CURVES = {"linear": LINEAR, "non-linear": None, "perceptual": SRGB_CURVE}
_LEVELS = ("low-input", "high-input", "low-output", "high-output", "gamma")
_IGNORED = ("time", "clip", "region", "color-managed")
_KEYS = ("channel", "curve", *_LEVELS, "clamp-input", "clamp-output", "trc", "linear", "mode", "opacity")


@dataclass
class _Form:
    line: int
    words: list[str] = field(default_factory=list)
    forms: list["_Form"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.words[0].lower().removeprefix("gimp-") if self.words else ""

    def error_context(self) -> AbstractContextManager[None]:
        return error_context(f"line {self.line}: {self.name[:30]}")

    def value(self) -> str:
        if len(self.words) != 2:
            raise RecipeError(f"needs exactly one value; {EXPORT_AGAIN}")
        return self.words[1]

    def number(self, low: float, high: float) -> float:
        with self.error_context():
            return parse_number(self.value(), low, high)

    def choice(self, options: Mapping[str, Value]) -> Value:
        with self.error_context():
            if self.value().lower() not in options:
                raise unknown_name_error("value", self.value()[:30], options)
            return options[self.value().lower()]

    def items(self) -> list[str]:
        """Return the items of a list, which starts with its own length."""
        if self.words[1:2] != [str(len(self.words) - 2)]:
            raise RecipeError(f"does not hold as many values as it declares; {EXPORT_AGAIN}")
        return self.words[2:]


def recognizes(text: str) -> bool:
    words = first_words(text)
    return words[0].startswith("(") if words else bool(re.search(r"(?i)\bsettings\b", text))


def read(text: str) -> list[PresetTransform]:
    root = _parse(text)
    wrapped = [form for form in root.forms if form.name.endswith("config")]
    return [_read_preset(form) for form in wrapped or [root]]


def _parse(text: str) -> _Form:
    line, open_forms = 1, [_Form(1)]
    for token in _TOKEN.findall(text):
        if token == "(":
            open_forms.append(_Form(line))
            open_forms[-2].forms.append(open_forms[-1])
        elif token[0] in "#\n":
            pass
        elif token == '"' or len(open_forms) == 1:
            raise RecipeError(f"line {line}: {token[:30]!r} does not belong here; {EXPORT_AGAIN}")
        elif token == ")":
            open_forms.pop()
        else:
            open_forms[-1].words.append(_unquote(token) if token[0] == '"' else token)
        line += token.count("\n")
    if len(open_forms) > 1:
        hint = "copy the file again"
        raise RecipeError(f"line {open_forms[-1].line}: a bracket opens and never closes; {hint}")
    return open_forms[0]


def _unquote(token: str) -> str:
    """Decode a quoted string. Some versions write each byte of a letter beyond ASCII in octal."""
    plain = _ESCAPE.sub(lambda m: bytes([int(m[1], 8)]) if len(m[1]) == 3 else m[1], token[1:-1].encode())
    return plain.decode(errors="replace")


def _read_preset(preset: _Form) -> PresetTransform:
    settings = {form.name: form for form in preset.forms}
    if not settings.keys() & {"curve", *_LEVELS}:
        hint = "export one of those from GIMP"
        raise RecipeError(f"line {preset.line}: holds neither curves nor levels; {hint}")
    for name, form in settings.items():
        if name not in _KEYS and name not in _IGNORED:
            with error_context(f"line {form.line}"):
                raise unknown_name_error("setting", name[:30], _KEYS)
    if (mode := settings.get("mode")) and mode.words[1:] not in (["replace"], ["normal"]):
        raise RecipeError(f"line {mode.line}: blending modes are not supported; save it in Replace mode")
    tone = LINEAR if "linear" in settings and settings["linear"].choice(_FLAGS) else None
    clamps = [key in settings and settings[key].choice(_FLAGS) for key in ("clamp-input", "clamp-output")]
    transfers = [
        _read_curve(forms.get("curve")) if "curve" in settings else _read_levels(forms, *clamps)
        for forms in _group_by_channel(preset)
    ]
    return PresetTransform(
        channels_then_composite(transfers),
        name=" ".join(preset.words[1:]),
        time=settings["time"].number(0, MAX_NUMBER) if "time" in settings else 0,
        tone=settings["trc"].choice(_TONE_CURVES) if "trc" in settings else tone,
        opacity=settings["opacity"].number(0, 1) if "opacity" in settings else 1,
        has_composite=True,
    )


def _group_by_channel(preset: _Form) -> list[dict[str, _Form]]:
    channels, current = [dict[str, _Form]() for _ in _CHANNELS], 0
    for form in preset.forms:
        if form.name == "channel":
            current = form.choice(_CHANNELS)
        channels[current][form.name] = form
    return channels


def _read_levels(forms: Mapping[str, _Form], clamp_input: bool, clamp_output: bool) -> Levels:
    limits = {key: (0.1, 10) if key == "gamma" else (0, 1) for key in _LEVELS if key in forms}
    given = {key.replace("-", "_"): forms[key].number(low, high) for key, (low, high) in limits.items()}
    return Levels(**given, clamp_input=clamp_input, clamp_output=clamp_output)


def _read_curve(curve: _Form | None) -> Lookup | None:
    if curve is None:
        return None
    parts = {form.name: form for form in curve.forms}
    freehand = "curve-type" in parts and parts["curve-type"].choice({"smooth": False, "free": True})
    if "points" in parts and not freehand:  # GIMP too draws it afresh, whatever the samples say
        samples = int(parts["n-samples"].number(2, 65536)) if "n-samples" in parts else 256
        return smooth_curve(list(_read_points(parts["points"], parts.get("point-types"))), samples)
    with parts.get("samples", curve).error_context():
        if "samples" not in parts or len(parts["samples"].items()) < 2:
            raise RecipeError(f"has no values to draw the curve from; {EXPORT_AGAIN}")
        return Lookup(0, 1, np.array([parse_number(word, 0, 1) for word in parts["samples"].items()]))


def _read_points(points: _Form, types: _Form | None) -> Iterator[Point]:
    corners = set[int]()
    if types:
        with types.error_context():
            corners = {n for n, kind in enumerate(types.items()) if kind.lower() == "corner"}
    with points.error_context():
        numbers = [parse_number(word, -1, 1) for word in points.items()]
        if len(numbers) % 2:
            raise RecipeError(f"ends with half a point; {EXPORT_AGAIN}")
    for n, (x, y) in enumerate(zip(numbers[::2], numbers[1::2], strict=True)):
        if x >= 0:  # until 2.10 there were always 17, with x = -1 for the unused
            yield Point(x, max(y, 0), n in corners)
