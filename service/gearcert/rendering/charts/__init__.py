"""Charts as plain geometry, which knows nothing of PDF or of the page."""
