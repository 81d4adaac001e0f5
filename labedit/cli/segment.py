"""labedit segment"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from labedit.cli import options as shared
from labedit.cli import reports
from labedit.cli.parsing import Option
from labedit.cli.reports import fixed
from labedit.errors import RecipeError, located

_MOST_SUPERPIXELS = 50_000


def segment(
    picture: reports.Picture,
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="FOLDER", help="Write the masks and a palette sheet here."),
    ] = None,
    regions: Annotated[int, Option("-k", "--regions", metavar="N", help="How many. Default: 6.")] = 6,
    space: reports.SpaceName = "lab",
    superpixels: Annotated[
        int | None,
        Option(
            "--superpixels",
            metavar="N",
            help="Group about this many patches, such as 800, not single pixels.",
        ),
    ] = None,
    as_json: shared.Json = False,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> None:
    """Divide a picture into regions of like colour, giving a palette and masks.

    A recipe uses a region as: mask = { file = "regions/photo.2.png", blur = 2 }

    Examples:
      labedit segment photo.jpg
      labedit segment photo.jpg -o regions/ --regions 4 --superpixels 800 --space oklab
    """
    from labedit.analysis.pixels import check_visible
    from labedit.analysis.segmentation import MOST_REGIONS, by_pixels, by_superpixels
    from labedit.color.conversion import find_space
    from labedit.files.atomic import write_all
    from labedit.files.writing import to_bytes

    chosen = find_space(space)
    if not 1 <= regions <= MOST_REGIONS:
        raise RecipeError(f"--regions: must be from 1 to {MOST_REGIONS}, not {regions}")
    if superpixels is not None and not regions <= superpixels <= _MOST_SUPERPIXELS:
        raise RecipeError(f"--superpixels: must be from {regions} to {_MOST_SUPERPIXELS}, not {superpixels}")
    photo = reports.read_picture(picture, max_pixels)
    with located(picture):
        check_visible(photo)
    found = (
        by_superpixels(photo, chosen, regions, superpixels)
        if superpixels
        else by_pixels(photo, chosen, regions)
    )
    palette: list[dict[str, Any]] = [
        {"region": number} | entry for number, entry in enumerate(found.palette, 1)
    ]
    if output is not None:
        from labedit.analysis.figures import figure_bytes, palette_sheet

        def mask(region: int) -> bytes:
            return to_bytes(found.mask(region, photo.width, photo.height), "png", strip=True)[0]

        stem, title = reports.stem_of(picture), f"{Path(picture).name}: regions in {chosen.name}"
        files: dict[Path, Callable[[], bytes]] = {}
        for n, entry in enumerate(palette):
            entry["mask"] = str(Path(output, f"{stem}.{n + 1}.png"))
            files[Path(entry["mask"])] = partial(mask, n)
        sheet = Path(output, f"{stem}.palette.png")
        files[sheet] = lambda: figure_bytes(palette_sheet(photo, found.labels, palette, title), sheet)
        write_all(files, force)
    if len(palette) < regions:
        reports.tell_about(picture, [f"its colours make only {len(palette)} of the {regions} regions"])
    if as_json:
        reports.print_json({"space": chosen.name, "regions": palette})
        return
    rows = [
        [each["region"], f"{each['share']:.1%}", *map(fixed, each["lab"]), each["hex"], each.get("mask", "")]
        for each in palette
    ]
    reports.print_figures(
        [["region", "share", *"Lab", "sRGB", "mask" if output else ""], *rows], words=(0, 5, 6)
    )
