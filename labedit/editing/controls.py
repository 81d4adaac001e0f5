"""The control that suits a recipe's parameter."""

import json
from typing import Any

from labedit.params.kinds import is_percentage, read_number
from labedit.recipe.parameters import Parameter


def control(parameter: Parameter) -> dict[str, Any]:
    value = parameter.default
    if isinstance(value, bool):
        return {"kind": "flag", "value": value}
    low, high = read_number(parameter.min), read_number(parameter.max)
    if low is None or high is None or low == high:
        return {"kind": "text", "value": json.dumps(value) if isinstance(value, list) else str(value)}
    scale, unit = (100, "%") if is_percentage(value) else (1, "")
    numbers = {"value": read_number(value) or 0, "min": low, "max": high}
    return {"kind": "slider", "unit": unit} | {key: round(scale * n, 10) for key, n in numbers.items()}
