"""A recipe's text with each list of strokes folded into a short name.

Strokes can be most of a recipe. Folded, they cost nothing to parse, edit or send with a control, and keep their layout.
"""

import re
import zlib
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

from labedit.errors import RecipeError
from labedit.params.declaration import canonical, canonical_keys
from labedit.params.strokes import Stroke
from labedit.recipe.text import STRING_OR_COMMENT, laid_out, parse, stroke_lines, with_plain_spaces

_TOKEN = re.compile(rf"{STRING_OR_COMMENT.pattern}|(?P<key>(?i:(?<![\w-])strokes)[ \t]*=[ \t]*)(?=\[)")
_BRACKET = re.compile(rf"{STRING_OR_COMMENT.pattern}|\[[-+\d.,\s]*\]|(?P<bracket>[\[\]{{])")
_NAME = re.compile(r"(\d+) folded strokes [0-9a-f]{8}")
_STROKE = r"\{[^{}#]*\}"
_PLAIN_LIST = re.compile(rf"\[\s*(?:{_STROKE}\s*(?:,\s*|(?=\])))*\]")
_AS_WRITTEN = ("params", "set")  # whose values are shown in controls
_CACHED_STROKES = 10_000


class FoldedText:
    """A `text` with names in place of its lists of strokes, and the lists that they stand for."""

    def __init__(self, text: str, other: "FoldedText | None" = None) -> None:
        """The names in `other` may be used in this text too."""
        self._lists: dict[str, str] = dict(other._lists) if other else {}
        text = with_plain_spaces(text.replace("\r\n", "\n"))
        parts, copied, searched = [], 0, 0
        while found := _TOKEN.search(text, searched):
            searched = found.end()
            if found["key"] and (measured := _measure_list(text, searched)):
                end, count = measured
                parts += [text[copied:searched], f'"{self._fold(text[searched:end], count)}"']
                copied = searched = end
        self.text = "".join([*parts, text[copied:]])

    @cached_property
    def table(self) -> dict[str, Any]:
        """The folded text as TOML, with its top-level keys in the standard spelling. It must not be changed."""
        return canonical_keys(parse(self.text))

    def appended(self, strokes: Any, stroke: Mapping[str, Any]) -> str:
        """Return the name of a list that has one more stroke. `strokes` is a name, or tables that were not folded."""
        if not (isinstance(strokes, str) and strokes in self._lists):
            listed = [*(strokes if isinstance(strokes, list) else [strokes] if strokes else []), stroke]
            return self._fold(laid_out(listed, "strokes"), len(listed))
        body = self._lists[strokes][:-1].rstrip()
        code = STRING_OR_COMMENT.sub(lambda found: " " * len(found[0]), body).rstrip()
        if code[-1] not in "[,":
            body = f"{body[: len(code)]},{body[len(code) :]}"
        return self._fold(f"{body}\n{stroke_lines(stroke)}]", count_strokes(strokes) + 1)

    def unfold(self, text: str) -> str:
        """Put the lists back into a text that was made from the folded one."""

        def written(found: re.Match[str]) -> str:
            if found[0][1:-1] not in self._lists:
                raise RecipeError("the strokes changed meanwhile; do that again")
            return self._lists[found[0][1:-1]]

        return re.sub(f'"{_NAME.pattern}"', written, text)

    def read(self) -> dict[str, Any]:
        """Return the text's table, with its steps' strokes as `Stroke`s. Each is read only once, for all texts.

        It raises RecipeError for a list that it cannot split, too; the unfolded text says what is really wrong.
        """

        def with_strokes(value: Any) -> Any:
            if isinstance(value, dict):
                return {
                    key: each if canonical(key) in _AS_WRITTEN else with_strokes(each)
                    for key, each in value.items()
                }
            if isinstance(value, list):
                return [*map(with_strokes, value)]
            if not (isinstance(value, str) and value in self._lists):
                return value
            if not _PLAIN_LIST.fullmatch(self._lists[value]):
                raise RecipeError("the strokes have comments, or a fault")
            return [*map(_read_stroke, re.findall(_STROKE, self._lists[value]))]

        return with_strokes(parse(self.text))

    def _fold(self, written: str, count: int) -> str:
        name = f"{count} folded strokes {zlib.crc32(written.encode(errors='replace')):08x}"
        self._lists[name] = written
        return name


def count_strokes(strokes: Any) -> int:
    """Return the length of a list of strokes, folded or not."""
    if isinstance(strokes, str) and (found := _NAME.fullmatch(strokes)):
        return int(found[1])
    return len(strokes) if isinstance(strokes, list) else int(bool(strokes))


@lru_cache(_CACHED_STROKES)
def _read_stroke(written: str) -> Stroke:
    return Stroke(**parse(f"stroke = {written}")["stroke"])


def _measure_list(text: str, start: int) -> tuple[int, int] | None:
    """Return where the list that opens at `start` ends, and its number of tables; None if it is not closed."""
    depth = count = 0
    for found in _BRACKET.finditer(text, start):
        if found["bracket"] == "{":
            count += 1
        elif found["bracket"]:
            depth += 1 if found["bracket"] == "[" else -1
        if not depth:
            return found.end(), count
    return None
