"""The steps that set the tones from the picture's own numbers."""

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import curve_at, smooth_ramp
from labedit.engine.gaussian import gaussian
from labedit.engine.scene import Scene
from labedit.params.kinds import Flag, Number
from labedit.steps.base import Decision, Measuring, round_for_recipe
from labedit.steps.curve import Curve
from labedit.steps.faces import Faces, maybe_dark_faces, measure_faces
from labedit.steps.lighting import full_range_score, glow_score, night_score, smoothstep, vividness_score
from labedit.steps.shadows_highlights import ShadowsHighlights
from labedit.steps.slopes import SAFE_SLOPE, plain_share, slope_limit
from labedit.steps.statistics import ProxyStatistics, original_proxy, proxy_statistics
from labedit.steps.things import UsesThings, models_flag

_MAX_GAIN = 2.1  # times L + 16: a little over three stops
_MAX_STRETCH = 2.4  # of the range of tones
_MID_TONE = 54


class AutoEndpoints(UsesThings, Measuring, op="auto-endpoints"):
    """Take the lightest area that matters near to white, and the darkest near to black.

    Lamps and glints do not count, and nothing is clipped. Ends that are nearly right stay, and so do a night,
    well-lit faces, and snow, fog or clear sky. The curve is never so steep that noise or bands would show.

        op = "auto-endpoints"
        highlight = 97
    """

    shadow: Number = Number("The L for the darkest area", 2, low=0, high=40)
    highlight: Number = Number("The L for the lightest", 94, low=60, high=100)
    models: Flag = models_flag("faces, to judge the exposure on them,")

    def decide(self, scene: Scene) -> Decision:
        stats = proxy_statistics(scene)
        faces = measure_faces(stats, self.things(scene))
        inside = stats.central > 0.01
        middle, upper = stats.quantile(stats.lightness, [0.5, 0.8], inside)
        # A strong colour is nearer to clipping, and further from black, than its L says.
        dark, broad, top = stats.quantile((stats.peak + stats.lightness) / 2, [0.002, 0.98, 0.997], inside)
        # A smaller light area is a lamp.
        light = max(min(top, broad + 6), stats.quantile(stats.peak, 0.97, inside) - 4)
        if light - dark < 3:
            return Decision("It is all one tone, so it has no endpoints to set.")
        night = smoothstep(upper / max(top, 1), 0.25, 0.1) * (1 - faces.in_shade)
        vivid = vividness_score(stats)
        raised = max(min(self.highlight, (light + 16) * _MAX_GAIN - 16) - light, 0)
        has_white = smoothstep(_unblown_white(stats, inside), 82, 92)
        # A top that is a little short is usual in a finished photo, but not if that is drab too.
        usual = 24 - 14 * smoothstep(stats.quantile(stats.chroma, 0.9), 26, 14)
        raised *= smoothstep(raised, 0, usual) * (1 - 0.8 * night) * (1 - 0.75 * has_white)
        raised *= (1 - 0.7 * vivid) * (1 - 0.7 * faces.well_lit)
        lowered = max(dark - self.shadow, 0)
        was_dim = smoothstep(raised, 8, 28)  # more light would turn a nearly right black grey
        lowered = min(lowered * max(smoothstep(lowered, 0, 10), was_dim), 8 + 0.35 * lowered)
        lowered *= smoothstep(dark, 60, 30)  # fog, snow and pale things hold no black
        lowered *= 1 - 0.5 * smoothstep(middle, 62, 78)  # a pale picture's few dark things are its subject
        lowered *= (1 - 0.7 * vivid) * (1 - 0.6 * faces.in_shade)
        scale = min(1, (_MAX_STRETCH - 1) * (light - dark) / (raised + lowered + 1e-6))
        raised, lowered = raised * scale, lowered * scale
        # The middle goes as near to mid-grey as either end would take it. The more light was missing, the more it
        # is lifted besides, as a film's curve would.
        middle = _away_from_ends(middle, dark, light)
        by_both = np.interp(middle, [dark, light], [dark - lowered, light + raised])
        new_middle = float(np.clip(_MID_TONE, by_both, max(by_both, middle * (light + raised) / light)))
        shortfall = max(_MID_TONE - new_middle, 0)
        new_middle += 0.5 * shortfall * was_dim * (1 - _mood(stats, faces))
        moves = [(dark, dark - lowered), (middle, new_middle), (light, light + raised)]
        moves[1] = _middle_sparing_faces(moves, faces)
        points = [each for each in moves if 1 < each[0] < 99]
        share = _share_within_slope(scene, points)
        raised, lowered = raised * share, lowered * share
        if max(raised, lowered) < 1:
            return Decision(f"The tones run from L {dark:.0f} to {light:.0f}, which is left as it is.")
        changes = []
        if raised >= 1:
            changes.append(f"the lightest area is L {light:.0f}, so it is raised to {light + raised:.0f}")
        if lowered >= 1:
            changes.append(f"the darkest area is L {dark:.0f}, so it is lowered to {dark - lowered:.0f}")
        sentence = "; ".join(changes) + _limit_note(share)
        curve = _curve_through(points, share)
        if night > 0.5:  # a coloured lamp can only get lighter by getting paler
            curve = curve.with_values(mask={"channel": "C", "range": [0, 0, 25, 70]})
        return Decision(f"{sentence[0].upper()}{sentence[1:]}.", curve)


class AutoContrast(UsesThings, Measuring, op="auto-contrast"):
    """Bend L so that it is steepest where the subject is, and bring a dark or pale subject towards the middle.

    The subject is taken to be near the centre. A photo with contrast enough, or well-lit faces, is left alone.

        op = "auto-contrast"
    """

    models: Flag = models_flag("faces, to judge the exposure on them,")

    def decide(self, scene: Scene) -> Decision:
        stats = proxy_statistics(scene)
        faces = measure_faces(stats, self.things(scene))
        low, middle, high = stats.quantile(stats.lightness, [0.16, 0.5, 0.84], stats.central)
        mood, spread = _mood(stats, faces), (high - low) / 2
        if spread < 1.5 or not 8 < middle < 92:
            return Decision(f"The subject is nearly all at L {middle:.0f}, and is left so.")
        flat = smoothstep(spread, 22, 11) * smoothstep(spread, 4, 8)  # less than that is snow, sky or paper
        vivid = vividness_score(stats)
        flat *= (1 - vivid) * smoothstep(plain_share(stats), 0.9, 0.65)
        # Tones that reach from black to white were probably placed on purpose, unless they leave faces dark.
        dark_faces = faces.dark if self.looks_for_things else maybe_dark_faces(stats)
        meant = full_range_score(proxy_statistics(original_proxy(scene))) * (1 - dark_faces)
        flat *= (1 - 0.5 * meant) * (1 - 0.6 * faces.in_shade)  # their lift brings contrast of its own
        shift = min(0.65 * max(38 - 8 * meant - middle, 0), 14) * (1 - mood) * (1 - 0.7 * vivid)
        # A dark background is no reason to lighten faces that are not in shade.
        shift *= 1 - max(faces.well_lit, faces.weight - faces.in_shade)
        shift -= 0.5 * max(middle - 58, 0) * flat * smoothstep(high, 90, 80)
        slope = 1 + 0.3 * flat * (1 - mood)
        if abs(shift) < 1.5 and slope < 1.05:
            why = " It is meant to be dark." if mood > 0.5 else ""
            why = " The faces are well lit." if faces.well_lit > 0.5 else why
            return Decision(f"The subject's tones are left as they are.{why}")
        half_span = min(max(spread, 10), 0.5 * middle, 0.5 * (100 - middle))
        points = [[middle + side * half_span, middle + shift + side * half_span * slope] for side in (-1, 1)]
        points[0][1] = min(points[0][1], _MAX_GAIN * points[0][0])  # or the blacks of a dark photo turn grey
        share = _share_within_slope(scene, points)
        shift, slope = shift * share, 1 + (slope - 1) * share
        if abs(shift) < 1 and slope < 1.03:
            return Decision(
                "The subject's tones are left as they are, since a curve would bring out noise or bands."
            )
        moved = f", and moved to {middle + shift:.0f}" if abs(shift) >= 1.5 else ""
        steeper = f"made {slope:.2f} times as steep" if slope >= 1.05 else "kept as steep"
        reason = (
            f"The subject lies about L {middle:.0f}; there the curve is {steeper}{moved}{_limit_note(share)}."
        )
        return Decision(reason, _curve_through(points, share))


class AutoShadows(UsesThings, Measuring, op="auto-shadows"):
    """Open the shade of a photo that is part sun and part shade. A night or a silhouette stays dark.

    op = "auto-shadows"
    """

    models: Flag = models_flag("faces, to judge the exposure on them,")

    def decide(self, scene: Scene) -> Decision:
        stats = proxy_statistics(scene)
        faces = measure_faces(stats, self.things(scene))
        light, bright = stats.lightness, stats.quantile(stats.lightness, 0.9, stats.central)
        is_sun = smooth_ramp(light, 0.75 * bright - 1, 0.9 * bright)
        sun = stats.mean(is_sun, stats.central)
        rest = stats.quantile(light, 0.5, stats.central * (1 - is_sun) * smooth_ramp(light, 4, 10))
        amount = 0.4 * smoothstep(rest, 42, 26) * smoothstep(bright - rest, 25, 40)
        amount = amount * smoothstep(sun, 0.15, 0.33) * (1 - _mood(stats, faces)) * (1 - faces.well_lit)
        if amount >= 0.05:  # its slope in the deepest shade is 1 + 2 x the amount
            amount = min(amount, (slope_limit(scene, 1 - is_sun) - 1) / 2)
        if amount < 0.05:
            return Decision("No large area is lost in shade.")
        reason = f"{sun:.0%} of the picture is bright, and the rest lies about L {rest:.0f}, so the shade is opened."
        return Decision(reason, ShadowsHighlights(round_for_recipe(amount, 2), 0, width=90))


def _away_from_ends(tone: float, dark: float, light: float) -> float:
    """Clamp a tone to the middle three fifths of a range, where a curve's point leaves room for the ends."""
    return float(np.clip(tone, dark + 0.2 * (light - dark), dark + 0.8 * (light - dark)))


def _middle_sparing_faces(moves: list[tuple[float, float]], faces: Faces) -> tuple[float, float]:
    """Return the middle one of three moves in L, put at the faces if a deeper black would darken them."""
    (dark, _), middle, (light, _) = moves
    tone = _away_from_ends(faces.middle, dark, light)
    darkened = tone - float(np.interp(tone, *np.transpose(moves)))
    spared = faces.weight * smoothstep(faces.middle, 85, 75)  # a face that is too pale gains by it
    return (tone, tone - darkened * (1 - spared)) if darkened * spared > 0.5 else middle


def _unblown_white(stats: ProxyStatistics, inside: Array) -> float:
    """Return the L of the lightest small thing that is no lamp. If that is white, more light would clip it."""
    near_lamp = gaussian((stats.lightness > 98).astype(np.float32), 2, 2) > 0.02
    return stats.quantile(stats.lightness, 0.997, inside & ~near_lamp)


def _mood(stats: ProxyStatistics, faces: Faces) -> float:
    """Score from 0 to 1 whether darkness is meant, as in a night or a glow. It is not if it leaves faces dark."""
    return max(night_score(stats) * (1 - faces.in_shade), glow_score(stats) * (1 - faces.dark))


def _share_within_slope(scene: Scene, points: list) -> float:
    """Return how much of a curve's moves can be made before it is too steep over the picture's own tones.

    The tones of a picture that is nearly all plain say nothing of its exposure, so that gets none.
    """
    stats = proxy_statistics(scene)
    tones = np.clip(stats.quantile(stats.lightness, np.linspace(0.1, 0.9, 9)), 1, 99)
    curve = [(0, 0), *points, (100, 100)]
    steepest = float((curve_at(curve, tones + 0.5) - curve_at(curve, tones - 0.5)).max())
    share = min((slope_limit(scene) - 1) / (steepest - 1), 1) if steepest > SAFE_SLOPE else 1
    return share * smoothstep(plain_share(stats), 0.97, 0.82)


def _limit_note(share: float) -> str:
    return "; more would bring out noise or bands" if share < 0.9 else ""


def _curve_through(points: list, share: float) -> Curve:
    moved = [(before, before + share * (after - before)) for before, after in points]
    return Curve("L", [[0, 0], *round_for_recipe(moved), [100, 100]], color=1)
