"""The search of a Q-DAS file for its lots, which stand under a key or at a fixed place in a line of values."""

import re

from gearcert.readers.parsing.decoding import decode
from gearcert.readers.profile import Profile

_MAX_LOTS = 200
_FIELD = r"[^\x14\x0f\r\n]{0,255}"
_LOT = re.compile(
    rf"^K0006[/0-9]{{0,30}}[ \t]([^\r\n]{{1,400}})|\x14(#{_FIELD})|(?:^|\x0f)(?:{_FIELD}\x14){{4}}({_FIELD})",
    re.MULTILINE,
)


def lots_in_qdas(content: bytes, profile: Profile) -> list[str]:
    lots: dict[str, None] = {}
    for match in _LOT.finditer(decode(content, profile.encoding)[0]):
        texts = (text.strip().removeprefix("#") for text in match[match.lastindex or 0].split("\x0f"))
        lots |= dict.fromkeys(filter(None, texts))
        if len(lots) >= _MAX_LOTS:
            break
    return list(lots)
