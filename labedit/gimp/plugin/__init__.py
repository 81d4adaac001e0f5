"""The part that is copied into GIMP's plug-in folder, under another name.

It runs on GIMP's Python (3.10 or later), so it imports only the standard library, GIMP's bindings and, by
relative imports, itself. It does no colour arithmetic.
"""
