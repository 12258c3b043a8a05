"""One package for each file format. Each turns bytes into a `Sheet`."""
