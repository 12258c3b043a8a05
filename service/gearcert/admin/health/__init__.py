"""Checks of a site's health.

`status` is cheap enough to call every few seconds; `all_checks` tries everything for real.
"""
