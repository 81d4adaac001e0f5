"""Making a selection of a thing, and healing what is selected."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

import numpy as np

from labedit.color.cie import Array
from labedit.editing import views
from labedit.editing.session import Session
from labedit.errors import InputError, RecipeError, error_context, unknown_name_error
from labedit.gimp.models import MissingModelsError
from labedit.gimp.plugin.settings import THINGS
from labedit.gimp.plugin.wire import Message
from labedit.masks import Find, Image, Object
from labedit.masks.removal import with_fringe
from labedit.models.catalog import SAM
from labedit.models.download import is_intact
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.steps import Group, Heal


def mask_of(look: Message, needs_place: bool = False) -> Find | Object:
    """Return the mask for the arguments of `labedit-select`. Places alone mean an object."""
    picked = Object(_read_places(look, "object"), without=_read_places(look, "without") or None)
    name = look["find"].strip().lower() or ("object" if picked.object else "")
    if not name:
        raise RecipeError(f"find: say what to select: {', '.join(THINGS)}")
    if name not in THINGS:
        with error_context("find"):
            raise unknown_name_error("thing", name, THINGS)
    mask: Find | Object = picked
    if name != "object":
        if picked.object or picked.without:
            raise RecipeError(f"find: {name} takes no places; leave out object and without, or find")
        mask = Find(name)
    elif needs_place and not picked.object:
        raise RecipeError("object: give a place on it, as in 0.4,0.6")
    return cast(Find | Object, with_fringe(mask)) if look["fringe"] else mask


def preview(session: Session, look: Message, view: str) -> tuple[Message, Array]:
    """Render what is in the viewport as the `original`, with a `tint` on what is found, or as its `mask`."""
    photo = session.picture(Recipe())
    if view == "original":
        return dict(photo.window), photo.rgba
    mask = mask_of(look)
    if not is_intact(model := mask.required_model() or SAM):
        raise MissingModelsError({model})
    found = _render(session, mask)
    answer = {
        **found.window,
        "notice": f"No {mask.find} found." if isinstance(mask, Find) and found.advice else "",
    }
    if view == "mask":
        return answer, found.rgba
    tint = views.tint_layer(Photo(np.ascontiguousarray(found.rgba[..., :1])))
    shown = photo.rgba.astype(np.float32)
    shown[..., :3] += tint[..., 3:] / np.float32(255) * (tint[..., :3] - shown[..., :3])
    return answer, shown.round().astype(np.uint8)


def weights_of(session: Session, mask: Find | Object) -> tuple[Message, Array]:
    """Return a mask's 8-bit weights at full size. Nothing is selected where the layer is clear."""
    photo = session.photo
    session.set_viewport([photo.width, photo.height], [0.5, 0.5])
    rgba = _render(session, mask).rgba
    weights = np.ascontiguousarray(rgba[..., 0])
    if photo.alpha is not None:
        weights[photo.alpha == 0] = 0
    return {"is_empty": not weights.any()}, weights


def heal(session: Session, weights: Array, progress: Callable[[float], None]) -> Photo:
    """Fill every pixel that is selected at all. GIMP then blends that in by the selection."""
    if weights.all():
        raise InputError("all of the layer is selected, which leaves nothing to copy from; select less")
    hole = Photo(np.where(weights > 0, np.uint8(255), np.uint8(0)))
    return session.render(Recipe([Heal(mask=Image(hole))]), progress)


def _read_places(look: Message, key: str) -> Any:
    """Take places as a recipe has them, or else as the command line does."""
    with suppress(ValueError):
        return json.loads(look[key])
    return look[key].strip() or []


def _render(session: Session, mask: Find | Object) -> views.Picture:
    return session.picture(Recipe([Group([], mask=mask)]), "mask", ["step", 0])
