"""The identity of one physical gear."""

import re
import unicodedata
from typing import NamedTuple


class GearId(NamedTuple):
    """A serial is unique only within its part, so it takes both to name a gear."""

    part: str
    serial: str

    def __str__(self) -> str:
        return f"{self.part} {self.serial}"

    @property
    def key(self) -> tuple[str, str]:
        """Return what is the same for all spellings that may name this gear."""
        return name_key(self.part), name_key(self.serial)


def name_key(name: str) -> str:
    """Return a part number or serial without its letter case, punctuation and leading zeros.

    `SN-017` and `sn17` have one key, while `1-11` and `11-1` do not. Keys are stored in the tables `gear_names` and
    `held_gears`, so a change to this function needs a migration that fills them anew.
    """
    folded = unicodedata.normalize("NFKC", name).casefold()
    numbers_marked = re.sub(r"\d+", lambda digits: f"{digits[0].lstrip('0') or '0'}\0", folded)
    key = "".join(char for char in numbers_marked if char.isalnum() or char == "\0").replace("\0", ".")
    return key or folded
