"""Proving that the history is as it was recorded."""
