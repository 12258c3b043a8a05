"""The national standards that adopt an edition of ISO 1328 unchanged, and so may stand for it.

docs/reference/requirements.md says how well each is confirmed. A modified adoption does not belong here.
"""

import re
from typing import NamedTuple

from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.standards.spelling import GradePrefix


class Adoption(NamedTuple):
    name: str
    pattern: str
    """The pattern of the name as drawings spell it. It is matched without regard to case."""
    edition: str
    since: MethodVersion = MethodVersion.V2
    """Earlier versions of the method took the name for a drawing's own rule, or refused it."""
    prefix: GradePrefix | None = None


_GB = r"GB ?[/_]? ?T? ?10095"
_AGMA = r"(?:ANSI[ /]*)?AGMA[ /]*ISO ?1328"

ADOPTIONS = (
    Adoption("BS 436-4:1996", r"BS ?436-4 ?[:-] ?1996", "ISO 1328-1:1995", MethodVersion.V1),
    Adoption("DIN ISO 1328-1:2018", r"DIN ?ISO ?1328-1 ?[:-] ?2018", "ISO 1328-1:2013", MethodVersion.V1),
    Adoption("DIN ISO 1328-2:2021", r"DIN ?ISO ?1328-2 ?[:-] ?2021", "ISO 1328-2:2020", MethodVersion.V1),
    Adoption("GB/T 10095.1-2008", rf"{_GB}[.-]1 ?[:-] ?2008", "ISO 1328-1:1995"),
    Adoption("GB/T 10095.2-2008", rf"{_GB}[.-]2 ?[:-] ?2008", "ISO 1328-2:1997"),
    Adoption(
        "JIS B 1702-2:1998",
        r"JIS ?B ?1702-2 ?[:-] ?1998",
        "ISO 1328-2:1997",
        prefix=GradePrefix("N", "N7", identifies_edition=False),
    ),
    Adoption("ANSI/AGMA ISO 1328-1-B14", rf"{_AGMA}-1[ :-]*B14", "ISO 1328-1:2013"),
    Adoption("ANSI/AGMA ISO 1328-2-A21", rf"{_AGMA}-2[ :-]*A21", "ISO 1328-2:2020"),
)


def adoptions_in(text: str) -> list[Adoption]:
    """Return the adoptions that the text names."""
    return [adoption for adoption in ADOPTIONS if re.search(adoption.pattern, text, re.IGNORECASE)]


def with_editions_for_adoptions(text: str, method: MethodVersion = CURRENT_METHOD) -> str:
    """Return the text with the name of each adoption replaced by that of its edition."""
    for adoption in ADOPTIONS:
        if adoption.since <= method:
            text = re.sub(adoption.pattern, adoption.edition, text, flags=re.IGNORECASE)
    return text
