"""Running steps over a photo, tile by tile. The engine knows no step by name."""
