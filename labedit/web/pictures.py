"""The page's requests for pictures and measurements of a photo."""

import tomllib
from contextlib import suppress
from functools import partial
from typing import Any, Literal

from labedit.color.cie import Array
from labedit.color.press import Press
from labedit.editing import cropping, readings, views
from labedit.editing.curves import Histograms
from labedit.editing.drafts import Draft
from labedit.editing.edits import KeyPath, split_at_step
from labedit.editing.models import missing_models, without_models
from labedit.editing.views import describe_color
from labedit.errors import InputError, RecipeError
from labedit.files.options import OutputOptions
from labedit.masks import Object
from labedit.models.catalog import MODELS, SAM
from labedit.models.download import fetch, is_intact
from labedit.params.channels import find_channels
from labedit.recipe.recipe import Recipe
from labedit.tools.analysis.corrections import correction_step
from labedit.tools.analysis.samples import Sample, judge_sample
from labedit.web.protocol import Answer, WithPixels
from labedit.web.scheduling import Scheduler
from labedit.web.workspace import PROFILE_SUFFIXES, Workspace

_MAX_VIEWPORT_SIDE = 8192
_HISTOGRAM_SIDE = 384


class PictureRequests:
    def __init__(self, workspace: Workspace, scheduler: Scheduler) -> None:
        self._workspace, self._scheduler = workspace, scheduler

    def picture(
        self,
        draft: Draft,
        photo: str,
        viewport: list[int],
        center: list[float] | None,
        view: views.View,
        step: KeyPath | None,
        is_before: bool,
        selection: dict[str, Any] | None = None,
        is_tinted: bool = False,
        framing: cropping.Mode | None = None,
        press: dict[str, str] | None = None,
        shows_clipping: bool = False,
    ) -> WithPixels:
        """Render a view. The tint of an object's places, `selection`, or of the step's mask, is a second picture.

        With `framing`, the picture is the one that the crop tool is used on. `press` is for the views that proof.
        """
        missing = missing_models(draft.recipe)
        if selection and not is_intact(SAM):
            missing.add(SAM)
        recipe = without_models(draft.recipe, missing)
        if (is_before and view not in views.CHANNELS) or (view == "mask" and not step):
            view = "color"
        with self._scheduler.open(photo, draft.recipe.stack, f"picture {is_before}") as session:
            source, crop = session.photo, recipe.crop and recipe.crop.resolve(session.cache)
            sides = [min(max(int(side), 1), _MAX_VIEWPORT_SIDE) for side in viewport]
            session.set_viewport(sides, center, cropping.shown_crop(crop, framing))
            tints = [session.tint(Object(**selection))] if selection and SAM not in missing else []
            if is_tinted and step and not tints:
                with suppress(RecipeError):  # the opened step has just been undone, or has a fault
                    tints = [session.mask_tint(recipe, step)]
            to_original = session.to_original
            if press and view in ("proof", "unprintable"):
                picture = session.proof(recipe, self._press(**press), view)
            else:
                picture = session.picture(Recipe() if is_before else recipe, view, step or ())
            is_whole = view == "color" and not (center or framing)
            counted = picture if is_whole or is_before else session.thumbnail(recipe, [_HISTOGRAM_SIDE] * 2)
        is_marked = shows_clipping and view == "color"
        size = source.width, source.height
        about = {
            "caption": picture.caption,
            "notices": source.notices,
            "advice": picture.advice,
            "missing": [{"name": each.name, "megabytes": round(each.size / 1e6)} for each in missing],
            "tones": readings.count_tones(counted.rgba),
            "hasTint": bool(tints),
            "size": size,
            "croppedSize": crop.geometry(size).size if crop else size,
            "toOriginal": to_original.tolist(),
            "framing": framing and cropping.Cropper(crop, size).describe(framing),
        }
        return {**picture.window, **about}, [
            readings.mark_clipping(picture.rgba) if is_marked else picture.rgba,
            *tints,
        ]

    def _press(self, profile: str, intent: str) -> Press:
        path = self._workspace.file(profile, *PROFILE_SUFFIXES)
        if not (press := OutputOptions(profile=path, intent=intent).press):
            raise RecipeError(f"{profile}: is not the profile of a press or printer; choose another")
        return press

    def download(self, name: str) -> Answer:
        """Download a model that a picture lacked. The session is not held, so that editing goes on."""
        fetch({model.name: model for model in MODELS}[name])
        return {}

    def thumbnail(self, draft: Draft, photo: str, side: int, name: str, is_added: bool = False) -> WithPixels:
        """Render a photo, or the draft's stack, under a look. With `is_added`, the look follows the draft's steps."""
        recipe = Recipe.load(self._workspace.look(name))
        if is_added:
            steps = [step for step in (*draft.recipe.bound_steps, *recipe.bound_steps) if step.op != "stack"]
            recipe = Recipe(steps, crop=recipe.crop, gamut=draft.recipe.gamut)
        recipe = recipe.with_crop(recipe.crop or draft.recipe.crop)
        if draft.stack:
            with self._scheduler.open(photo, draft.stack) as session:
                picture = session.thumbnail(recipe, [side, side])
        else:
            with self._scheduler.background() as session:
                picture = session.thumbnail(recipe, [side, side], self._workspace.photo(photo))
        return picture.window, [picture.rgba]

    def sample(
        self,
        draft: Draft,
        photo: str,
        places: list[list[float]],
        subjects: list[str | None],
        kind: Literal["pointer", "pins"] | None,
    ) -> Answer:
        """Return the colours before and after at each place, judged if it has a subject; and a step to correct them.

        Pins are read at full size, and the pointer among the pixels shown. A transparent place has no reading.
        """
        with self._scheduler.open(photo, draft.recipe.stack, kind) as session:
            read = partial(readings.read_pins, session) if kind == "pins" else session.sample
            before, after = read(Recipe(), places), read(draft.previewed, places)
            are_clear = [readings.is_transparent(session, place) for place in places]
        found: list[Answer | None] = []
        samples = []
        for old, new, subject, is_clear in zip(before, after, subjects, are_clear, strict=True):
            fault = None
            if subject and not is_clear:
                samples.append(judge_sample(Sample(0, 0, {"lab": new}), subject))
                fault = samples[-1].fault
            found.append(
                None
                if is_clear
                else {"before": describe_color(old), "after": describe_color(new), "fault": fault}
            )

        def near_greys() -> Array:
            with self._scheduler.open(photo, draft.recipe.stack, kind) as session:
                return session.near_greys(draft.previewed)

        step = correction_step(samples, near_greys)
        correction = tomllib.loads(Recipe([step]).to_toml())["step"][0] if step else None
        return {"readings": found, "correction": correction}

    def pick(
        self, draft: Draft, photo: str, place: list[float], step: KeyPath | None, channels: list[str]
    ) -> Answer:
        """Return the colour at a place as a step receives it, and its value in some channels."""
        earlier, _ = split_at_step(draft.previewed, step or ())
        with self._scheduler.open(photo, draft.recipe.stack) as session:
            if readings.is_transparent(session, place):
                raise InputError("The picture is transparent there. Pick another place.")
            (lab,) = session.sample(Recipe(earlier, crop=draft.crop), [place])
            values = [views.channel_value(find_channels(each), lab, session.photo) for each in channels]
        return {**describe_color(lab), "values": values}

    def histogram(self, draft: Draft, photo: str, step: KeyPath, channels: list[str]) -> Histograms:
        earlier, _ = split_at_step(draft.previewed, step)
        with self._scheduler.open(photo, draft.recipe.stack) as session:
            return session.histogram(Recipe(earlier, crop=draft.crop), find_channels(channels))
