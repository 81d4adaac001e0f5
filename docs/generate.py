"""Write the generated docs: the reference, the JSON Schema, the gallery and the README's pictures."""

import json
from pathlib import Path

import labedit
from labedit.library import SHIPPED, recipes_in
from labedit.masks import Mask
from labedit.masks.named import READY_MADE
from labedit.params.declaration import Declared, Param
from labedit.recipe.reference import common_params, json_schema, prose_and_example, rows
from labedit.steps import Step
from labedit.steps.base import known_steps
from labedit.tools.previews import previewer_of
from labedit.tools.previews.panels import after
from labedit.tools.previews.sheet import Panel, sheet

DOCS = Path(__file__).parent
SAMPLES = DOCS.parent / "sample_images"
MADE = "<!-- Made by `make docs`; change the source, not this page. -->"


def table(params: dict[str, Param]) -> str:
    lines = [
        f"| `{key}` | {default if default in ('required', '-') else f'`{default}`'} | {meaning} | {values} |"
        for key, default, meaning, values in rows(params)
    ]
    return "\n".join(["| Key | Default | Meaning | Values |", "|---|---|---|---|", *lines])


def section(name: str, kind: type[Declared], module: str) -> list[str]:
    prose, example = prose_and_example(kind)
    python = f"In Python: `labedit.{module}.{kind.__name__}`."
    return [f"### {name}", prose, f"```toml\n{example}\n```", table(kind.own_params()), python]


def reference() -> str:
    steps = known_steps()
    ready_made = [
        f"| `{name}` | {', '.join(f'{channel} {corners}' for channel, corners in tests.items())} |"
        for name, tests in READY_MADE.items()
    ]
    parts = [
        "# Steps and masks",
        MADE,
        "[Recipe files](recipes.md) explains channels and units. `labedit steps NAME` prints the same as this page.",
        "## Steps",
        " · ".join(f"[{op}](#{op})" for op in steps),
        "Every step takes these, and gives input + opacity x mask x (effect - input):",
        table(common_params(Step)),
        *(part for op, kind in steps.items() for part in section(op, kind, "steps")),
        "## Masks",
        "A mask's kind is told by one key. Every mask also takes these:",
        table(common_params(Mask)),
        *(part for key, kind in Mask.kinds.items() for part in section(key, kind, "masks")),
        "### The ready-made masks",
        "\n".join(["| Name | Blend If ranges, all of which must hold |", "|---|---|", *ready_made]),
    ]
    return "\n\n".join(parts) + "\n"


def gallery() -> str:
    parts = [
        "# Gallery",
        MADE,
        "Every shipped recipe at its defaults. They are after Dan Margulis, and do not match Photoshop or his "
        "actions exactly.\n`labedit recipes NAME` prints one, with comments that say how it works. "
        "Judge sharpening, noise and moire\non your own photos at 100%; they barely show at this size.",
        "![The originals](images/gallery/originals.jpg)",
    ]
    for name, path in recipes_in(SHIPPED).items():
        recipe = labedit.Recipe.load(path)
        params = [f"- `{key}` ({each.default}): {each.help}" for key, each in recipe.params.items()]
        picture = "median-vs-consensus.jpg" if name == "decrowd" else f"gallery/{name}.jpg"
        parts += [
            f"## [{name}](../recipes/{path.name})",
            f"{recipe.description}.",
            f"![{name}](images/{picture})",
        ]
        parts += ["\n".join(params)] if params else []
    return "\n\n".join(parts) + "\n"


def pages() -> dict[str, str]:
    schema = json.dumps(json_schema(), separators=(",", ":")) + "\n"
    return {"reference.md": reference(), "gallery.md": gallery(), "recipe.schema.json": schema}


def pictures() -> None:
    previewers = [previewer_of(path, 240).look((240, 240)) for path in sorted(SAMPLES.glob("*.jpg"))]
    recipes = {
        name: labedit.Recipe.load(path) for name, path in recipes_in(SHIPPED).items() if name != "decrowd"
    }
    for name, recipe in (recipes | {"originals": labedit.Recipe()}).items():
        panels = [after(previewer, {"": recipe})[0] for previewer in previewers]
        sheet(panels, len(panels)).save(
            DOCS / f"images/gallery/{name}.jpg", quality=78, strip=True, force=True
        )
    cat = previewer_of(SAMPLES / "cat.jpg", None)
    panels = after(cat, {"Before": labedit.Recipe()} | {name: recipes[name] for name in ("canyon", "flip-a")})
    sheet(panels, 3).save(DOCS / "images/before-after.jpg", quality=85, strip=True, force=True)
    burst = sorted((SAMPLES / "burst").glob("*.jpg"))
    stacks = {"One of the frames": labedit.open(burst[len(burst) // 2])} | {
        label: labedit.stack(burst, method=method, crop=False)
        for label, method in (("Their median, aligned", "median"), ("labedit stack", "consensus"))
    }
    panels = [Panel(label, labedit.Recipe().apply(photo, profile="srgb")) for label, photo in stacks.items()]
    sheet(panels, 3).save(DOCS / "images/median-vs-consensus.jpg", quality=85, strip=True, force=True)


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding="utf-8")
    pictures()
