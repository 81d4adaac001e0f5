"""Formatting measurements as JSON and as table cells."""

import json
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from labedit.color.spaces import Axis

Picture = Annotated[str, Argument(metavar="INPUT", help="A picture; - is standard input.")]
SpaceName = Annotated[
    str, Option("--space", metavar="NAME", help="lab, lch, rgb, hsv, cmyk, or any other space.")
]


def print_json(report: object) -> None:
    print(json.dumps(_jsonable(report), default=str))


def public_fields(result: Any) -> dict[str, Any]:
    """Return a result's public fields, without its notices or the optional fields that are None."""
    absent = {
        each.name for each in fields(result) if each.default is None and getattr(result, each.name) is None
    }
    return {
        key: value for key, value in vars(result).items() if key[0] != "_" and key not in {"notices", *absent}
    }


def _jsonable(value: Any) -> Any:
    value = (
        public_fields(value) if is_dataclass(value) else value.table() if hasattr(value, "table") else value
    )
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return round(value, 6) + 0.0 if isinstance(value, float) else value


def format_fixed(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"


def format_channel(value: float | None, axis: "Axis", finer: int = 0) -> str:
    """Format a value to about a thousandth of its channel's range, with `finer` more decimals."""
    return format_fixed(value, (1 if axis.span > 10 else 3) + finer)
