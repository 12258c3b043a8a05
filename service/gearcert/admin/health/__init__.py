"""Checks of a site's health.

`status` is cheap enough to call every few seconds; `checkup` tries everything for real.
"""
