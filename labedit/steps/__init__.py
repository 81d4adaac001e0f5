"""The steps. Each takes the same keys as in a recipe file; `labedit steps NAME` explains one."""

from typing import Any

import lazy_loader

# __init__.pyi lists them. A recipe file imports only those that it names, so that a command starts sooner.
_import, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name in __all__:
        _import_all()  # so that `Step.registry` is whole
    return _import(name)


def _import_all() -> None:
    globals().update({name: _import(name) for name in __all__})


def _import_op(op: str) -> None:
    """Import the built-in step that has this op, if there is one."""
    if (name := op.title().replace("-", "")) in __all__:
        _import(name)
