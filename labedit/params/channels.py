"""Naming channels: "L", "ab", "rgb", "hsv.s", or a list of such names within one space."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from labedit.color.conversion import find_space
from labedit.color.spaces import SPACES, Axis
from labedit.errors import RecipeError, unknown_name_error
from labedit.params.declaration import REQUIRED, Param

Item = TypeVar("Item")


@dataclass(frozen=True)
class Channels:
    """Some of one space's channels."""

    space: str
    indexes: tuple[int, ...]

    @property
    def axes(self) -> list[Axis]:
        return [SPACES[self.space].axes[index] for index in self.indexes]

    @property
    def chroma_index(self) -> int:
        """In a space with a hue, the channel that says how much of it there is."""
        return [axis.role for axis in SPACES[self.space].axes].index("chroma")

    def __len__(self) -> int:
        return len(self.indexes)

    def one_each(self, key: str, values: Sequence[Item]) -> Sequence[Item]:
        """Return a value for each channel, given one for all or one for each."""
        if len(values) not in (1, len(self)):
            raise RecipeError(f"{key}: give one value, or one for each of the {len(self)} channels")
        return list(values) * (len(self) // len(values))

    def check_units(self, key: str, values: Sequence[float]) -> None:
        """Refuse values so far out of range that they must be in other units, such as 8-bit levels."""
        for axis in self.axes:
            slack = axis.span / 2 if axis.high == 100 else axis.span  # levels up to 255 must not pass for L
            limits = f"{axis.low:g} to {axis.high:g}"
            for value in values:
                if not axis.low - slack <= value <= axis.high + slack:
                    raise RecipeError(f"{key}: {value:g} is far outside the range of {axis.name}, {limits}")

    def check_sizes(self, key: str, sizes: Sequence[float], spans: float = 1) -> None:
        """Refuse differences that exceed the channel's range `spans` times."""
        for axis, size in zip(self.axes, self.one_each(key, sizes), strict=True):
            if abs(size) > spans * axis.span:
                limits = f"{axis.low:g} to {axis.high:g}"
                raise RecipeError(f"{key}: {size:g} is more than the whole range of {axis.name}, {limits}")

    def check_not_shares(self, key: str, values: Sequence[float]) -> None:
        """Refuse 0 to 1 where the channel runs to 100."""
        for axis in self.axes:
            if axis.span >= 100 and values and 0 <= min(values) <= max(values) <= 1:
                limits = f"{axis.low:g} to {axis.high:g}"
                raise RecipeError(f"{key}: {axis.name} runs from {limits}, not 0 to 1; scale the values")


def find_channels(names: str | Sequence[str]) -> Channels:
    """Parse channel names, which must all be of one space."""
    found = [pair for name in ([names] if isinstance(names, str) else names) for pair in _read(name)]
    if ("lch", 1) in found or ("lch", 2) in found:  # L belongs to both Lab and LCh
        found = [("lch", 0) if pair == ("lab", 0) else pair for pair in found]
    spaces = sorted({space for space, _ in found})
    if len(spaces) > 1:
        raise RecipeError(f"{names!r} mixes the spaces {' and '.join(spaces)}; use a step for each")
    if len(set(found)) < len(found):
        raise RecipeError(f"{names!r} names a channel twice; name each once")
    return Channels(spaces[0], tuple(index for _, index in found))


_BARE = {"l": ("lab", 0), "a": ("lab", 1), "b": ("lab", 2), "c": ("lch", 1), "h": ("lch", 2)}


def _read(name: str) -> list[tuple[str, int]]:
    text = name.strip().lower().replace("_", "-")
    if text in SPACES:
        return [(text, index) for index in range(len(SPACES[text].axes))]
    if text and set(text) <= set(_BARE):
        return [_BARE[letter] for letter in text]
    if "." not in text:
        if text in ("r", "g", "red", "green", "blue"):
            raise RecipeError(f"unknown channel {name!r}; did you mean 'rgb.{text[0]}'?")
        hint = "write L, a, b, C, h, or a space and channel like 'rgb.g'"
        raise RecipeError(f"unknown channel {name!r}; {hint}")
    prefix, _, suffix = text.partition(".")
    space = find_space(prefix)
    if space.name == "xyy" and name.strip().endswith("Y"):  # the one place where case could matter
        hint = "write 'xyy.lum' for luminance, or 'xyy.y' for chromaticity"
        raise RecipeError(f"{name!r} is ambiguous; {hint}")
    axes = [axis.name.lower() for axis in space.axes]
    wanted = [suffix] if suffix in axes else list(suffix)
    if not wanted or not set(wanted) <= set(axes):
        raise unknown_name_error("channel", name, [f"{space.name}.{axis}" for axis in axes])
    return [(space.name, axes.index(axis)) for axis in wanted]


class ChannelNames(Param[Sequence[str], Channels]):
    def __init__(
        self, help: str, default: Any = REQUIRED, *, single: bool = False, hues: bool = True
    ) -> None:
        super().__init__(help, default)
        self.single, self.hues = single, hues
        self.expects = 'one channel, like "L" or "rgb.g"' if single else 'channels, like "L", "ab" or "rgb.g"'
        name = {"type": "string"}
        self.schema = name if single else {"type": ["string", "array"], "items": name}

    def parse(self, value: Any) -> Channels:
        names = value if isinstance(value, list) else [value]
        if not names or not all(isinstance(name, str) for name in names):
            raise self.wrong(value)
        channels = find_channels(value)
        if self.single and len(channels) > 1:
            raise self.wrong(value)
        if not self.hues and any(axis.role == "hue" for axis in channels.axes):
            raise RecipeError("a hue has no mean or spread to measure; use a and b")
        return channels
