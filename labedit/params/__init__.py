"""Declaring the parameters of steps and masks, once, for validation, help, docs and GIMP."""
