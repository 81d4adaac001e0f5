"""The package that is copied into GIMP's plug-in folder, as `labedit_plugin`. It does no colour arithmetic.

GIMP's Python (3.10 or later) runs it, so it imports only the standard library, `gi` and, relatively, itself.
"""
