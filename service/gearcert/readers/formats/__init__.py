"""The file formats. Each has a package that turns bytes into a `Sheet`."""
