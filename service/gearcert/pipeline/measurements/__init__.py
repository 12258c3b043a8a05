"""A source file becomes a measurement here, or else a held file."""
