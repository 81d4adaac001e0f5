"""Telling an exception in a user's own step or mask from a bug in labedit."""

from collections.abc import Iterator
from traceback import walk_tb

from labedit.engine.scene import is_built_in
from labedit.masks.base import Mask
from labedit.params.declaration import Declared
from labedit.steps.base import Step


def describe_failure(error: Exception) -> str:
    """Return one line for an unexpected exception, with whom to tell."""
    return describe_extension_failure(error) or f"labedit failed ({_summary(error)}); please report this"


def describe_extension_failure(error: Exception) -> str | None:
    """Return a line that names the user's step or mask in which an exception arose; None if it arose in none."""
    kinds = [kind for kind in (*_subclasses(Step), *_subclasses(Mask)) if not is_built_in(kind)]
    culprit, line = "a step or mask", None
    for frame, number in walk_tb(error.__traceback__):
        for kind in kinds:
            if kind.__module__ != frame.f_globals.get("__name__"):
                continue
            line = f"line {number} of {frame.f_code.co_filename}"
            if f"{frame.f_code.co_qualname}.".startswith(f"{kind.__qualname__}."):
                is_step = issubclass(kind, Step)
                culprit = f"the {'step' if is_step else 'mask'} {getattr(kind, 'op', '') or kind.__name__}"
    if line is None:
        return None
    return f"{culprit} failed at {line} ({_summary(error)}); correct that code, which is not labedit's"


def _subclasses(base: type[Declared]) -> Iterator[type[Declared]]:
    for kind in base.__subclasses__():
        yield kind
        yield from _subclasses(kind)


def _summary(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}"
