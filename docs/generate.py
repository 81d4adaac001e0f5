"""Write the generated docs: the reference, the JSON Schema, the gallery and the README's pictures."""

import json
from functools import partial
from pathlib import Path

import numpy as np

import labedit
from labedit.library import SHIPPED_FOLDER, recipes_in
from labedit.masks import Mask
from labedit.masks.named import READY_MADE
from labedit.params.declaration import Declared, Param
from labedit.photo.downsampling import downsample
from labedit.recipe.reference import common_params, json_schema, param_rows, prose_and_example
from labedit.steps import Step
from labedit.steps.registry import known_steps
from labedit.tools.previews.panels import result_panels
from labedit.tools.previews.previewer import Previewer
from labedit.tools.previews.sheet import Panel, sheet
from sample_images import faults

DOCS = Path(__file__).parent
SAMPLES = DOCS.parent / "sample_images"
MADE = "<!-- Made by `make docs`; change the source, not this page. -->"

# For each recipe: a sample, the fault to give it, and what that is called.
EXAMPLES = {
    "auto": ("gallery/osprey", faults.dull, "underexposure"),
    "bigger-hammer": ("gallery/colosseum", None, None),
    "black-and-white": ("gallery/colosseum", None, None),
    "brighten-greens": ("gallery/tea", None, None),
    "canyon": ("gallery/otters", faults.drab, "drabness"),
    "change-color": ("coffee", None, None),
    "color-boost": ("gallery/osprey", faults.drab, "drabness"),
    "deepen-sky": ("gallery/colosseum", None, None),
    "dehaze": ("gallery/tea", faults.hazy, "extra haze"),
    "denoise-color": ("astronaut", faults.noisy, "noise"),
    "false-profile": ("gallery/rooftops", None, None),
    "flip-a": ("gallery/osprey", None, None),
    "hiraloam": ("gallery/osprey", None, None),
    "man-from-mars": ("gallery/tea", None, None),
    "modern-man-from-mars": ("cat", None, None),
    "negative": ("gallery/osprey", faults.on_film, "film"),
    "picture-postcard": ("rocket", None, None),
    "portrait": ("astronaut", None, None),
    "remove-cast": ("astronaut", partial(faults.lit, gains=np.array([1, 0.72, 0.38])), "cast"),
    "remove-moire": ("gallery/otters", partial(faults.with_moire, period=6), "moire"),
    "restore": ("gallery/colosseum", faults.faded, "fading"),
    "sharpen": ("cat", faults.soft, "softness"),
    "underwater": ("gallery/otters", faults.submerged, "water"),
}


def table(params: dict[str, Param]) -> str:
    lines = [
        f"| `{key}` | {default if default in ('required', '-') else f'`{default}`'} | {meaning} | {values} |"
        for key, default, meaning, values in param_rows(params)
    ]
    return "\n".join(["| Key | Default | Meaning | Values |", "|---|---|---|---|", *lines])


def section(name: str, kind: type[Declared], module: str) -> list[str]:
    prose, example = prose_and_example(kind)
    python = f"In Python: `{module}.{kind.__name__}`."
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
        *(part for op, kind in steps.items() for part in section(op, kind, "labedit.steps")),
        "## Masks",
        "A mask's kind is told by one key. Every mask also takes these:",
        table(common_params(Mask)),
        *(part for key, kind in Mask.kinds.items() for part in section(key, kind, "labedit.masks")),
        "### The ready-made masks",
        "\n".join(["| Name | Blend If ranges, all of which must hold |", "|---|---|", *ready_made]),
        "## The crop",
        *section("crop", labedit.Crop, "labedit"),
    ]
    return "\n\n".join(parts) + "\n"


def gallery() -> str:
    parts = [
        "# Gallery",
        MADE,
        "Every shipped recipe at its defaults, on a photo that needs it. They are after Dan Margulis, and do not match "
        "Photoshop\nor his actions exactly. `labedit recipes NAME` prints one, with comments that say how it works.",
    ]
    for name, path in recipes_in(SHIPPED_FOLDER).items():
        recipe = labedit.Recipe.load(path)
        params = [f"- `{key}` ({each.default}): {each.help}" for key, each in recipe.params.items()]
        fault = EXAMPLES[name][2] if name in EXAMPLES else None
        picture = "median-vs-consensus.jpg" if name == "decrowd" else f"gallery/{name}.jpg"
        parts += [
            f"## [{name}](../recipes/{path.name})",
            f"{recipe.description}." + (f" The {fault} here is simulated." if fault else ""),
            f"![{name}](images/{picture})",
        ]
        parts += ["\n".join(params)] if params else []
    return "\n\n".join(parts) + "\n"


def pages() -> dict[str, str]:
    schema = json.dumps(json_schema(), separators=(",", ":")) + "\n"
    return {"reference.md": reference(), "gallery.md": gallery(), "recipe.schema.json": schema}


def in_need(name: str) -> labedit.Photo:
    """A sample photo that needs this recipe, if need be given its fault."""
    sample, fault, _ = EXAMPLES[name]
    photo = downsample(labedit.Recipe().apply(SAMPLES / f"{sample}.jpg", profile="srgb"), 450)
    return labedit.Photo((255 * fault(photo.pixels / 255)).round().astype(np.uint8)) if fault else photo


def pictures() -> None:
    def draw(path: str, photo: labedit.Photo, name: str) -> None:
        panels = result_panels(
            Previewer(photo), {"Before": labedit.Recipe(), name: labedit.Recipe.load(name)}
        )
        sheet(panels, 2).save(DOCS / "images" / path, quality=80, strip=True, force=True)

    for name in EXAMPLES:
        draw(f"gallery/{name}.jpg", in_need(name), name)
    draw("before-after.jpg", downsample(labedit.open(SAMPLES / "gallery/dull.jpg"), 600), "auto")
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
