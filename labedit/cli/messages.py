"""What the command line prints: messages and progress on standard error, tables on standard output."""

import sys
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest

from labedit.errors import printable


def print_err(*lines: str) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)


def print_table(
    rows: Iterable[Sequence[object]], left_aligned: Container[int] = (0,), indent: str = ""
) -> None:
    """Print rows on standard output. Columns are right-aligned unless their index is in `left_aligned`."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    for row in cells:
        padded = (
            cell.ljust(widths[n]) if n in left_aligned else cell.rjust(widths[n])
            for n, cell in enumerate(row)
        )
        print((indent + "  ".join(padded)).rstrip())


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None] | None]:
    """Yield `update(label, done, total)` for a bar with the time left, or None if there is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
    )
    with progress.Progress(
        *columns,
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda label, done, total: bar.update(
            task, description=printable(label), completed=done, total=total
        )
