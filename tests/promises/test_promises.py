"""What a release has made public keeps working. Add to the records here; never change or remove any."""

import dataclasses
import inspect
import json
import pkgutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer

import labedit
from labedit.cli import app
from labedit.color.spaces import SPACES
from labedit.files.options import Delivery
from labedit.library import SHIPPED_FOLDER, recipes_in
from labedit.params.declaration import REQUIRED
from labedit.params.kinds import Choice
from labedit.tools.analysis.inspection import Inspection
from labedit.tools.analysis.memory_colors import Found
from labedit.tools.analysis.samples import Sample
from labedit.tools.learning import LearningReport, PairReport
from tests.reference import picture
from tests.stacking.filming import filmed

HERE = Path(__file__).parent


def arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        default = "" if each.default is each.empty else f" = {each.default!r}"
        yield f"{name}: {'keyword' if each.kind is each.KEYWORD_ONLY else place} {each.name}{default}"


def declared(name, kind):
    places = {key: place for place, key in enumerate(kind.own_params())}
    for key, param in kind.params.items():
        default = "" if param.default is REQUIRED else f" = {json.dumps(param.default)}"
        yield f"{name}: {places.get(key, 'keyword')} {key}{default}"
        yield from (
            f"{name}: {key} may be {option}"
            for option in (param.options if isinstance(param, Choice) else ())
        )


def public_facts():
    """Everything public, a line for each thing that a program could rely on."""
    for name in labedit.__all__:
        yield f"labedit.{name}"
        if inspect.isfunction(getattr(labedit, name)):
            yield from arguments(name, getattr(labedit, name))
    yield from arguments("Recipe", labedit.Recipe)
    for owner in (labedit.Recipe, labedit.Photo):
        for name in dir(owner):
            if name[0] != "_" and inspect.isroutine(method := getattr(owner, name)):
                yield from arguments(f"{owner.__name__}.{name}", method)
    yield from (f"Recipe.{name}" for name in dir(labedit.Recipe()) if name[0] != "_")
    photo = labedit.Photo(picture())
    yield from (
        f"Photo.{name}" for name in dir(photo) if name[0] != "_" and name not in ("metadata", "sources")
    )
    for family, base in ((labedit.steps, "Step"), (labedit.masks, "Mask")):
        yield from declared(f"every {base}", getattr(family, base))
        for name in sorted(set(family.__all__) - {base}):
            kind = getattr(family, name)
            yield f"{family.__name__}.{name} {getattr(kind, 'op', '')}".strip()
            shared = set(declared(name, getattr(family, base)))
            yield from (fact for fact in declared(name, kind) if fact not in shared)
    yield from (f"delivery: keyword {name}" for name in Delivery.__annotations__)
    yield from declared("Crop", labedit.Crop)
    yield from (f"labedit.extend.{name}" for name in labedit.extend.__all__)
    group = typer.main.get_command(app)
    for name, command in group.commands.items():
        for each in command.get_params(
            typer.Context(command, typer.Context(group, **group.context_settings))
        ):
            flags = [*each.opts, *each.secondary_opts]
            yield from (f"labedit {name} {flag}" for flag in flags if flag[0] == "-")
            if each.name == "action":
                words = getattr(each.type, "choices", None) or inspect.getmodule(command.callback)._ACTIONS
                yield from (f"labedit {name} {word}" for word in words)
    for result in (LearningReport, PairReport, Inspection, Found, Sample):
        yield from (f"{result.__name__} has {each.name}" for each in dataclasses.fields(result))
    yield from (
        f"space {name}: {' '.join(axis.name for axis in space.axes)}" for name, space in SPACES.items()
    )
    for name, path in recipes_in(SHIPPED_FOLDER).items():
        yield f"recipe {name}"
        yield from (f"recipe {name}: {key}" for key in labedit.Recipe.load(path).params)


def test_nothing_public_has_gone_or_changed():
    assert set((HERE / "public.txt").read_text().splitlines()) - set(public_facts()) == set()


def test_what_a_release_let_a_program_reach_is_still_there():
    """These are where public objects are defined, which pickles name; and the members of the classes to extend."""
    for line in (HERE / "reachable.txt").read_text().splitlines():
        assert pkgutil.resolve_name(line) is not None


def test_all_that_is_public_is_on_record():
    assert set(public_facts()) - set((HERE / "public.txt").read_text().splitlines()) == set()


@pytest.mark.parametrize("path", sorted((HERE / "format1").glob("*.toml")), ids=lambda path: path.stem)
def test_a_format_1_recipe_opens_whole_and_runs(path):
    recipe = labedit.Recipe.load(path)
    assert tomllib.loads(recipe.to_toml(path.parent)) == tomllib.loads(path.read_text())
    result = recipe.apply([picture()] * 3).pixels if recipe.stack else recipe.apply(picture())
    assert result.shape == picture().shape
    assert (result != picture()).any()


def keys_in(value):
    """Each key of each table, with that table's `op` if it is a step."""
    if isinstance(value, dict):
        yield from ((value.get("op"), key) for key in value)
        value = list(value.values())
    for each in value if isinstance(value, list) else ():
        yield from keys_in(each)


def test_every_step_mask_and_key_is_in_a_stored_recipe():
    stored = set(keys_in([tomllib.loads(path.read_text()) for path in HERE.rglob("*.toml")]))
    steps = [getattr(labedit.steps, name) for name in labedit.steps.__all__ if name != "Step"]
    tables = [labedit.Crop, *(getattr(labedit.masks, name) for name in labedit.masks.__all__)]
    wanted = {(step.op, key) for step in steps for key in ("op", *step.own_params())}
    wanted |= {(None, key) for table in tables for key in table.params}
    assert {(op, key.rstrip("_").replace("_", "-")) for op, key in wanted} - stored == set()


@pytest.mark.parametrize("name", ["take", "span"])
def test_a_recipe_with_times_in_a_clip_opens_whole_and_runs(name, tmp_path):
    path = HERE / "format1" / "clips" / f"{name}.toml"
    recipe = labedit.Recipe.load(path)
    assert tomllib.loads(recipe.to_toml(path.parent)) == tomllib.loads(path.read_text())
    frames = [np.full((32, 32, 3), 20 * number, np.uint8) for number in range(10)]
    result = recipe.apply(filmed(tmp_path / "a.mp4", frames)).pixels
    assert result[16, 16] == pytest.approx([140] * 3, abs=4)


@pytest.mark.parametrize(("name", "size"), [("every-key", (63, 42)), ("auto", (117, 117))])
def test_a_recipe_with_a_crop_opens_whole_and_runs(name, size):
    path = HERE / "format1" / "crops" / f"{name}.toml"
    recipe = labedit.Recipe.load(path)
    assert tomllib.loads(recipe.to_toml()) == tomllib.loads(path.read_text())
    assert recipe.apply(picture()).shape[1::-1] == size


def test_the_shorthands_on_steps_still_work():
    frames = [picture(), picture() // 2, picture() // 2]
    median = labedit.steps.Stack("median", align=False, match=False).combine(frames)
    assert (median.pixels == picture() // 2).all()
    assert labedit.steps.Use("canyon", set={"strength": 2}).loaded == labedit.Recipe.load(
        "canyon", strength=2
    )
