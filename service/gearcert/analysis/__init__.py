"""Traces in; deviations, grades and a verdict out. Nothing here touches a database, a clock or a file."""
