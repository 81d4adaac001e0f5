"""The report on a stack, a line at a time."""

from collections.abc import Iterator, Mapping, Sequence

from labedit.errors import format_option
from labedit.stacking.burst import Burst, count_option
from labedit.stacking.clips import format_time
from labedit.stacking.frames import Frame
from labedit.stacking.geometry import max_displacement
from labedit.stacking.layers import Layer
from labedit.stacking.registration import Registration
from labedit.steps import Stack

_FAR_STOPS = 3
HIGH_DOUBT = 0.01  # of the picture: about one person in the middle distance
WARNING = "warning: "
_NOTABLE = 0.0005  # of the picture: less would be written as 0.0%
_FEW = 5  # frames


def describe_registration(
    step: Stack, burst: Burst, registration: Registration, left_out: Mapping[Frame, str]
) -> Iterator[str]:
    layers, reference, area = registration
    used = [layer.frame for layer in layers]
    yield from burst.notices
    for notice in dict.fromkeys(notice for frame in used for notice in frame.header.notices):
        first, *others = (frame.name for frame in used if notice in frame.header.notices)
        names = f"{first} (and {len(others)} more)" if others else first
        yield f"{burst.clip or names}: {notice}"
    if burst.clip and left_out:
        yield f"{WARNING}{burst.clip}: {describe_unsteady(used)}"
    else:
        yield from (f"{frame.name}: left out, since it {cause}" for frame, cause in left_out.items())
    for layer in layers:
        if layer.curves and abs(layer.curves.stops) > _FAR_STOPS:
            yield f"{WARNING}{layer.frame.name} is exposed very differently from the reference; leave one of them out"
    if len(used) == 2 and step.method in ("consensus", "doubt", "median", "clipped-mean"):
        yield f"{WARNING}two frames cannot outvote a passer-by; use three at least, and ten or more for a crowd"
    yield f"used {len(used)} of {len(burst.frames)} frames, with {reference.frame.name} as the reference"
    distances = (max_displacement(layer.warp, layer.view) for layer in layers)
    if movements := [each for each in distances if each]:
        cropping = f"; cropped to {area.width} x {area.height}" if area != reference.view else ""
        yield f"the camera moved in {len(movements)} of them, by up to {max(movements):.1f} px{cropping}"
    elif step.align:
        yield "the camera did not move"
    if stops := [abs(layer.curves.stops) for layer in layers if layer.curves]:
        yield f"matched the light of {len(stops)} of them, by up to {max(stops):.2f} stops"


def describe_unsteady(frames: Sequence[Frame]) -> str:
    """Describe a clip that does not keep to one view, given the frames that do."""
    times = [format_time(frame.seconds or 0) for frame in frames]
    shared = "no two frames"
    if len(times) > 1:
        shared = f"only the {len(times)} frames from {times[0]} to {times[-1]}"
    return (
        f"the camera pans, zooms or is carried along, or its view is blocked: {shared} share a view; "
        f"film from one spot, or choose a steady part with {format_option('start')} and {format_option('end')}"
    )


def describe_doubt(
    step: Stack, doubt: float, invented: float, layers: Sequence[Layer], is_clip: bool
) -> Iterator[str]:
    if step.fill or invented >= _NOTABLE:
        yield f"{invented:.1%} of the picture was invented, since no frame shows it clear"
    line = f"{doubt:.1%} of the picture is in doubt"
    if doubt < HIGH_DOUBT:
        yield line
        return
    risk = "what was invented may show" if step.fill else "people or things are probably left in it"
    hints = ["more frames", "more time between them"]
    if is_clip:
        hints = [f"more frames ({count_option()})", "a longer clip"]
    if any(layer.flow is not None for layer in layers):
        hints.append("a still camera")
    few = f"{len(layers)} frames are too few: " if len(layers) < _FEW else ""
    yield f"{line}, so {risk}; {few}try {', '.join(hints[:-1])} or {hints[-1]}"
