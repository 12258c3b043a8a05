"""Errors, text, files and processes. Nothing here knows about gears."""
