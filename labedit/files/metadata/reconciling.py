"""Updating EXIF to agree with a sidecar's dates, position, caption and credit, since most programs read EXIF first."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

from labedit.files.metadata import gps, ifd, xmp
from labedit.files.metadata.exif import VERSION, complete_for_jpeg
from labedit.files.metadata.ifd import EXIF_IFD, GPS_IFD, Exif
from labedit.files.metadata.tags import Tag
from labedit.files.metadata.xmp import Name


class _Date(NamedTuple):
    """Where one date is kept."""

    names: tuple[Name, ...]  # in XMP; the first that is given counts
    directory: int
    tag: int
    fraction_tag: int  # these two are always in the EXIF directory
    zone_tag: int


_BASIC, _DC = xmp.NAME.decode(), "http://purl.org/dc/elements/1.1/"
_DATES = (
    _Date(((xmp.EXIF, "DateTimeOriginal"), (xmp.PHOTOSHOP, "DateCreated")), EXIF_IFD, 0x9003, 0x9291, 0x9011),
    _Date(((xmp.EXIF, "DateTimeDigitized"), (_BASIC, "CreateDate")), EXIF_IFD, 0x9004, 0x9292, 0x9012),
    _Date(((_BASIC, "ModifyDate"), (xmp.TIFF, "DateTime")), 0, Tag.DATE_TIME, 0x9290, 0x9010),
)
_TEXTS = {(_DC, "description"): Tag.DESCRIPTION, (_DC, "creator"): Tag.ARTIST, (_DC, "rights"): 0x8298}
_ALTITUDE, _ALTITUDE_SIGN = (xmp.EXIF, "GPSAltitude"), (xmp.EXIF, "GPSAltitudeRef")
_TRUE_ANYWHERE = (7, 16, 17, 29)  # GPS tags: the time, the camera's direction and the date
_SAME_PLACE = 2e-5  # degrees, about two metres: programs round a position as they copy it

# ISO 8601, which may stop after any field; darktable writes EXIF's colons and space.
_DATE = re.compile(
    r"(\d{4})(?:[-:](\d\d)(?:[-:](\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)?)?)? ?(Z|[+-]\d\d:?\d\d)?",
    re.ASCII,
)
# Degrees, then perhaps minutes and seconds, as in 48,30.5N. Some programs write signed degrees.
_COORDINATE = re.compile(r"([+-]?)((?:\d+(?:\.\d*)?, ?){0,2}\d+(?:\.\d*)?) ?([NSEW]?)", re.IGNORECASE)


def reconcile(exif: Exif, given: Mapping[Name, str], unusable: list[str]) -> Exif:
    """Return EXIF with the sidecar's `given` values. Those that make no sense are named in `unusable`."""
    for date in _DATES:
        if name := next(filter(given.get, date.names), None):
            try:
                exif = _with_date(exif, date, given[name])
            except ValueError:
                unusable.append(f"{name[1]} {given[name][:40]!r} is not a date such as 2019-06-05T12:00")
    if given.get((xmp.EXIF, "GPSLatitude")) or given.get((xmp.EXIF, "GPSLongitude")):
        try:
            exif = _with_position(
                exif, _degrees(given, "GPSLatitude", 90), _degrees(given, "GPSLongitude", 180)
            )
        except ValueError:
            unusable.append("position is not a GPSLatitude and a GPSLongitude such as 48,30.5N")
    with suppress(KeyError, ValueError, ZeroDivisionError):
        if (
            exif[GPS_IFD]
            and re.fullmatch(r"-?[\d./]+", text := given[_ALTITUDE])
            and abs(Fraction(text)) < 1e6
        ):
            metres = -abs(Fraction(text)) if given.get(_ALTITUDE_SIGN) == "1" else Fraction(text)
            exif = exif.with_tags(GPS_IFD, gps.altitude_tags(exif, float(metres)))
    texts = {tag: ifd.text(given[name]) for name, tag in _TEXTS.items() if given.get(name) and tag in exif[0]}
    return exif.with_tags(0, texts)


def superseded(given: Mapping[Name, str]) -> Iterator[Name]:
    """Yield the properties of a picture's own XMP that would contradict the sidecar's under another name."""
    for date in _DATES:
        if any(map(given.get, date.names)):
            yield from date.names
    if given.get((xmp.EXIF, "GPSLatitude")):
        yield from (_ALTITUDE, _ALTITUDE_SIGN)


def _with_date(exif: Exif, date: _Date, text: str) -> Exif:
    if not (found := _DATE.fullmatch(text)):
        raise ValueError(text)
    *fields, fraction, zone = found.groups("")
    if int(fields[0]) <= 1:  # stands for no date
        return exif
    year, month, day, hour, minute, second = (
        int(each or least) for each, least in zip(fields, "111000", strict=True)
    )
    written = datetime(year, month, day, hour, minute, second).isoformat(" ").replace("-", ":")
    zone = "+00:00" if zone == "Z" else zone and f"{zone[:3]}:{zone[-2:]}"
    old, old_zone = ifd.text_in(exif[date.directory], date.tag), ifd.text_in(exif[EXIF_IFD], date.zone_tag)
    if re.sub(r"\D", "", old).startswith("".join(fields)):  # the same, perhaps with less detail
        changes = {date.zone_tag: zone} if zone else {}
    elif zone and _instant(written, zone) == _instant(old, old_zone):  # the same, told in another zone
        changes = {}
    else:
        exif = _with_required_tags(exif).with_tags(date.directory, {date.tag: ifd.text(written)})
        changes = {date.fraction_tag: fraction, date.zone_tag: zone}
    if any(changes.values()):
        exif = _with_required_tags(exif)
    return exif.with_tags(
        EXIF_IFD, {tag: ifd.text(value) if value else None for tag, value in changes.items()}
    )


def _instant(written: str, zone: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(written + zone, "%Y:%m:%d %H:%M:%S%z")
    return None


def _degrees(given: Mapping[Name, str], name: str, limit: int) -> float:
    if not (found := _COORDINATE.fullmatch(given.get((xmp.EXIF, name), ""))):
        raise ValueError(name)
    sign, numbers, letter = found.groups()
    units = [float(each) for each in numbers.split(",")]
    degrees = sum(each / 60**n for n, each in enumerate(units))
    # Without its letter, 48,5 could as well have a decimal comma.
    if degrees > limit or max(units[1:], default=0) > 60 or (len(units) > 1 and not letter):
        raise ValueError(name)
    letter = letter or given.get((xmp.EXIF, f"{name}Ref"), "")[:1]
    return -degrees if sign == "-" or letter.upper() in ("S", "W") else degrees


def _with_position(exif: Exif, latitude: float, longitude: float) -> Exif:
    old = gps.position(exif)
    if len(old) == 2 and math.dist(old, (latitude, longitude)) < _SAME_PLACE:
        return exif
    stale = dict.fromkeys(tag for tag in exif[GPS_IFD] if tag not in _TRUE_ANYWHERE)
    return _with_required_tags(exif).with_tags(GPS_IFD, stale | gps.position_tags(exif, latitude, longitude))


def _with_required_tags(exif: Exif) -> Exif:
    """Add the tags that the standard requires, for a picture that had no EXIF directory, such as a scan."""
    version = {Tag.EXIF_VERSION: VERSION}
    return exif if exif[EXIF_IFD] else complete_for_jpeg(exif.with_tags(EXIF_IFD, version))
