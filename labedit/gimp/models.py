"""Offering and downloading the models that a dialog lacks."""

from collections.abc import Set
from contextlib import suppress

from labedit.errors import RecipeError
from labedit.gimp.plugin.wire import Message
from labedit.models.catalog import MODELS, Model
from labedit.models.download import is_intact


class MissingModelsError(RecipeError):
    """A preview needs models, which are downloaded only if the user agrees."""

    def __init__(self, models: Set[Model]) -> None:
        super().__init__("this needs a model that is not on this machine yet")
        self.offers = offers(models)


def offers(models: Set[Model]) -> list[Message]:
    """Describe those of some models that are missing."""
    missing = [model for model in MODELS if model in models and not is_intact(model)]
    return [{"name": each.name, "bytes": each.size, "licence": each.licence} for each in missing]


def share_downloaded(model: Model) -> float | None:
    """Return how much of a model has arrived, by the size of the file that the hub's client is writing."""
    with suppress(OSError, ValueError):
        partial = (path.stat() for path in model.path.parent.rglob("*.incomplete"))
        return min(max(partial, key=lambda status: status.st_mtime).st_size / model.size, 1)
    return None
