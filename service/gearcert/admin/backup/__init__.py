"""Backing up a whole site to one file, restoring it, and moving it to PostgreSQL."""
