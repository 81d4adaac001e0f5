"""A position in EXIF's GPS directory."""

from labedit.files.metadata import ifd
from labedit.files.metadata.ifd import GPS_IFD, Directory, Exif

_VERSION, _LATITUDE, _LONGITUDE, _ALTITUDE = 0, 2, 4, 6  # the tag before each of the three holds its sign
_COORDINATES = ((_LATITUDE, "NS"), (_LONGITUDE, "EW"))


def position(exif: Exif) -> list[float]:
    """Return the latitude and longitude in signed degrees; fewer numbers if they are missing or damaged."""
    found = []
    for tag, signs in _COORDINATES:
        numbers, sign = exif.numbers(GPS_IFD, tag), exif[GPS_IFD].get(tag - 1)
        if len(numbers) == 6 and all(numbers[1::2]):
            degrees = sum(numbers[2 * n] / numbers[2 * n + 1] / 60**n for n in range(3))
            found.append(-degrees if sign and sign.data[:1] == signs[1].encode() else degrees)
    return found


def position_tags(exif: Exif, latitude: float, longitude: float) -> Directory:
    """Return the tags, in the byte order of `exif`, for signed degrees."""
    tags = {_VERSION: exif.pack(ifd.BYTE, 2, 3, 0, 0)}
    for (tag, signs), degrees in zip(_COORDINATES, (latitude, longitude), strict=True):
        minutes, thousandths = divmod(round(abs(degrees) * 3600_000), 60_000)
        tags[tag - 1] = ifd.text(signs[degrees < 0])
        tags[tag] = exif.pack(ifd.RATIONAL, minutes // 60, 1, minutes % 60, 1, thousandths, 1000)
    return tags


def altitude_tags(exif: Exif, metres: float) -> Directory:
    return {
        _ALTITUDE - 1: exif.pack(ifd.BYTE, metres < 0),
        _ALTITUDE: exif.pack(ifd.RATIONAL, round(abs(metres) * 1000), 1000),
    }
