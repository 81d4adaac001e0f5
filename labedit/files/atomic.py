"""Atomic writing: a file is written completely or not at all."""

import errno
import filecmp
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from labedit.errors import InputError, format_option
from labedit.files import windows
from labedit.files.originals import copy_attributes, same_file

# Set for work that may be run twice, as after a cluster's worker dies, and so may find its own result.
accepts_identical: ContextVar[bool] = ContextVar("whether an identical file counts as written", default=False)


@contextmanager
def atomic_write(path: str | os.PathLike[str], *, force: bool) -> Iterator[Path]:
    """Yield a hidden, empty file beside `path`, which is renamed to `path` only if the block succeeds.

    Missing folders are made. An existing file is replaced only with `force`, and keeps its attributes.
    """
    temporary = None
    _check_name(path)
    try:
        target = Path(os.path.realpath(path))  # a link stays a link
        _check_target(path, target, force or accepts_identical.get())
        target.parent.mkdir(parents=True, exist_ok=True)
        # With this extension, a file left by a killed process is never taken for a picture.
        temporary = target.with_name(f".labedit-{os.urandom(6).hex()}.part")
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())  # some disks report only now that they are full
        if force:
            copy_attributes(target, temporary)
        else:  # unlike renaming, linking fails if another program has just taken the name
            with suppress(OSError):  # not every disk can link
                os.link(temporary, target)
                return
            if accepts_identical.get() and target.is_file() and filecmp.cmp(temporary, target, shallow=False):
                return
        _check_target(path, target, force)
        windows.replace(temporary, target)
    except OSError as error:
        cause = os.strerror(errno.ENOTDIR) if isinstance(error, FileExistsError) else error.strerror or error
        raise InputError(
            f"{path}: cannot be written: {windows.explain(error) or str(cause).lower()}"
        ) from None
    finally:
        if temporary:
            with suppress(OSError):
                temporary.unlink()


def write_all(contents: Mapping[Path, Callable[[], bytes]], force: bool) -> None:
    """Write each file in turn, and give them their names only once all are complete."""
    check_outputs(contents, force)
    with ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(atomic_write(path, force=force)).write_bytes(content())


def check_outputs(
    outputs: Iterable[str | os.PathLike[str]], force: bool, inputs: Iterable[str | Path] = ()
) -> None:
    """Refuse existing outputs before any work is done. One that is in `inputs` is refused even with `force`."""
    originals, outputs = list(inputs), list(outputs)
    for output in outputs:
        _check_name(output)
    for output in filter(os.path.exists, outputs):
        if any(same_file(output, each) for each in originals):
            raise InputError(f"{output}: is also an input; name another file to write")
        if not force:
            raise InputError(f"{output}: already exists; use {format_option('force', True)} to replace it")


def _check_name(path: str | os.PathLike[str]) -> None:
    if problem := windows.path_problem(Path(path)):
        raise InputError(f"{path}: {problem}; choose another")


def _check_target(path: object, target: Path, force: bool) -> None:
    if not target.exists():
        return
    if not target.is_file():
        kind = "a folder" if target.is_dir() else "not an ordinary file"
        raise InputError(f"{path}: is {kind}; name a file to write")
    if not force:
        raise InputError(f"{path}: already exists; use {format_option('force', True)} to replace it")
