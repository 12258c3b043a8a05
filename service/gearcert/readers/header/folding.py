"""The comparison of names, in which case, spacing, punctuation and accents do not count."""

import unicodedata
from functools import lru_cache


@lru_cache(maxsize=1024)
def fold(name: str) -> str:
    """Return a name without its case, spacing, punctuation and accents, for comparing it with others."""
    letters = unicodedata.normalize("NFKD", name).casefold().replace(" ", "")
    if not letters.isalnum():
        letters = "".join(filter(str.isalnum, letters))
    return letters.replace("ae", "a").replace("oe", "o").replace("ue", "u").replace("center", "centre")


def index_of(names: dict[str, str]) -> dict[str, str]:
    """Map each folded spelling to its key. `names` gives each key's spellings, separated by `|`."""
    return {fold(name): key for key, others in names.items() for name in (key, *others.split("|"))}
