"""The page's requests for things to choose from: the files that a step can name, and the frames of a stack."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from labedit.editing import views
from labedit.editing.drafts import Draft
from labedit.editing.edits import Edit, set_value
from labedit.errors import LabeditError, RecipeError
from labedit.files.inputs import PICTURE_SUFFIXES
from labedit.params.declaration import FileKind
from labedit.photo.loading import picture_size
from labedit.recipe.recipe import Recipe
from labedit.web.protocol import Answer, WithPixels
from labedit.web.scheduling import Scheduler
from labedit.web.workspace import Workspace, as_written

_CHOICE_SIDE = 260
_TABLE_SUFFIXES = (".cube", ".3dl", ".vlt", ".acv", ".crv", ".settings", ".txt", "")
_HALD_SUFFIXES = (".png", ".tif", ".tiff")


class ChoiceRequests:
    def __init__(self, workspace: Workspace, scheduler: Scheduler) -> None:
        self._workspace, self._scheduler = workspace, scheduler

    def files(self, draft: Draft, photo: str, kind: FileKind) -> Answer:
        """List the files of a kind, each with its label and what a recipe would write for it."""
        if kind == "frame":
            with self._scheduler.open(photo, draft.stack) as session:
                names = session.burst.frame_names() if draft.stack and session.burst else []
            return {"files": [{"label": name, "value": name} for name in names]}
        found = self._recipes() if kind == "recipe" else self._files(kind)
        return {"files": [{"label": name, "value": as_written(path, draft.folder)} for name, path in found]}

    def choices(self, draft: Draft, photo: str, region: list[float]) -> WithPixels:
        """Show how each frame of the stack has a region, or the surroundings of a place."""
        from labedit.editing.bursts import region_at

        with self._scheduler.open(photo, draft.recipe.stack) as session:
            if not (draft.stack and session.burst):
                raise RecipeError("only a stack can be mended; press Stack first")
            stacked: Any = session.photo
            region = region if len(region) == 4 else region_at(stacked, *region)
            found = list(session.burst.frame_choices(region, _CHOICE_SIDE))
        takes = draft.first_table().get("take", [])
        takes = takes if isinstance(takes, list) else [takes]

        def edits(take: Any) -> list[Edit]:
            return [set_value(["step", 0, "take"], [*takes, take])]

        choices = [
            {"name": name, "width": each.width, "height": each.height, "edits": edits(take)}
            for name, each, take in found
        ]
        return {"choices": choices}, [views.to_rgba(each) for _, each, _ in found]

    def _recipes(self) -> Iterator[tuple[str, Path]]:
        for name, path in self._workspace.recipes().items():
            with suppress(LabeditError):
                if not Recipe.load(path).stack:
                    yield name, path

    def _files(self, kind: FileKind) -> Iterator[tuple[str, Path]]:
        suffixes = _TABLE_SUFFIXES + _HALD_SUFFIXES if kind == "preset" else PICTURE_SUFFIXES
        for name, path in self._workspace.files(*suffixes).items():
            with suppress(LabeditError):
                if path.is_file() and (kind != "preset" or _is_preset(path)):
                    yield name, path


def _is_preset(path: Path) -> bool:
    from labedit.presets import is_preset

    if path.suffix.lower() in _HALD_SUFFIXES:  # its size rules out most photos, without decoding them
        width, height = picture_size(path)
        if width != height or round(math.cbrt(width)) ** 3 != width:
            return False
    return is_preset(path)
