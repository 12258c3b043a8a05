"""The smallest steps of reading: bytes to lines, and text to numbers, dates and units."""
