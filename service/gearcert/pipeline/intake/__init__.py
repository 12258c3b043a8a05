"""Watching the inboxes, waiting for files to settle, and keeping their bytes."""
