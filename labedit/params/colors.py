"""The parameter for a colour, given as Lab numbers, hex or a CSS name."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert
from labedit.errors import RecipeError, unknown_name_error
from labedit.params.declaration import Param
from labedit.params.kinds import Number, Several, read_number

Lab = tuple[float, float, float]


class Color(Param[Sequence[float] | Array | str, Lab]):
    expects = 'a colour: [L, a, b] with L from 0 to 100, "#rrggbb" or a CSS name'
    schema = {"anyOf": [Several("", of=Number(), least=3, most=3).schema, {"type": "string"}]}

    def parse(self, value: Any) -> Lab:
        if isinstance(value, str) and re.fullmatch(r"\s*[0-9a-fA-F]{6}\s*", value):  # as GIMP copies it
            value = f"#{value.strip()}"
        if isinstance(value, str) and re.match(r"\s*(#|[a-z][a-z _-]*$)", value, re.IGNORECASE):
            lightness, a, b = convert(np.array(_srgb(value)) / 255, "srgb", "lab").tolist()
            return lightness, a, b
        parts = re.split(r"[,\s]+", value.strip(" []()")) if isinstance(value, str) else value
        numbers = [read_number(part) for part in parts] if isinstance(parts, list | tuple) else []
        match numbers:
            case [float(light), float(a), float(b)] if 0 <= light <= 100 and max(abs(a), abs(b)) <= 200:
                return light, a, b
        raise self.wrong(value)


def _srgb(text: str) -> tuple[int, ...]:
    from PIL import ImageColor

    name = re.sub(r"[ _-]", "", text.lower())
    if name.startswith("#"):
        if not re.fullmatch(r"#([0-9a-f]{3}){1,2}", name):
            raise RecipeError(f'{text!r} is not a hex colour; write six digits, like "#c29682"')
    elif name not in ImageColor.colormap:
        raise unknown_name_error("colour", text, ImageColor.colormap, otherwise=Color("").wrong(text))
    return ImageColor.getrgb(name)
