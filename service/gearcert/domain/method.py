"""The versions of the method by which files are read and gears are graded."""

from enum import IntEnum


class MethodVersion(IntEnum):
    """A version of the method, which docs/reference/method-versions.md describes.

    A PDF is verified by the method that it was made with. So wherever a change gives another result for a file that an
    earlier version accepted, the earlier behaviour stays in the code under its version.
    """

    V1 = 1
    """This is the method of release 0.1.0. A record that states no version has it."""
    V2 = 2


CURRENT_METHOD = MethodVersion.V2
