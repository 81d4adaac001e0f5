"""Filling holes with patches from the rest of a picture: arrays in, arrays out.

`matching` decides where each part of a hole is copied from, and `blending` renders that on the picture at any size.
"""
