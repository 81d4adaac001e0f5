"""Writing several files, all or none."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

from labedit.errors import InputError
from labedit.files.atomic import replacing


def check_outputs(outputs: Iterable[Path], force: bool, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse now, rather than after the work. A report never replaces its own subject, even with `force`."""
    originals = [each for each in inputs if os.path.exists(each)]
    for output in filter(os.path.exists, outputs):
        if any(os.path.samefile(output, each) for each in originals):
            raise InputError(f"{output}: is also an input; name another file to write")
        if not force:
            raise InputError(f"{output}: already exists; use --force to replace it")


def write_all(contents: Mapping[Path, Callable[[], bytes]], force: bool) -> None:
    """Make each file in turn, and give them their names only once all are whole."""
    check_outputs(contents, force)
    with ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(replacing(path, force=force)).write_bytes(content())
