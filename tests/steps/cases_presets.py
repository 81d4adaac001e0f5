from tests.presets import samples
from tests.reference import lab_from_srgb, srgb_from_lab

TABLE = samples.film(samples.nodes(5))


def preset_acv(folder):
    return {"op": "preset", "file": samples.written(folder, samples.acv(samples.CURVES))}


def preset_cube(folder):
    return {"op": "preset", "file": samples.written(folder, samples.cube(TABLE)), "opacity": 0.7}


def _cube(lab):
    rgb = srgb_from_lab(lab)
    return lab_from_srgb(0.3 * rgb + 0.7 * samples.tetrahedral(TABLE, rgb))


CASES = [
    (preset_acv, lambda lab: lab_from_srgb(samples.through_curves(srgb_from_lab(lab)))),
    (preset_cube, _cube),
]
