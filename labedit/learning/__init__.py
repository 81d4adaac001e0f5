"""Learning a recipe from before-and-after pairs. docs/learning.md describes the method."""
