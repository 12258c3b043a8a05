"""The labels that say which gear was measured and when."""

import re
from functools import lru_cache

from gearcert.readers.formats.labview.lvm_file import UNIT_UNDER_TEST
from gearcert.readers.header.vocabulary import FIELDS, field_key, fold, index_of
from gearcert.readers.parsing.units import split_unit
from gearcert.readers.profile import Profile

IDENTITY_KEYS = ("serial", "part", "lot", "sequence")
TIME_KEYS = ("measured_at", "date", "time")

_USUAL = index_of({key: FIELDS[key] for key in (*IDENTITY_KEYS, *TIME_KEYS)}) | {
    fold(tag): key for tag, key in UNIT_UNDER_TEST.items() if key in IDENTITY_KEYS
}
_MAX_LENGTH = 80


class Labels:
    """One tester's labels for a gear's identity and its measuring time.

    The usual labels of the serial count beside the profile's, since a profile that does not fit may be why the file
    is held.
    """

    def __init__(self, profile: Profile) -> None:
        own = {fold(label): field_key(name) for name, label in profile.keys.items()}
        replaced = set(own.values()) - {"serial", "lot", "sequence"}
        self._keys = {label: key for label, key in _USUAL.items() if key not in replaced and label not in own}
        self._keys |= {label: key for label, key in own.items() if isinstance(key, str) and key in _USUAL.values()}
        self._profile = profile
        self.key_of = lru_cache(maxsize=4096)(self._key_of)

        own_names = [label for name, label in profile.keys.items() if field_key(name) == "serial"]
        names = [*FIELDS["serial"].split("|"), "serial", "UUT_S/N", *own_names]
        spellings = [r"[ _./-]{0,2}".join(map(re.escape, re.findall(r"[^\W_]+", name))) for name in names]
        self.serial_pattern = re.compile("|".join(sorted(filter(None, spellings), key=len, reverse=True)), re.I)
        """This finds a serial's label within a longer text."""
        self.serial_stems = {
            max(re.findall(r"[!-~]+", name.lower()), key=len, default="seri").encode() for name in own_names
        } | {b"seri", b"s/n"}
        """A line with a serial's label is likely to hold one of these, in lower case."""

    def _key_of(self, label: str) -> str | None:
        if len(label) > _MAX_LENGTH or self._profile.ignores(label):
            return None
        key = self._keys.get(fold(label))
        return self._keys.get(fold(split_unit(label)[0])) if key is None and label.endswith((")", "]")) else key
