"""Keeping the part register: importing a list, looking parts up, and judging gears again after a change."""
