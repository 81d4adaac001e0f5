"""Reading pictures and colours by the numbers."""
