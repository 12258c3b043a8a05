"""Reference cases with known answers, run through the installed version."""
