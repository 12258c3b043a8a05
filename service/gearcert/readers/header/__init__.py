"""The meaning of header fields: their names, their values, and those that cannot be applied."""
