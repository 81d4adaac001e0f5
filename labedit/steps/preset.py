from functools import cached_property
from typing import TYPE_CHECKING, Any

from labedit.color.profiles import NAMED_PROFILES
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError, error_context
from labedit.params.declaration import Param
from labedit.params.files import File
from labedit.params.kinds import Choice
from labedit.steps.base import Step

if TYPE_CHECKING:
    from labedit.presets.transforms import PresetTransform


class _NameOrNumber(Param[str | int, str]):
    expects = 'its name, its number counting from 1, or "newest"'
    schema = {"type": ["string", "integer"]}

    def parse(self, value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise self.wrong(value)
        return str(value)


class Preset(Step, op="preset"):
    """Apply another editor's preset: GIMP curves or levels, a Photoshop .acv, a .cube, .3dl, .vlt or Hald LUT.

    As in the editor, it acts on the photo's own RGB numbers, and each channel of its result is clipped.
    Set space for a preset that was made for one colour space, such as an sRGB film look or Lab curves.

        op = "preset"
        file = "look.cube"
        opacity = 0.8
    """

    file: File = File("The preset file; its content tells its kind", picks="preset")
    preset: _NameOrNumber = _NameOrNumber("Which one, if the file holds several", "newest")
    space: Choice = Choice(
        "The space it was made for; rgb is the photo's own", "rgb", options=["rgb", *NAMED_PROFILES]
    )

    @cached_property
    def _parsed(self) -> "PresetTransform":
        from labedit.presets import choose_preset, read_presets

        with error_context(self.file):
            return choose_preset(read_presets(self.file), self.preset)

    def check(self) -> None:
        if self._parsed.has_composite and self.space == "lab":
            hint = "choose another space"
            raise RecipeError(f"{self.file}: has a composite RGB curve, so is not for Lab; {hint}")

    def effect(self, scene: Scene) -> Stage:
        preset = self._parsed
        profile = NAMED_PROFILES.get(self.space, scene.photo.profile.rgb)
        ceiling = max(1.0, float(scene.photo.pixels.max())) if scene.photo.depth == 32 else 1.0
        own = profile is scene.photo.profile.rgb

        def applied(tile: Tile) -> Tile:
            planes = tile.planes("rgb") if own else profile.from_lab(tile.planes())
            planes = [plane.clip(0, ceiling) for plane in preset.apply(planes, profile)]
            return tile.with_planes("rgb", planes) if own else tile.with_planes("lab", profile.to_lab(planes))

        return applied
