"""Planning a scene's steps again at another size, so that every size of a photo measures the same pixels."""

from functools import cached_property
from typing import Any

from labedit.engine.scene import Scene


def on_proxy(scene: Scene, side: int) -> Scene:
    """Return a scene to measure on: the steps so far, on a copy of the original that is at most `side` pixels long."""
    return _replay(scene.record, scene.proxy(side))


def on_original(scene: Scene) -> Scene:
    """Return a scene to measure on: the steps so far, on the original."""
    return _DeferredScene(scene) if scene.is_proxy else scene.for_measuring()


class _DeferredScene(Scene):
    """The original behind a preview. It is loaded and planned on first use, since most steps measure only a proxy."""

    def __init__(self, preview: Scene) -> None:
        self.cache, self.scale, self.record = preview.cache, preview.cache.scale, [*preview.record]

    @cached_property
    def _planned(self) -> Scene:
        return _replay(self.record, Scene(self.cache.load_original(), self.scale, self.cache))

    def branch(self) -> Scene:
        return self._planned.branch()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._planned, name)


def _replay(steps: list[Any], scene: Scene) -> Scene:
    for step in steps:
        scene.materialize()
        step.add_to(scene)
    return scene.for_measuring()
