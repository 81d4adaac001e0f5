"""The change that a control asks for, made so that a sound recipe stays sound.

A change that would leave a fault is stopped at the last value that is right, or takes with it the keys that depend on
it, or else is refused.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

from labedit.editing.adjustments import ADJUST, adjust
from labedit.editing.blocks import follow_step
from labedit.editing.controls import Control, flatten, label_of
from labedit.editing.documents import edit_and_follow, moves_steps, parse_typed
from labedit.editing.drafts import Draft
from labedit.editing.edits import Edit, KeyPath, set_value, value_at
from labedit.editing.joining import join
from labedit.errors import RecipeError

_MAX_DEPENDENT_KEYS = 3
# What an error says of its place, which ends with the key that is wrong.
_CONTEXT = re.compile(r"(?:(?:step \d+(?: \([^)]*\))?|(?:parameter )?(?P<key>[\w-]+)): )*")


class Refusal(TypedDict):
    path: KeyPath
    message: str
    typed: str | None


class _Changed(NamedTuple):
    draft: Draft
    opened: KeyPath | None
    notice: str = ""


def make_change(
    draft: Draft, edits: Sequence[Edit], opened: KeyPath | None, seen: str | None = None
) -> dict[str, Any]:
    """Return the outline after some edits, and their outcome.

    `opened` is a path in the text that was last `seen`, if that was another, as before an undo.
    """
    if opened and seen is not None:
        opened = follow_step(seen, draft.text, opened)
    changed = _Changed(draft, opened)
    outcome: dict[str, Any] = {"isRearranged": seen is not None}
    if edits:
        try:
            plain = [each for edit in edits for each in _to_plain_edits(draft, edit)]
            changed = _apply_soundly(draft, plain, opened)
            outcome["isRearranged"] |= any(map(_changes_paths, plain))
        except RecipeError as error:
            last = edits[-1]
            outcome["refusal"] = Refusal(path=last["path"], message=_explain(error), typed=last.get("text"))
    return {
        **changed.draft.outline(changed.opened),
        **outcome,
        "opened": changed.opened,
        "notice": changed.notice,
    }


def _to_plain_edits(draft: Draft, edit: Edit) -> list[Edit]:
    """Work out an adjustment, or the joining of a mask, from the text as it now is."""
    path, folded = edit["path"], draft.folded
    if edit["do"] == "join":
        return [join(value_at(folded.table, path), path, edit["value"], edit["by"])]
    if path and path[0] == ADJUST:
        value = parse_typed(edit["text"]) if "text" in edit else edit.get("value")
        return adjust(folded.text, folded.table, str(path[1]), value)
    return [edit]


def _changes_paths(edit: Edit) -> bool:
    """Return whether an edit may leave a path leading to another step or item."""
    return moves_steps(edit) or (edit["do"] == "remove" and isinstance(edit["path"][-1], int))


def _apply(draft: Draft, edits: Sequence[Edit], opened: KeyPath | None) -> _Changed:
    text, opened = edit_and_follow(draft.folded, edits, opened)
    return _Changed(Draft(text, draft.folder), opened)


def _apply_soundly(draft: Draft, edits: Sequence[Edit], opened: KeyPath | None) -> _Changed:
    changed = _apply(draft, edits, opened)
    if not (error := changed.draft.error) or draft.error:  # one that is wrong already is being put right
        return changed
    if not any(map(moves_steps, edits)):
        last = edits[-1]
        slider = next((each for each in _controls(draft, opened) if each["path"] == last["path"]), Control())
        if (
            slider.get("kind") == "slider"
            and slider["value"] is not None
            and isinstance(last.get("value"), int | float)
        ):
            if stopped := _stop_short(draft, edits, opened, slider):
                return stopped
        elif settled := _settle(changed, [each["path"] for each in edits], _MAX_DEPENDENT_KEYS):
            return settled
    raise RecipeError(str(error))


def _stop_short(
    draft: Draft, edits: Sequence[Edit], opened: KeyPath | None, slider: Control
) -> _Changed | None:
    """Return the change with a slider moved only as far as is right; None if it cannot move."""
    start, wanted, best = slider["value"], edits[-1]["value"], None
    step = slider["step"] if wanted > start else -slider["step"]
    right, wrong = 0, round((wanted - start) / step)
    while wrong - right > 1:
        middle = (right + wrong) // 2
        tried = _apply(
            draft, [*edits[:-1], set_value(slider["path"], round(start + middle * step, 10))], opened
        )
        right, wrong, best = (right, middle, best) if tried.draft.error else (middle, wrong, tried)
    return best


def _settle(changed: _Changed, fixed: list[KeyPath], tries: int) -> _Changed | None:
    """Return a faulty change made sound by changing keys beside the `fixed` ones, with a notice of which."""
    if not changed.draft.error:
        return changed
    for control, edits, verb in _remedies(changed, fixed) if tries else ():
        tried = _apply(changed.draft, edits, changed.opened)
        if settled := _settle(tried, [*fixed, control["path"]], tries - 1):
            return settled._replace(
                notice=f"{control['label']} was {verb} to suit this. {settled.notice}".strip()
            )
    return None


def _remedies(changed: _Changed, fixed: list[KeyPath]) -> Iterator[tuple[Control, list[Edit], str]]:
    """Yield ways to meet a fault: resetting the key that it blames, or setting an absent one that it names."""
    blamed, reason = _split_error(changed.draft.error)
    table = changed.draft.folded.table
    for control in _controls(changed.draft, changed.opened):
        *holder, key = path = control["path"]
        is_beside = any(each[: len(holder)] == holder for each in fixed)
        if not is_beside or any(each[: len(path)] == path for each in fixed):
            continue
        if key == blamed and control.get("reset") and not _holds_tables(value_at(table, path)):
            yield control, control["reset"], "reset"
        if "start" in control and (key == blamed or key in re.findall(r"[\w-]+", reason)):
            yield control, control["start"], "set"


def _holds_tables(value: Any) -> bool:
    """Return whether a value is handwork, such as a mask or a stack's mending, which is never dropped unasked."""
    return isinstance(value, Mapping) or (isinstance(value, list) and any(map(_holds_tables, value)))


def _controls(draft: Draft, opened: KeyPath | None) -> Iterator[Control]:
    outline = draft.outline(opened)
    own = [control for step in outline["steps"] or () for control in step["controls"] or ()]
    return flatten([*outline["settings"], *own])


def _split_error(error: object) -> tuple[str | None, str]:
    """Return the key that an error blames, if any, and what it says of that."""
    found = _CONTEXT.match(str(error))
    assert found
    return found["key"], str(error)[found.end() :]


def _explain(error: object) -> str:
    """Return an error as a sentence, with the label of its control in place of its place in the text."""
    key, reason = _split_error(error)
    return f"{label_of(key)}: {reason}." if key else f"{reason[:1].upper()}{reason[1:]}."
