"""Recipes: TOML to steps and back, and applying them."""
