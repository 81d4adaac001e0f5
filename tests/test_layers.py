"""Each part of labedit imports only those above it, and none of their private names."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "labedit"
TABLE = (SOURCE.parent / "docs/architecture.md").read_text(encoding="utf-8").partition("\n## ")[0]
# The architecture page's table is the rule. Parts that share a row do not import one another.
ROWS = [re.findall(r"`(\w+)`", row) for row in re.findall(r"^\| (`.*?) \|", TABLE, re.MULTILINE)]
RANKS = {part: rank for rank, row in enumerate(ROWS) for part in row}
FILES = {path: path.relative_to(SOURCE).parts[0].removesuffix(".py") for path in sorted(SOURCE.rglob("*.py"))}
FILES = {path: part for path, part in FILES.items() if not part.startswith("__")}


def imports(text, package="labedit"):
    """Each dotted name imported, at any depth, even through import_module."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.split(".")[: len(package.split(".")) + 1 - node.level] if node.level else []
            yield from (".".join([*above, *filter(None, [node.module]), alias.name]) for alias in node.names)
        elif isinstance(node, ast.Call) and "import_module" in ast.unparse(node):
            yield from re.findall(r"labedit\b(?:\.\w+)*", ast.unparse(node))


def faults(part, text, package="labedit"):
    for name in imports(text, package):
        top, other, *rest = [*name.split("."), ""]
        if top != "labedit" or other == part:
            continue
        # The package's own public names lie just above the fronts.
        if RANKS.get(other, RANKS["cli"] - 0.5) >= RANKS[part] or any(each.startswith("_") for each in rest):
            yield name


def test_every_part_has_its_place():
    assert set(FILES.values()) == set(RANKS)


def test_imports_point_one_way():
    found = {
        (str(path.relative_to(SOURCE)), name)
        for path, part in FILES.items()
        for name in faults(
            part, path.read_text(encoding="utf-8"), ".".join(path.relative_to(SOURCE.parent).parts[:-1])
        )
    }
    assert found == set()


def test_no_files_import_each_other_in_a_circle():
    modules = {
        ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in FILES
    }

    def module_of(name):
        return name if name in modules or "." not in name else module_of(name.rpartition(".")[0])

    graph = {}
    for name, path in modules.items():
        # A module that is chosen at run time is named only by its package, which would pass for an import of that.
        text = path.read_text(encoding="utf-8").replace("import_module", "chosen")
        graph[name] = set(map(module_of, imports(text, name))) & set(modules) - {name}
    assert graph["labedit.photo.photo"] >= {"labedit.photo.writing"}  # an import inside a method counts
    TopologicalSorter(graph).prepare()  # its error names the circle


@pytest.mark.parametrize(
    "text",
    [
        "def late():\n    from labedit.recipe.recipe import Recipe",
        "if TYPE_CHECKING:\n    import labedit.stacking",
        "from labedit import Recipe",
        "import labedit",
        "from ..tools import batches",
        "import_module(f'labedit.tools.{name}')",
        "from labedit.engine.scene import _SMALL",
    ],
)
def test_a_wrong_import_would_be_caught(text):
    assert list(faults("steps", text, "labedit.steps"))


def test_no_part_uses_anothers_private_attributes():
    used, defined = set(), set()
    for path, part in FILES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute):
                (defined if isinstance(node.ctx, ast.Store) else used).add((part, node.attr))
            elif isinstance(node, ast.FunctionDef):
                defined.add((part, node.name))
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined.add((part, node.id))
    ours = {name for _, name in defined if re.match("_[a-zA-Z]", name)}
    assert {(part, name) for part, name in used - defined if name in ours} == set()
