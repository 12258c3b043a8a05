"""Caches for WeasyPrint."""
