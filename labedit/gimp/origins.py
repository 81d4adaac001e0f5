"""Checking what a result layer remembers against the layers as they are now, before it is edited again."""

import operator
import zlib
from collections.abc import Sequence

import numpy as np

from labedit.color.cie import Array
from labedit.gimp import stored_recipes, tracking
from labedit.gimp.plugin.wire import Message
from labedit.gimp.tracking import Placement

_MOSTLY_SAME = 0.5  # the share of changed cells up to which a layer of another size is taken to line up

_GONE = "This layer is a result, but its source is not in this image, or no longer looks like it."
_MISALIGNED = "This layer and its source no longer line up."
_PAINTED = "It has been painted on or filtered since, and editing it again would undo that."
_CHANGED = (
    "It has been painted on, cropped or scaled since. Editing it again undoes painting, and places may move."
)
_UNPLACED = "Both have been changed since. Editing it again undoes painting, and places may move."
_NO_SELECTION = "The selection that it was made with is lost or has moved, so select that part again first."
_RESIZED = "It has been cropped, scaled or turned since, so what is left is measured anew."


def sign(data: bytes, shape: list[int], is_source: bool) -> Message:
    """Return the signature of a frame of 8-bit RGBA, and whether some of it is partly transparent."""
    rgba = np.frombuffer(data, np.uint8).reshape(*shape, 4)
    signature = tracking.source_signature(rgba) if is_source else tracking.signature_of(rgba)
    is_translucent = bool((rgba[..., 3] - np.uint8(1) < 254).any())
    return {"signature": tracking.encode(signature), "translucent": is_translucent}


def trace(data: bytes, record: Message, now: Message) -> tuple[Message, Array | None]:
    """Say whether a result can be edited again, and return its selection where that lies now.

    `data` is the source and the result as 8-bit RGBA, and then any selection, compressed. `now` has their
    `source-size` and `result-size`, the `shift` between them on the canvas, and the result's `pixels` and `encoding`.
    The answer has a `refusal`; or else the frame's `area` in the source, its `shift` into the result, the `settings`
    with their places moved, `doubts`, which keep the result from being replaced unasked, and `remarks`.
    """
    layers, start = [], 0
    for width, height in (now["source-size"], now["result-size"]):
        layers.append(np.frombuffer(data, np.uint8, width * height * 4, start).reshape(height, width, 4))
        start += width * height * 4
    source, result = layers
    try:
        if "frame" in record:
            _check_geometry(record)
            return _trace(record, now, source, result, data[start:])
        return _trace_unsigned(record, now, source, result, data[start:])
    except (ValueError, LookupError, TypeError, ArithmeticError, zlib.error):
        return {"refusal": "This layer is a result, but its record of how it was made is damaged."}, None


def _check_geometry(record: Message) -> None:
    """Raise an error unless the frame lies within the source, and meets the result."""
    frame, shift = (tuple(map(operator.index, record[key])) for key in ("frame", "shift"))
    in_result = Placement(*frame).moved(*shift).clipped(*record["result-size"])
    if Placement(*frame).clipped(*record["source-size"]) != frame or min(*frame[2:], *in_result[2:]) < 1:
        raise ValueError("the frame is outside its layers")


def _trace(
    record: Message, now: Message, source: Array, result: Array, selection: bytes
) -> tuple[Message, Array | None]:
    frame, is_same_size = record["frame"][2:], source.shape == result.shape
    expected = Placement(*record["frame"]) if record["source-size"] == now["source-size"] else None
    is_as_made = all(record[key] == now[key] for key in ("result-size", "pixels"))
    placement = tracking.locate(tracking.decode(record["source-signature"], 1), frame, source, expected)
    remarks, doubts = [], []
    if not placement and not now["has-tattoo"]:  # a duplicate of the source, which has become something else
        return {"refusal": _GONE}, None
    if not placement and expected and is_as_made:
        placement = expected
        remarks.append("That has been changed since.")
    if not placement:
        if not is_same_size:
            return {"refusal": _MISALIGNED}, None
        return _whole_layer(record, now, [_UNPLACED, *([_NO_SELECTION] if record["selection"] else [])]), None

    shifts = [now["shift"]]
    if is_same_size:
        shifts.insert(0, [0, 0])
    if keeps_shape := placement == expected and record["result-size"] == now["result-size"]:
        shifts = [record["shift"]]
    if keeps_shape and (is_as_made or record["encoding"] == now["encoding"]):
        changed, shift = float(not is_as_made), shifts[0]
    else:
        signature = tracking.decode(record["result-signature"], 3)
        changed, shift = min(
            (tracking.changed_share(signature, frame, result, placement.moved(*each)), each)
            for each in shifts
        )
    area = placement.clipped(*now["source-size"])
    if not keeps_shape:
        needed = placement.moved(*shift).clipped(*now["result-size"])
        is_covered = needed == Placement(*area).moved(*shift).clipped(*now["result-size"])
        if not is_covered or (changed and is_as_made) or (changed > _MOSTLY_SAME and not is_same_size):
            return {"refusal": _MISALIGNED}, None
    if changed:
        doubts.append(_PAINTED)

    settings = record["settings"]
    if placement != (*area, 0) or placement.is_resampled(frame):
        remarks.append(_RESIZED)

        def move(place: Sequence[float]) -> list[float]:
            x, y = placement.to_layer(place)
            return [round((x - area[0]) / area[2], 4), round((y - area[1]) / area[3], 4)]

        settings, lost = stored_recipes.move_places(settings, record["recipe"], move)
        doubts += lost
    weights = None
    if selection:
        weights = placement.draw(_decompress(selection, frame), area)
    elif record["selection"]:
        doubts.append(_NO_SELECTION)
    doubts += stored_recipes.changed_files(record["files"])
    remarks = [] if doubts else remarks  # a warning is read if it is short
    return {"area": area, "shift": shift, "settings": settings, "doubts": doubts, "remarks": remarks}, weights


def _trace_unsigned(
    record: Message, now: Message, source: Array, result: Array, selection: bytes
) -> tuple[Message, Array | None]:
    """Check a record of the first release, which has only tattoos and the result's checksum."""
    source_size, shift = now["source-size"], [0, 0]
    if source.shape != result.shape:  # it may have been padded
        (x, y), (width, height) = (shift := now["shift"]), source_size
        result = result[y : y + height, x : x + width]
        if min(x, y) < 0 or source.shape != result.shape:
            return {"refusal": _MISALIGNED}, None
    if not tracking.shows_same_scene(source, result):
        return {"refusal": _GONE}, None
    doubts = [] if record["pixels"] == now["pixels"] else [_CHANGED]
    weights = _decompress(selection, source_size) if selection else None
    if weights is not None and not doubts and record["settings"].get("selection") != "subject":
        outside = weights == 0
        if (source[outside] != result[outside]).any():  # the layers have moved, and left the channel behind
            weights = None
    if record["selection"] and (weights is None or not weights.any()):
        weights = None
        doubts.append(_NO_SELECTION)
    return _whole_layer(record, now, doubts) | {"shift": shift}, weights


def _whole_layer(record: Message, now: Message, doubts: list[str]) -> Message:
    area = [0, 0, *now["source-size"]]
    return {"area": area, "shift": [0, 0], "settings": record["settings"], "doubts": doubts, "remarks": []}


def _decompress(selection: bytes, size: Sequence[int]) -> Array:
    width, height = size
    weights = zlib.decompressobj().decompress(selection, max(width * height, 1))
    return np.frombuffer(weights, np.uint8).reshape(height, width)
