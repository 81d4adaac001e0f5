"""Labelled sheets that show what a recipe would do, from a reduced copy of the photo."""
