"""Traces go in, and deviations come out. Nothing here touches a database, a clock or a file."""
