"""ISO 1328:1975: the teeth, their thickness, the blank and the gear pair."""

from gearcert.standards.iso1328_1975.grading import Iso1328Of1975

__all__ = ["Iso1328Of1975"]
