"""Fitting the head that turns DINOv2's features into the `find` masks."""
