"""What the page may ask. Each public method is a request, and gives an answer, with any pixels."""

import os
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from labedit.color.cie import Array
from labedit.editing import curves, views
from labedit.editing.documents import Edit, KeyPath, apply_edits
from labedit.editing.drafts import Draft
from labedit.editing.initial_values import new_step
from labedit.encodings import decode
from labedit.errors import InputError, LabeditError, RecipeError
from labedit.files.atomic import write_all
from labedit.files.formats import nearest_writable
from labedit.files.options import OutputOptions
from labedit.library import SHIPPED, user_folder
from labedit.params.channels import find_channels
from labedit.params.declaration import canonical_keys
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.recipe.text import parse
from labedit.steps.base import known_steps
from labedit.tools.analysis.samples import Sample, correcting_step, judged
from labedit.tools.output import finish
from labedit.tools.previews import panels
from labedit.tools.previews.previewer import Previewer
from labedit.web.darkroom import Darkroom, is_clip
from labedit.web.exporting import AlreadyExists, Export
from labedit.web.workspace import Workspace

Answer = dict[str, Any]
WithPixels = tuple[Answer, Sequence[Array]]

_EMPTY = "format = 1\n"
_LARGEST_VIEW = 8192
_CHOICE_SIDE = 260


class Requests:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._darkroom = workspace, Darkroom(workspace)
        self._export: Export | None = None

    def prepare(self) -> None:
        """Read the first photo while the browser starts."""
        with suppress(LabeditError), self._darkroom.turn():
            self._darkroom.previewer(self._workspace.first or self._workspace.photos()[0], Recipe())
        import_module("cv2")

    def start(self) -> Answer:
        workspace, steps = self._workspace, known_steps()
        names, starting = workspace.photos(), workspace.recipe
        is_own = starting is not None and starting.suffix.lower() == ".toml" and starting.parent != SHIPPED
        return {
            "folder": str(workspace.folder),
            "recipeFolder": str(user_folder()),
            "photos": [
                {"name": name, "isClip": is_clip(name), "result": _result_name(name)} for name in names
            ],
            "first": workspace.first or names[0],
            "draft": self._text_of(starting)
            if starting
            else {"text": _EMPTY, "folder": str(workspace.folder)},
            "file": str(starting) if is_own else None,
            "steps": [{"summary": kind.summary(), "table": new_step(kind)} for kind in steps.values()],
        }

    def edit(self, draft: Draft, edits: Sequence[Edit], opened: KeyPath | None) -> Answer:
        return (Draft(apply_edits(draft.text, edits), draft.folder) if edits else draft).outline(opened)

    def recipes(self) -> Answer:
        """Those that can start an edit. A broken one stays, so that choosing it shows what is wrong."""
        listed = []
        for name, path in self._workspace.recipes().items():
            try:
                if not (recipe := Recipe.load(path)).stack or path.parent != SHIPPED:
                    listed.append({"name": name, "about": recipe.description})
            except LabeditError as error:
                listed.append({"name": name, "about": str(error)})
        return {"recipes": listed}

    def open_recipe(self, name: str) -> Answer:
        path = self._workspace.recipes()[name]
        is_shipped = path.parent == SHIPPED
        return self._text_of(path) | {
            "usedAs": name if is_shipped else path.as_posix(),
            "file": None if is_shipped else str(path),
        }

    def suggest(self, draft: Draft, photo: str) -> Answer:
        with self._darkroom.turn():
            stack = _stack_of(draft)
            picture = self._darkroom.previewer(photo, stack).photo
        measured = Recipe.load("auto").measured_on(picture).to_toml()
        opening = (
            [{"do": "insert", "path": [], "at": 0, "value": _opening_table(draft)}] if stack.stack else []
        )
        return {"text": apply_edits(measured, opening), "folder": str(draft.folder)}

    def picture(
        self,
        draft: Draft,
        photo: str,
        room: list[int],
        center: list[float] | None,
        view: str,
        step: KeyPath | None,
        is_before: bool,
    ) -> WithPixels:
        recipe = draft.recipe
        with self._darkroom.turn(f"picture {is_before}"):
            previewer = self._darkroom.previewer(photo, recipe)
            previewer.set_view([min(max(int(side), 1), _LARGEST_VIEW) for side in room], center)
            source, caption = previewer.photo, ""
            if is_before or view in ("color", *views.CHANNELS):
                shown = views.render_view(
                    previewer, Recipe() if is_before else recipe, view if view in views.CHANNELS else None
                )
            elif view == "mask" and step:
                shown = panels.mask_of(previewer, *draft.around(step))
            elif view == "impossible":
                caption, shown = panels.outside_gamut(previewer, recipe, None)
            else:
                shown = views.render_view(previewer, recipe)
                if view == "doubt" and (doubt := getattr(source, "doubt_map", None)):
                    weights = Previewer(doubt).set_view(room, center)
                    shown = views.overlay_red(
                        shown, Photo(weights.canvas.photo.pixels[weights.canvas.window])
                    )
            about = {"caption": caption, "notices": source.notices, "size": [source.width, source.height]}
            return views.describe_window(previewer) | about, [views.to_rgba(shown)]

    def thumbnail(
        self, photo: str, side: int, draft: Draft | None = None, name: str | None = None
    ) -> WithPixels:
        """A photo under the draft; or what the draft works on, under a named recipe."""
        recipe = Recipe.load(self._workspace.recipes()[name]) if name else draft.recipe if draft else Recipe()
        if name and draft and _stack_of(draft).stack:
            with self._darkroom.turn():
                whole = self._darkroom.previewer(photo, draft.recipe)
            previewer = whole.proxy(side)
        else:
            previewer = self._darkroom.small(photo).set_view([side, side])
        return views.describe_window(previewer), [views.to_rgba(views.render_view(previewer, recipe))]

    def sample(
        self, draft: Draft, photo: str, places: list[list[float]], subjects: list[str | None], kind: str
    ) -> Answer:
        """The colours before and after at each place, judged if it has a subject; and a step to correct them."""
        with self._darkroom.turn(f"sample {kind}"):
            previewer = self._darkroom.previewer(photo, draft.recipe)
            before, after = (views.lab_at(previewer, each, places) for each in (Recipe(), draft.recipe))
        samples = [
            judged(Sample(0, 0, {"lab": lab}), subject) if subject else None
            for lab, subject in zip(after, subjects, strict=True)
        ]
        step = correcting_step([each for each in samples if each])
        readings = [
            {
                "before": views.describe_color(old),
                "after": views.describe_color(new),
                "fault": sample and sample.fault,
            }
            for old, new, sample in zip(before, after, samples, strict=True)
        ]
        return {
            "readings": readings,
            "correction": step and {"op": step.op, "samples": [each.table() for each in step.samples]},
        }

    def pick(
        self, draft: Draft, photo: str, place: list[float], step: KeyPath | None, channels: list[str]
    ) -> Answer:
        """The colour at a place as a step receives it, and its value in some channels."""
        earlier = Recipe(draft.around(step)[0] if step else [])
        with self._darkroom.turn():
            previewer = self._darkroom.previewer(photo, draft.recipe)
            (lab,) = views.lab_at(previewer, earlier, [place])
        return views.describe_color(lab) | {
            "values": [views.channel_value(find_channels(each), lab, previewer.photo) for each in channels]
        }

    def histogram(self, draft: Draft, photo: str, step: KeyPath, channels: list[str]) -> Answer:
        with self._darkroom.turn():
            previewer = self._darkroom.previewer(photo, draft.recipe)
            if previewer.canvas.photo is previewer.photo:  # a small copy shows the same, and is quick
                previewer = previewer.proxy(600, roughly=False)
            return curves.histogram(
                previewer.canvas.plan(Recipe(draft.around(step)[0])), find_channels(channels)
            )

    def choices(self, draft: Draft, photo: str, region: list[float]) -> WithPixels:
        """How each frame of the stack shows a region, or what is round a place."""
        from labedit.editing.bursts import region_at

        with self._darkroom.turn():
            stacked: Any = self._darkroom.previewer(photo, draft.recipe).photo
            if not (draft.recipe.stack and self._darkroom.bench):
                raise RecipeError("only a stack can be mended; press Stack first")
            found = list(
                self._darkroom.bench.choices(
                    region if len(region) == 4 else region_at(stacked, *region), _CHOICE_SIDE
                )
            )
        taken = _opening_table(draft).get("take", [])
        taken = taken if isinstance(taken, list) else [taken]
        choices = [
            {"name": name, "width": each.width, "height": each.height, "take": [*taken, take]}
            for name, each, take in found
        ]
        return {"choices": choices}, [views.to_rgba(each) for _, each, _ in found]

    def save(self, draft: Draft, path: str, known: str | None, replace: bool) -> Answer:
        """`known` is what the page last read from that file or wrote to it, which may be replaced without asking."""
        target = self._workspace.check_writable(
            self._workspace.folder / (path if path.lower().endswith(".toml") else f"{path}.toml"),
            is_recipe=True,
        )
        recipe = draft.recipe
        try:
            is_same = Recipe.from_toml(draft.text, target.parent) == recipe
        except LabeditError:
            is_same = False
        if not is_same:
            raise RecipeError(f"it names files by their paths from {draft.folder}; save it there")
        if target.is_file() and not replace and _read_text(target) != known:
            raise AlreadyExists(
                f"{target.name} exists already."
                if known is None
                else f"{target.name} has been changed by another program."
            )
        write_all({target: draft.text.encode}, force=target.is_file())
        return {"file": str(target)}

    def export(
        self, draft: Draft, photo: str, is_all: bool, path: str, existing: str | None, options: Answer
    ) -> Answer:
        workspace, recipe = self._workspace, draft.recipe
        options = {key: options.get(key) or None for key in ("format", "size", "quality")}
        target = workspace.check_writable(workspace.folder / path)
        if self._export and self._export.is_running:
            raise InputError("an export is still running; wait for it, or stop it")
        if recipe.stack:
            workspace.protect_originals([target], [])
            if target.exists() and existing != "replace":
                raise AlreadyExists(f"{target.name} exists already.")
            with self._darkroom.turn():
                stacked = self._darkroom.previewer(photo, recipe).photo
            notices = finish(recipe, stacked, target, OutputOptions(force=bool(existing), **options))
            workspace.add_result(target)
            return {"isRunning": False, "total": 1, "done": 1, "skipped": 0, "failed": 0, "lines": notices}
        names = [name for name in workspace.photos() if not is_clip(name)] if is_all else [photo]
        output = str(target) + os.sep * is_all
        self._export = Export(workspace, recipe, [*map(workspace.photo, names)], output, existing, options)
        return self._export.state()

    def progress(self, stop: bool = False) -> Answer:
        if stop and self._export:
            self._export.is_stopping = True
        return {"stack": self._darkroom.progress, "export": self._export and self._export.state()}

    def _text_of(self, path: Path) -> Answer:
        """A preset is given as the recipe that applies it."""
        folder = self._workspace.folder if path.parent == SHIPPED else path.parent
        text = _read_text(path) if path.suffix.lower() == ".toml" else Recipe.load(path).to_toml(folder)
        return {"text": text, "folder": str(folder)}


def _read_text(path: Path) -> str:
    return decode(path.read_bytes()).replace("\r\n", "\n")


def _result_name(name: str) -> str:
    return Path(name).stem + (".jpg" if is_clip(name) else nearest_writable(Path(name).suffix))


def _stack_of(draft: Draft) -> Recipe:
    """Its opening stack alone; nothing if it has none, or is wrong."""
    try:
        return Recipe([draft.recipe.stack] if draft.recipe.stack else [])
    except LabeditError:
        return Recipe()


def _opening_table(draft: Draft) -> Answer:
    return canonical_keys(parse(draft.text))["step"][0]
