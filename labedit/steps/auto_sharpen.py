from labedit.engine.scene import Scene
from labedit.steps.base import Decision, Measuring, round_for_recipe
from labedit.steps.lighting import smoothstep
from labedit.steps.noise import edge_width, estimate_noise
from labedit.steps.sharpen import Sharpen
from labedit.steps.statistics import sample_patches


class AutoSharpen(Measuring, op="auto-sharpen"):
    """Sharpen L by how soft the sharpest edges are, above a threshold set by the noise.

    op = "auto-sharpen"
    """

    def shows_at(self, scale: float) -> bool:
        return scale >= 0.5

    def decide(self, scene: Scene) -> Decision:
        width = edge_width(sample_patches(scene, most_detailed=True))
        noise = estimate_noise(sample_patches(scene)).lightness
        amount = 0.9 * smoothstep(width or 0, 0.6, 1.3) * (1 - 0.5 * smoothstep(noise, 0.8, 2.5))
        if width is None:
            return Decision("It has no clear edges to sharpen.")
        if amount < 0.15:
            return Decision("Its edges are crisp already.")
        radius, threshold = min(max(width, 0.7), 1.6) / scene.scale, min(0.7 + 1.8 * noise, 5)
        reason = f"The sharpest edges are blurred by {width:.1f} px, and the noise in L is {noise:.1f}."
        radius, amount, threshold = round_for_recipe([radius, amount, threshold])
        return Decision(reason, Sharpen("L", radius, amount, threshold, light=0.6))
