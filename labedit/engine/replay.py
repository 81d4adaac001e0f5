"""Planning a scene's steps again at another size, so that every size of a photo measures the same pixels."""

from functools import cached_property
from typing import Any

from labedit.engine.scene import Scene


def on_proxy(scene: Scene, side: int) -> Scene:
    """Return a scene to measure on: the steps so far, on a copy of the original that is at most `side` pixels long."""
    return _replay(scene.record, scene.proxy(side))


def on_original(scene: Scene, steps: list[Any] | None = None) -> Scene:
    """Return a scene to measure on: the steps so far, or only some of them, on the original."""
    if steps is not None and steps != scene.record:
        return _DeferredScene(scene, steps).branch()
    return _DeferredScene(scene, scene.record) if scene.is_proxy else scene.for_measuring()


class _DeferredScene(Scene):
    """The original behind a preview. It is loaded and planned on first use, since most steps measure only a proxy."""

    def __init__(self, preview: Scene, steps: list[Any]) -> None:
        self.cache, self.scale, self.record = preview.cache, preview.cache.scale, [*steps]
        self.crop = preview.crop

    @cached_property
    def _planned(self) -> Scene:
        return _replay(self.record, Scene(self.cache.load_original(), self.scale, self.cache, self.crop))

    def branch(self) -> Scene:
        return self._planned.branch()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._planned, name)


def _replay(steps: list[Any], scene: Scene) -> Scene:
    for step in steps:
        scene.materialize()
        step.add_to(scene)
    return scene.for_measuring()
