"""The adjustments: the sliders that an edit begins with, such as warmth and exposure.

Each sets an ordinary step, which is known again by the comment above it. Their paths are ["adjust", NAME].
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from labedit.editing.blocks import block_at
from labedit.editing.controls import Control, is_on
from labedit.editing.edits import Edit, remove_value, set_value, step_tables
from labedit.editing.values import comments_in
from labedit.params.declaration import canonical
from labedit.params.kinds import Number

ADJUST = "adjust"

_WARM_A = 0.4  # the a of a warm light, for each unit of its b

Table = Mapping[str, Any]


class _Slider(NamedTuple):
    label: str
    help: str
    low: float = -100
    high: float = 100
    step: float = 1


@dataclass(frozen=True)
class _Adjustment:
    """One step, and the sliders that set it."""

    heading: str
    sliders: Sequence[_Slider]
    fixed: Table  # the keys that no slider changes
    write: Callable[..., Table]  # from the sliders' values to the other keys
    read: Callable[[Table], Sequence[float]]  # and back

    def values_in(self, step: Table) -> list[float] | None:
        """Return the sliders' values for a step; None if it has been changed into one that they cannot give."""
        with suppress(ArithmeticError, LookupError, TypeError, ValueError):
            values = [round(each, 2) + 0.0 for each in self.read(step)]
            is_same_kind = all(step.get(key) == self.fixed.get(key) for key in ("op", "channels"))
            if is_same_kind and all(step[key] == each for key, each in self.write(*values).items()):
                return values
        return None


def _number(value: float) -> float:
    """Return a number as it is best written: without the noise of arithmetic, or a needless point."""
    rounded = round(value, 6)
    return int(rounded) if rounded == int(rounded) else rounded


def _grey(warmth: float, tint: float) -> Table:
    """Return the colour to make grey. A warm light is orange, so taking out pure yellow would turn a photo violet."""
    b = -warmth / 4
    return {"grey": [60, _number(_WARM_A * max(b, 0) - tint / 5), _number(b)]}


def _from_grey(step: Table) -> list[float]:
    _, a, b = step["grey"]
    return [-4 * b, 5 * (_WARM_A * max(b, 0) - a)]


def _halved_below_zero(value: float) -> float:
    """Deepening shadows and flattening contrast soon go too far, so those halves of a slider are gentler."""
    return value if value > 0 else value / 2


def _doubled_below_zero(value: float) -> float:
    return value if value > 0 else value * 2


def _s_curve(contrast: float) -> Table:
    bend = _halved_below_zero(contrast) / 8
    return {"points": [[0, 0], [25, _number(25 - bend)], [75, _number(75 + bend)], [100, 100]]}


def _shadows_highlights(shadows: float, highlights: float) -> Table:
    amounts = {"shadows": shadows, "highlights": -highlights}
    return {key: _number(_halved_below_zero(each) / 100) for key, each in amounts.items()}


def _from_shadows_highlights(step: Table) -> list[float]:
    return [100 * _doubled_below_zero(step["shadows"]), -100 * _doubled_below_zero(step["highlights"])]


# In the order that their steps run.
_ADJUSTMENTS = [
    _Adjustment(
        "Warmth and tint",
        [_Slider("Warmth", "Bluer, or yellower"), _Slider("Tint", "Greener, or more magenta")],
        {"op": "balance"},
        _grey,
        _from_grey,
    ),
    _Adjustment(
        "Exposure",
        [_Slider("Exposure", "Less light, or more, in stops", -3, 3, 0.05)],
        {"op": "exposure"},
        lambda stops: {"stops": _number(stops)},
        lambda step: [step["stops"]],
    ),
    _Adjustment(
        "Contrast",
        [_Slider("Contrast", "Flatter, or stronger")],
        {"op": "curve", "channels": "L"},
        _s_curve,
        lambda step: [_doubled_below_zero(8 * (25 - step["points"][1][1]))],
    ),
    _Adjustment(
        "Shadows and highlights",
        [
            _Slider("Shadows", "Deepen the dark areas, or open them up"),
            _Slider("Highlights", "Bring the light areas down, or brighten them"),
        ],
        {"op": "shadows-highlights"},
        _shadows_highlights,
        _from_shadows_highlights,
    ),
    _Adjustment(
        "Colour",
        [_Slider("Colour", "Towards grey, or more vivid")],
        {"op": "saturate"},
        lambda color: {"gain": _number(1 + color / 100)},
        lambda step: [100 * (step["gain"] - 1)],
    ),
    _Adjustment(
        "Sharpness",
        [_Slider("Sharpness", "Crisper detail. Judge it at 100%", 0)],
        {"op": "sharpen", "threshold": 0.5, "light": 0.6},
        lambda sharpness: {"amount": _number(sharpness / 40)},
        lambda step: [40 * step["amount"]],
    ),
]


def adjustment_controls(text: str, table: Table) -> list[Control]:
    """Return the sliders, at the values that a recipe's text and its table give them."""
    controls = []
    for adjustment in _ADJUSTMENTS:
        index, values = _find(adjustment, text, table)
        for (label, help, low, high, step), value in zip(adjustment.sliders, values, strict=True):
            path = [ADJUST, label.lower()]
            control = Control(
                kind="slider", label=label, help=help, path=path, value=value, unit="", step=step
            )
            reset = [remove_value(path)] if index is not None and (value or not any(values)) else []
            controls.append(control | Control(min=min(low, value), max=max(high, value), reset=reset))
    return controls


def adjust(text: str, table: Table, name: str, value: Any) -> list[Edit]:
    """Return the edits that set a slider. None resets it, and removes a step that is then of no use."""
    adjustment, position, slider = next(
        (each, n, slider)
        for each in _ADJUSTMENTS
        for n, slider in enumerate(each.sliders)
        if slider.label.lower() == name
    )
    index, values = _find(adjustment, text, table)
    values[position] = round(Number(low=slider.low, high=slider.high).parse(0 if value is None else value), 2)
    written = adjustment.write(*values)
    if index is None:
        step, at = {**adjustment.fixed, **written}, _place_for(adjustment, text, table)
        return (
            [Edit(do="insert", path=[], at=at, value=step, comment=adjustment.heading)] if any(values) else []
        )
    path: list[str | int] = ["step", index]
    step, block = step_tables(table)[index], block_at(text, path)
    is_untouched = {**step, **written} == {**adjustment.fixed, **written}
    if (
        value is None
        and not any(values)
        and is_untouched
        and len(comments_in(block.comments + block.lines)) == 1
    ):
        return [remove_value(path)]
    edits = [set_value([*path, key], each) for key, each in written.items()]
    return edits if is_on(step) else [Edit(do="switch", path=path, value=True), *edits]


def _find(adjustment: _Adjustment, text: str, table: Table) -> tuple[int | None, list[float]]:
    """Return the index of an adjustment's step, if there is one, and its sliders' values."""
    for index, step in reversed(list(enumerate(step_tables(table)))):
        headings = [canonical(line.strip().lstrip("#")) for line in block_at(text, ["step", index]).comments]
        if canonical(adjustment.heading) in headings and (values := adjustment.values_in(step)):
            return index, values
    return None, [0.0] * len(adjustment.sliders)


def _place_for(adjustment: _Adjustment, text: str, table: Table) -> int:
    """Return where a new step goes: in its turn among the other adjustments, or else at the end."""
    later = [_find(each, text, table)[0] for each in _ADJUSTMENTS[_ADJUSTMENTS.index(adjustment) + 1 :]]
    return min((index for index in later if index is not None), default=len(table.get("step", [])))
