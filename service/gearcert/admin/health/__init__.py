"""How a site is doing. `status` is cheap enough to ask every few seconds; `checkup` tries everything for real."""
