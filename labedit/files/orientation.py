"""Combining EXIF's orientations, which are the eight ways to rotate and flip a picture."""

# Which of the stored picture's corners come to the top left, top right, bottom left and bottom right.
_CORNERS: dict[int, tuple[int, ...]] = {
    1: (0, 1, 2, 3),
    2: (1, 0, 3, 2),
    3: (3, 2, 1, 0),
    4: (2, 3, 0, 1),
    5: (0, 2, 1, 3),
    6: (2, 0, 3, 1),
    7: (3, 1, 2, 0),
    8: (1, 3, 0, 2),
}
_BY_CORNERS = {corners: code for code, corners in _CORNERS.items()}


def compose(first: int, second: int) -> int:
    """Return the orientation that does one and then the other."""
    return _BY_CORNERS[tuple(_CORNERS[first][corner] for corner in _CORNERS[second])]


def inverse(orientation: int) -> int:
    return {6: 8, 8: 6}.get(orientation, orientation)
