"""Measuring pictures and colours."""
