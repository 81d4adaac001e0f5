"""Bringing a photo's metadata up to date with its pixels, which may have a new size or profile."""

from typing import cast

from labedit.color.icc import standard_match
from labedit.files.metadata import Metadata, exif, photoshop, xmp
from labedit.photo.raster import Raster

_PHOTOSHOP_MODES = {"grey": 1, "rgb": 3, "cmyk": 4, "lab": 9}


def update_metadata(photo: Raster, notices: list[str], cmyk: str | None = None) -> Metadata:
    """Return the metadata to write. `cmyk` is the name of the profile, if the photo is written as inks."""
    metadata = cast(Metadata, dict(photo.metadata))
    size, standard = (photo.width, photo.height), None if cmyk else standard_match(photo.profile)
    if "exif" in metadata:
        metadata["exif"] = exif.update_for_export(metadata["exif"], size, standard)
    if "xmp" in metadata:
        model = "grey" if photo.pixels.shape[2] == 1 else photo.profile.model
        values = {
            (xmp.TIFF, "Orientation"): 1,
            (xmp.TIFF, "ImageWidth"): photo.width,
            (xmp.TIFF, "ImageLength"): photo.height,
            (xmp.EXIF, "PixelXDimension"): photo.width,
            (xmp.EXIF, "PixelYDimension"): photo.height,
            (xmp.EXIF, "ColorSpace"): exif.color_space(standard),
            (xmp.PHOTOSHOP, "ICCProfile"): cmyk or photo.profile.name,
            (xmp.PHOTOSHOP, "ColorMode"): _PHOTOSHOP_MODES["cmyk" if cmyk else model],
        }
        if "resolution" in metadata:
            x, y = (f"{round(each * 100)}/100" for each in metadata["resolution"])
            values |= {
                (xmp.TIFF, "XResolution"): x,
                (xmp.TIFF, "YResolution"): y,
                (xmp.TIFF, "ResolutionUnit"): 2,
            }
        metadata["xmp"] = (xmp.update_for_export(metadata["xmp"], values),)
    if metadata.get("size") != size and photoshop.has_paths(metadata):
        metadata["photoshop"] = photoshop.without_paths(metadata["photoshop"])
        notices.append("its Photoshop paths are left out, since they no longer fit the picture")
    if metadata.get("size") != size and "grid" in metadata:
        del metadata["grid"]
        notices.append("its place on the map is left out, since it no longer fits the picture")
    return metadata
