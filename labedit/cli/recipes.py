"""labedit recipes, steps and check"""

import json
import textwrap
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import labedit
from labedit.cli import options as shared
from labedit.cli.output import print_err, print_table
from labedit.errors import escape_unprintable

if TYPE_CHECKING:
    from labedit.params.declaration import Declared, Param

_EXPLAIN_HELP = "Also say whether the kernel or NumPy renders this photo, and why."


def recipes(
    name: Annotated[
        str | None, Argument(metavar="NAME", autocompletion=shared.complete_recipe, help="Print this recipe.")
    ] = None,
) -> None:
    """List the recipes that can be called by name, or print one.

    Examples:
      labedit recipes
      labedit recipes canyon > my-look.toml
    """
    from labedit.encodings import decode
    from labedit.library import find_recipe, user_folder

    if name:
        recipe, path = labedit.Recipe.load(name), find_recipe(name)
        text = decode(path.read_bytes()) if path.suffix.lower() == ".toml" else recipe.to_toml()
        return print(*(escape_unprintable(line.expandtabs()) for line in text.splitlines()), sep="\n")
    rows = []
    for entry in labedit.list_recipes():
        if entry.recipe:
            params = f" ({', '.join(entry.recipe.params)})" if entry.recipe.params else ""
            rows.append((entry.name, entry.recipe.description + params))
        else:
            rows.append((entry.name, f"BROKEN: {entry.error}"))
    print_table(rows, left=(0, 1))
    print_err(f"Your own recipes in {user_folder()} are listed here too.")


def steps(
    name: Annotated[str | None, Argument(metavar="NAME", help='Explain this step, "mask" or "crop".')] = None,
    schema: Annotated[bool, Option(help="Print the JSON Schema of a recipe, for editors.")] = False,
) -> None:
    """List the steps that a recipe can use, or explain one.

    Examples:
      labedit steps
      labedit steps curve
      labedit steps mask
      labedit steps crop
    """
    from labedit.masks import Mask
    from labedit.recipe.reference import common_params, json_schema
    from labedit.steps.registry import find_step, known_steps

    if schema:
        print(json.dumps(json_schema(), indent=1))
    elif name is None:
        print_table([(op, kind.summary()) for op, kind in known_steps().items()], left=(0, 1))
        print_err("Every step also takes opacity, mask and keep. See: labedit steps NAME, mask or crop")
    elif name.lower() in ("mask", "masks"):
        for key, kind in Mask.kinds.items():
            _explain(key, kind, kind.own_params())
            print()
        print("Every mask also takes:")
        _print_params(common_params(Mask))
    elif name.lower() == "crop":
        _explain("crop", labedit.Crop, labedit.Crop.params)
    else:
        step = find_step(name)
        _explain(step.op, step, step.params)


def _explain(title: str, kind: type["Declared"], params: dict[str, "Param[Any, Any]"]) -> None:
    from labedit.recipe.reference import prose_and_example

    prose, example = prose_and_example(kind)
    paragraphs = [textwrap.fill(paragraph, 100) for paragraph in f"{title}: {prose}".split("\n\n")]
    print(*paragraphs, textwrap.indent(example, "    "), sep="\n\n", end="\n\n")
    _print_params(params)


def _print_params(params: dict[str, "Param[Any, Any]"]) -> None:
    from labedit.recipe.reference import param_rows

    for key, default, meaning, values in param_rows(params):
        note = {"required": "Required", "-": "Optional"}.get(default, f"Default {default}")
        text = f"{meaning}. {note}; {values}."
        print(textwrap.fill(text, 100, initial_indent=f"  {key:13}", subsequent_indent=" " * 15))


def check(
    recipe: shared.RecipeName,
    settings: shared.Settings = None,
    explain: Annotated[str | None, Option(metavar="PHOTO", help=_EXPLAIN_HELP)] = None,
) -> None:
    """Check a recipe without running it.

    Example:
      labedit check my-look.toml --set strength=2
    """
    loaded = shared.load_recipe(recipe, settings)
    backend = loaded.explain(explain) if explain else None
    print_err(*loaded.notices)
    for name, param in loaded.params.items():
        if param.serves is None:
            print_err(f'{recipe}: no step uses the parameter {name}; refer to it as "${name}"')
    parts = [*(step.op for step in loaded.steps), *(["crop"] if loaded.crop else [])]
    print(escape_unprintable(f"{recipe}: ok: {', '.join(parts) or 'no steps'}"))
    rows = [(name, f"= {each.default}", each.describe(), each.help) for name, each in loaded.params.items()]
    print_table(rows, left=range(4), indent="  ")
    if backend:
        print(escape_unprintable(f"On {explain}, it {backend}."))
