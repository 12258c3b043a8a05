"""Requirements and deviations go in, and a verdict comes out. Nothing here touches a database, a clock or a file."""
