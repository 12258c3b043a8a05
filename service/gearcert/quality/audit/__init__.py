"""Checks, checkpoints, timelines and audit packs, which prove that the history is as it was recorded."""
