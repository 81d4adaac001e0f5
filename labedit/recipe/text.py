"""A recipe file's text, as people save and type it: reading it as TOML, and writing it."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from labedit.encodings import decode
from labedit.errors import RecipeError

MAX_BYTES = 1 << 20
MAX_NESTING = 32

_INDENT = "    "
_POINTS_PER_LINE = 4

_CURLY_QUOTES = "\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb"
STRING_OR_COMMENT = re.compile(r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*''')
_BACKSLASH = "a backslash starts an escape inside double quotes; write the path with / or in 'single quotes'"
_SINGLE_BRACKETS = r"(?i)\s*\[\s*step\s*\]", "[step] has single brackets; write [[step]]"

# The usual slips, tried in order on a line that TOML refused, once its strings are emptied.
_CAUSES = [
    (f"[{_CURLY_QUOTES}]", 'curly quotes; type straight ones (")'),
    ("[\u2212\u2013\u2014]", "a typographic dash; type a plain minus sign (-)"),
    (r"=\s*[+-]?\d+,\d", "a decimal comma; write a point, as in 1.5"),
    (r"\d\s*%", 'a percentage without quotes; write it like "50%"'),
    (r"[=\[,]\s*[+-]?\.\d", "a number that starts with a point; write 0.5, not .5"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "true and false are written in lower case"),
    (r"=\s*(?!true\b|false\b)[A-Za-z$]", 'a word without quotes; write it like "blur"'),
    (r"\{[^}]*$", "a { ... } table must be closed on the line where it opens"),
    (r"^\s*```", "a Markdown fence; delete the lines that start with ```"),
    (r"^\s*[\w-]+\s*:", "a colon; write key = value"),
]


def read_table(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise RecipeError(f"cannot be read: {error.strerror}") from None
    text = decode(data)
    if "\0" in text:
        raise RecipeError("is neither a recipe nor a preset; name the recipe first, then the photos")
    if len(data) > MAX_BYTES:
        hint = "keep tables in a .cube file, and thin the points of strokes"
        raise RecipeError(f"is larger than {MAX_BYTES >> 20} MB, the limit for a recipe; {hint}")
    if not text.strip():
        raise RecipeError("is empty; a recipe that is meant to do nothing says format = 1")
    try:
        return parse(text)
    except RecipeError as error:
        if b"\0" not in data and data.decode("utf-8", "ignore").encode() != data:  # read as a code page
            raise RecipeError(f"{error}; or the file's code page is the cause: save it as UTF-8") from None
        raise


def parse(text: str) -> dict[str, Any]:
    text = with_plain_spaces(text)
    lines = lines_with_code(text)
    too_deep = RecipeError(f"is nested more than {MAX_NESTING} deep; flatten its groups and masks")
    for number, (line, bare) in enumerate(lines, 1):  # slips that can pass for valid TOML
        if re.match(_SINGLE_BRACKETS[0], bare):
            raise RecipeError(f"line {number}: {_SINGLE_BRACKETS[1]}")
        if re.search(r'(?i)\b(file|reference|recipe)\s*=\s*"[^"]*(?<!\\)\\[^\\u"]', line) and "=" in bare:
            raise RecipeError(f"line {number}: {_BACKSLASH}")
        if any(words.count(".") > MAX_NESTING for words in re.split("[=,]", bare)):
            raise too_deep  # tomllib would take minutes
    # [[Step]] and [[step]] must make one list, in the order written.
    headers = {bare for _, bare in lines if bare.lstrip().startswith("[[") and '"' not in bare}
    try:
        table = tomllib.loads("\n".join(bare.lower() if bare in headers else line for line, bare in lines))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise RecipeError(_explain_error(str(error), lines)) from None
    if _deeper_than(table, MAX_NESTING):
        raise too_deep
    return table


def lines_with_code(text: str) -> list[tuple[str, str]]:
    """Return each line, paired with the same without comments and with its strings emptied."""
    code = STRING_OR_COMMENT.sub(
        lambda found: "" if found[0][0] == "#" else '""' + "\n" * found[0].count("\n"), text
    )
    return list(zip(text.split("\n"), code.split("\n"), strict=True))


def with_plain_spaces(text: str) -> str:
    """Replace the no-break spaces of text pasted from a web page, except inside strings."""
    pattern = f"{STRING_OR_COMMENT.pattern}|([\u00a0\u2009\u202f\u3000\u200b])"
    return re.sub(pattern, lambda found: " " if found[1] else found[0], text)


def _explain_error(message: str, lines: list[tuple[str, str]]) -> str:
    """Turn tomllib's message into one that names the line and the likely slip."""
    found = re.search(r"\(at line (\d+)", message)
    number = int(found[1]) if found else len(lines)
    line, bare = lines[min(number, len(lines)) - 1]
    cause = next((cause for pattern, cause in _CAUSES if re.search(pattern, bare)), None)
    if "\\" in line and re.search("escape|hex", message):
        cause = _BACKSLASH
    if not cause and "overwrite" in message:
        cause = "this key is given twice; remove one, or start a new step with [[step]]"
    return f"line {number}: {cause or 'this is not TOML: ' + message.partition(' (at ')[0].lower()}"


def _deeper_than(value: dict[str, Any] | list[Any], levels: int) -> bool:
    """Whether it nests more than `levels` deep. A key's list is no level of its own, so a group adds one."""
    is_table = isinstance(value, dict)
    return levels < 0 or any(
        _deeper_than(item, levels if is_table and isinstance(item, list) else levels - 1)
        for item in (value.values() if isinstance(value, dict) else value)
        if isinstance(item, dict | list)
    )


def inline(value: Any) -> str:
    """Return a value as TOML on one line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(assignments(value, lambda each, _: inline(each))) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    if type(value) in (int, float):  # strokes have thousands
        return repr(value)
    import tomlkit

    # tomlkit writes an escape character as TOML 1.1 does, which tomllib cannot read.
    text = tomlkit.item(value).as_string()
    return re.sub(r"\\.", lambda found: r"\u001b" if found[0] == r"\e" else found[0], text)


def laid_out(value: Any, key: object = None) -> str:
    """Return a key's value as TOML for a file: on one line, but for each brush stroke, and for long lists of points."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(assignments(value)) + " }"
    if not isinstance(value, list | tuple):
        return inline(value)
    if key == "strokes" and value and all(isinstance(each, Mapping) for each in value):
        return "[\n" + "".join(map(stroke_lines, value)) + "]"
    if key == "polygon":
        return _wrapped(value, "")
    return "[" + ", ".join(map(laid_out, value)) + "]"


def stroke_lines(stroke: Mapping[str, Any]) -> str:
    """Return a stroke as an item of a list, with the brush's settings before its points."""
    parts = [*assignments({key: value for key, value in stroke.items() if key != "points"})]
    if "points" in stroke:
        parts.append(f"points = {_wrapped(stroke['points'], _INDENT)}")
    return f"{_INDENT}{{ {', '.join(parts)} }},\n"


def _wrapped(points: Any, indent: str) -> str:
    if not isinstance(points, list | tuple) or len(points) <= _POINTS_PER_LINE:
        return inline(points)
    rows = (points[start : start + _POINTS_PER_LINE] for start in range(0, len(points), _POINTS_PER_LINE))
    return "[\n" + "".join(f"{indent}{_INDENT}{inline(row)[1:-1]},\n" for row in rows) + f"{indent}]"


def assignments(table: Mapping[str, Any], write: Callable[[Any, str], str] = laid_out) -> Iterator[str]:
    for key, value in table.items():
        yield f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else inline(key)} = {write(value, key)}"
