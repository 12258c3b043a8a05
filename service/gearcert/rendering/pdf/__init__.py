"""All that touches WeasyPrint. Some of it relies on the internals of the release that pyproject.toml names."""
