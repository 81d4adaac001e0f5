"""The reference to steps and masks and the JSON Schema, all made from their declarations."""

import re
import textwrap
from typing import Any, get_args

from labedit.color.gamut import Gamut
from labedit.engine.crop import Crop
from labedit.masks import Mask
from labedit.masks.named import READY_MADE
from labedit.params.declaration import REQUIRED, Declared, Param
from labedit.recipe.loading import FORMAT
from labedit.recipe.text import inline
from labedit.steps.registry import known_steps


def prose_and_example(kind: type[Declared]) -> tuple[str, str]:
    """Split a declaration's docstring into its prose and the TOML example that ends it."""
    parts = re.split(r"\n\n(?= *(?:op = |mask = |\[crop]))", kind.explanation(), maxsplit=1)
    return parts[0], textwrap.dedent(parts[1]) if len(parts) > 1 else ""


def param_rows(params: dict[str, Param[Any, Any]]) -> list[tuple[str, str, str, str]]:
    """Return each parameter's key, default, meaning and allowed values."""

    def default(param: Param[Any, Any]) -> str:
        if param.default is REQUIRED:
            return "required"
        return "-" if param.default is None else inline(param.default)

    return [(key, default(param), param.help, param.expects) for key, param in params.items()]


def common_params(family: type[Declared]) -> dict[str, Param[Any, Any]]:
    return {key: family.params[key] for key in family.common}


def json_schema() -> dict[str, Any]:
    def table(kind: type[Declared], **extra: Any) -> dict[str, Any]:
        properties = {key: _param_schema(param) for key, param in kind.params.items()}
        required = [key for key, param in kind.params.items() if param.default is REQUIRED]
        return {
            "description": kind.summary(),
            "type": "object",
            "properties": extra | properties,
            "required": [*extra, *required],
            "additionalProperties": False,
        }

    steps = known_steps()
    limit = {"type": ["number", "string"]}
    keys = {"default": {}, "min": limit, "max": limit, "help": {"type": "string"}}
    parameter = {"properties": keys, "required": ["default"], "additionalProperties": False}
    gamut = {"description": "What to do with colours that the output cannot hold", "enum": get_args(Gamut)}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "labedit recipe",
        "type": "object",
        "properties": {
            "format": {"const": FORMAT},
            "description": {"type": "string"},
            "gamut": gamut,
            "params": {"type": "object", "additionalProperties": parameter},
            "crop": table(Crop),
            "step": {"type": "array", "items": {"$ref": "#/$defs/step"}},
        },
        "additionalProperties": False,
        "$defs": {
            "reference": {"type": "string", "pattern": r"^\$"},
            "step": {
                "type": "object",
                "properties": {"op": {"enum": list(steps)}},
                "required": ["op"],
                "allOf": [
                    {"if": {"properties": {"op": {"const": op}}}, "then": table(kind, op={"const": op})}
                    for op, kind in steps.items()
                ],
            },
            "mask": {
                "anyOf": [
                    {"enum": list(READY_MADE)},
                    {"$ref": "#/$defs/reference"},
                    {"type": "array", "items": {"$ref": "#/$defs/mask"}},
                    *map(table, Mask.kinds.values()),
                ]
            },
        },
    }


def _param_schema(param: Param[Any, Any]) -> dict[str, Any]:
    schema, reference = param.schema, {"$ref": "#/$defs/reference"}
    choices = schema.get("anyOf", [schema])
    if reference not in choices:
        choices = [*choices, reference]
    default = {} if param.default in (None, REQUIRED) else {"default": param.default}
    return {"description": param.help, **default, "anyOf": choices}
