"""What the command line prints: messages and progress on standard error, tables and JSON on standard output."""

import json
import sys
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from labedit.errors import escape_unprintable

if TYPE_CHECKING:
    from labedit.color.spaces import Axis

Progress = Callable[[str, int, int], None]  # takes a label, the number done and the total


def print_err(*lines: str) -> None:
    for line in lines:
        print(escape_unprintable(line), file=sys.stderr, flush=True)


def print_table(rows: Iterable[Sequence[object]], left: Container[int] = (0,), indent: str = "") -> None:
    """Print rows on standard output. Columns are right-aligned unless their index is in `left`."""
    cells = [[escape_unprintable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    for row in cells:
        padded = (cell.ljust(widths[n]) if n in left else cell.rjust(widths[n]) for n, cell in enumerate(row))
        print((indent + "  ".join(padded)).rstrip())


def print_json(report: object) -> None:
    print(json.dumps(_jsonable(report), default=str))


def public_fields(result: Any) -> dict[str, Any]:
    """Return a result's public fields, without its notices or the optional fields that are None."""
    shown = [field for field in fields(result) if not field.name.startswith("_") and field.name != "notices"]
    values = ((field, getattr(result, field.name)) for field in shown)
    return {field.name: value for field, value in values if field.default is not None or value is not None}


def _jsonable(value: Any) -> Any:
    if is_dataclass(value):
        value = public_fields(value)
    elif hasattr(value, "table"):  # a step
        value = value.table()
    elif hasattr(value, "tolist"):  # a NumPy array or number
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return round(value, 6) + 0.0 if isinstance(value, float) else value  # adding 0.0 turns -0.0 into 0.0


def format_fixed(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"


def format_channel(value: float | None, axis: "Axis", finer: int = 0) -> str:
    """Format a value to about a thousandth of its channel's range, with `finer` more decimals."""
    return format_fixed(value, (1 if axis.span > 10 else 3) + finer)


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """Yield a function that updates a bar showing the time left, or None if there is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda label, done, total: bar.update(
            task, description=escape_unprintable(label), completed=done, total=total
        )
