"""From a verdict to a numbered certificate, and back: release, numbering, withdrawal and concession."""
