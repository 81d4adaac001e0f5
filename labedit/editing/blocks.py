"""A recipe's text as a tree of blocks of lines, one for each step, and finding steps and lines in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import lru_cache

from labedit.editing.edits import KeyPath
from labedit.params.declaration import canonical
from labedit.recipe.text import lines_with_code

_STEP = re.compile(r"\s*\[\[\s*step((?:\s*\.\s*step)*)\s*\]\]", re.IGNORECASE)
_SECTION = re.compile(r"\s*\[\s*(params|crop)\b", re.IGNORECASE)


@dataclass(eq=False)
class Block:
    """The lines of one step; or, for the root, all the others."""

    comments: list[str] = field(default_factory=list)  # directly above it
    lines: list[str] = field(default_factory=list)
    steps: list["Block"] = field(default_factory=list)
    start: int = 1  # the number of its first line as it was read
    # Comments with a blank line on both sides: those before a step or, for the root, after the last one.
    loose: list[str] = field(default_factory=list)

    def walk(self, path: KeyPath = ()) -> Iterator[tuple[KeyPath, "Block"]]:
        """Yield the path and block of every step inside, in the order of the text."""
        for index, step in enumerate(self.steps):
            yield [*path, "step", index], step
            yield from step.walk([*path, "step", index])

    def text(self) -> str:
        """Return the text of a root."""
        parts = [self.lines]
        for _, step in self.walk():
            parts += [step.loose, [*step.comments, *step.lines]]
        paragraphs = ("\n".join(lines).strip("\n") for lines in [*parts, self.loose])
        return "\n\n".join(filter(None, paragraphs)) + "\n"

    def descend(self, path: KeyPath) -> tuple["Block", KeyPath]:
        """Return the innermost block on a path, and the rest of the path."""
        if len(path) > 1 and path[0] == "step" and isinstance(path[1], int) and path[1] < len(self.steps):
            return self.steps[path[1]].descend(path[2:])
        return self, path


def split_blocks(text: str) -> Block:
    """Split a text into a tree of blocks. A [params] or [crop] table that follows the steps joins the root."""
    block = root = Block()
    chain = [root]  # the block, and the groups that hold it
    nesting = 0  # of brackets
    for number, (line, bare) in enumerate(lines_with_code(text), 1):
        step = None if nesting else _STEP.match(bare)
        if step or (block is not root and not nesting and _SECTION.match(bare)):
            above: list[str] = []
            while block.lines and block.lines[-1].lstrip().startswith("#"):
                above.insert(0, block.lines.pop())
            loose = [] if block is root else _pop_loose_comments(block)
            if step:
                block = Block(above, start=number, loose=loose)
                del chain[step[1].count(".") + 1 :]
                chain[-1].steps.append(block)
                chain.append(block)
            else:
                block = root
                root.lines += [*loose, *above]
        block.lines.append(line)
        nesting = max(nesting + bare.count("[") - bare.count("]"), 0)
    if block is not root:
        root.loose = _pop_loose_comments(block)
    return root


def _pop_loose_comments(block: Block) -> list[str]:
    """Remove and return the comments at a block's end that a blank line parts from its keys."""
    start = len(block.lines)
    while start and block.lines[start - 1].lstrip()[:1] in ("", "#"):
        start -= 1
    while start < len(block.lines) and block.lines[start].strip():
        start += 1
    block.lines, loose = block.lines[:start], block.lines[start:]
    return loose if any(map(str.strip, loose)) else []


@lru_cache(1)
def _split_cached(text: str) -> Block:
    """Return shared blocks, which must not be changed. An outline asks about every step of one text."""
    return split_blocks(text)


def block_at(text: str, path: KeyPath) -> Block:
    """Return a step's block, which must not be changed; an empty one if the step is written on one line."""
    block, rest = _split_cached(text).descend(path)
    return Block() if rest else block


def comment_above(text: str, path: KeyPath) -> str:
    return " ".join(line.strip().lstrip("# ") for line in block_at(text, path).comments)


def follow_step(old: str, new: str, path: KeyPath) -> KeyPath | None:
    """Return the path that a step of one text has in another, as after an undo; None if it is gone."""
    root = split_blocks(old)
    block, rest = root.descend(path)
    if block is root:
        return path
    olds, news = list(root.walk()), list(split_blocks(new).walk())
    index = [each for _, each in olds].index(block)
    before, after = (
        ["\n".join([*each.comments, *each.lines[1:]]).strip() for _, each in steps] for steps in (olds, news)
    )
    matches = SequenceMatcher(None, before, after, autojunk=False).get_matching_blocks()
    kept = {start + n: new_start + n for start, new_start, size in matches for n in range(size)}
    others = [n for n in range(len(news)) if n not in kept.values()]
    moved = [n for n in others if after[n] == before[index]]
    changed = [n for n in others if after[n] not in before or len(olds) == len(news)]
    found = [kept[index]] if index in kept else moved or sorted(changed, key=lambda n: abs(n - index))
    return [*news[found[0]][0], *rest] if found else None


def find_line(text: str, path: KeyPath) -> int:
    """Return the number of the line that holds a step, or a key of it or of [params]."""
    block, path = _split_cached(text).descend(path)
    if not path:
        return block.start
    key = path[-1] if path[0] == "params" else path[0]
    keys = [canonical(line.partition("=")[0]) if "=" in line else None for line in block.lines]
    return block.start + (keys.index(str(key)) if key in keys else 0)


def find_error_line(text: str, message: str) -> int:
    """Return the number of the line that an error's message points to."""
    if found := re.match(r"line (\d+)", message):
        return int(found[1])
    if message.startswith("crop: "):
        lines = (bare for _, bare in lines_with_code(text))
        return next((n for n, bare in enumerate(lines, 1) if re.match(r"(?i)\s*\[\s*crop\b", bare)), 1)
    path: list[str | int] = []
    while found := re.match(r"step (\d+)(?: \(([^)]*)\))?: (?:step: )?", message):
        path, message = [*path, "step", int(found[1]) - 1], message[found.end() :]
    if found := re.match(r"parameter ([\w-]+): ", message):
        return find_line(text, ["params", found[1]])
    found = re.match(r"unknown key '([^']*)'|([\w-]+): |unknown (step) ", message)
    return find_line(text, [*path, found[1] or found[2] or "op"] if found else path)
