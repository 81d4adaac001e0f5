"""Live filters beside GIMP's own, in real GIMP 3. See .ci/setup-gimp."""

import statistics
from contextlib import closing

from benchmarks.harness import Bench, target
from labedit.gimp.live.library import library_path

# Each round starts from the photo, and is timed while every pixel is rendered into the layer.
_ROUND = """
image = photo.duplicate()
image.undo_disable()
layer = image.get_layers()[0]
if recipe:
    assert call("apply-recipe", image, [layer], recipe=recipe, live=True) == layer
else:
    add_filter(layer, "gegl:unsharp-mask", std_dev=0.0004 * layer.get_width(), scale=0.9)
start = time.perf_counter()
if not recipe:
    layer.curves_spline(Gimp.HistogramChannel.VALUE, [0, 0, 0.3, 0.265, 0.65, 0.68, 1, 1])
layer.merge_filters()
result = time.perf_counter() - start
image.delete()
"""
_OWN = "GIMP's Curves and Unsharp Mask, at canyon's radius"


def run(bench: Bench) -> None:
    from tests.gimp import real_gimp

    if not (library_path() and real_gimp.find("gimp-console")):
        print("\nLive filters need GIMP 3 and the built GEGL operation; see .ci/setup-gimp")
        return
    recipes = {_OWN: None, **{f"live `{name}`": name for name in ("canyon", "hiraloam", "auto")}}
    home = bench.folder / "gimp-home"
    home.mkdir()
    with closing(real_gimp.RealGimp(home, bench.folder, live=True)) as gimp:
        gimp.run("photo = load(path)", path=bench.photo())
        rounds = [[gimp.run(_ROUND, recipe=each) for each in recipes.values()] for _ in range(bench.repeats)]
    seconds = dict(zip(recipes, map(statistics.median, zip(*rounds, strict=True)), strict=True))
    print("\n### Live filters in GIMP, 24 MP\n\n| | seconds |\n|---|---|")
    for name, value in seconds.items():
        print(f"| {name} | {value:.2f} |")
    print()
    target("Live canyon against GIMP's own", seconds["live `canyon`"] / seconds[_OWN], 2)
