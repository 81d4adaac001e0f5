"""Colour arithmetic: arrays in, arrays out, no files."""
