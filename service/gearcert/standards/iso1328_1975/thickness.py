"""The two letters of a designation such as `6 FL` (4.2, 4.4.5.2)."""

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted

MULTIPLES = dict(zip("CDEFGHJKLMNPRS", (1, 0, -2, -4, -6, -8, -10, -12, -16, -20, -25, -32, -40, -50), strict=True))
"""Each letter's deviation from the nominal thickness, in units of f_pt."""


def thickness_multiples(letters: str) -> tuple[int, int]:
    """Return the upper and lower thickness deviations E_ss and E_si, in units of f_pt."""
    if len(letters) != 2 or not MULTIPLES.keys() >= set(letters):
        raise InputError(
            f"{quoted(letters)} are not thickness letters of ISO 1328:1975",
            f"Give two of the letters {listed(MULTIPLES, 'and')}.",
        )
    upper, lower = (MULTIPLES[letter] for letter in letters)
    if upper <= lower:
        raise InputError(
            f"the thickness letters {quoted(letters)} leave no tolerance",
            "Give the upper deviation first, and then a lower one, as in FL.",
        )
    return upper, lower
