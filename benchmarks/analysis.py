"""`inspect` and `diff` on 24 MP, against the standard recipe."""

from benchmarks.harness import LABEDIT, ROOT, Bench, measure, target

MOST_TIMES_THE_RECIPE = 3
MOST_MEGABYTES = 400


def run(bench: Bench) -> None:
    photo, edited = bench.photo(), bench.folder / "analysis-edited.jpg"
    recipe = ROOT / "benchmarks" / "standard.toml"
    standard = [*LABEDIT, "apply", recipe, photo, "-o", edited, "--gamut", "clip", "--force"]
    measure(standard)  # makes the picture that diff compares with
    inspect, diff = [*LABEDIT, "inspect", photo], [*LABEDIT, "diff", photo, edited]
    figures = bench.race(
        "Reading 24 MP by the numbers",
        {
            "standard recipe": standard,
            "inspect": inspect,
            "diff": diff,
            "inspect --plot": [*inspect, "--plot", bench.folder / "sheet.png", "--force"],
            "diff --heatmap": [*diff, "--heatmap", bench.folder / "heatmap.png", "--force"],
        },
    )
    for name in ("inspect", "diff"):
        times = figures[name].seconds / figures["standard recipe"].seconds
        target(f"{name}, times the standard recipe", times, MOST_TIMES_THE_RECIPE)
        target(f"{name}, MB", figures[name].megabytes, MOST_MEGABYTES)
