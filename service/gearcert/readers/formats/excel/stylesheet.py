"""The replacing of a stylesheet that openpyxl cannot read.

Programs other than Excel write fonts, fills and named styles that it refuses. Only the number formats matter here,
since they tell dates from numbers and give a serial its leading zeros.
"""

import html
import re
from xml.sax.saxutils import quoteattr

STYLESHEET = "xl/styles.xml"

_ELEMENT = r"""<(?:\w+:)?{}\s((?:[^<>"']|"[^"<]*+"|'[^'<]*+')*+)>"""
_ATTRIBUTE = re.compile(r"""(?<![\w:])(numFmtId|formatCode)\s*=\s*(?:"([^"]*+)"|'([^']*+)')""")


def number_formats_only(stylesheet: bytes) -> bytes:
    """Return a valid stylesheet with the number formats of this one, which need not be well-formed XML."""
    text = re.sub(r"<((?:\w+:)?xf)(?=[/>])", r"<\1 ", stylesheet.decode(errors="replace"))
    codes = {
        _format_id(stated): stated["formatCode"]
        for stated in _elements("numFmt", _section("numFmts", text))
        if _format_id(stated) and stated.get("formatCode", "").isprintable() and "formatCode" in stated
    }
    formats = "".join(f'<numFmt numFmtId="{key}" formatCode={quoteattr(code)}/>' for key, code in codes.items())
    # The ids from 164 on are the workbook's own, and mean nothing unless it defines them.
    ids = (_format_id(stated) for stated in _elements("xf", _section("cellXfs", text)))
    styles = "".join(f'<xf numFmtId="{key if key < 164 or key in codes else 0}"/>' for key in ids)
    return (
        '<styleSheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        f"<numFmts>{formats}</numFmts><cellXfs>{styles}</cellXfs></styleSheet>"
    ).encode()


def _section(name: str, text: str) -> str:
    pieces = re.split(rf"</?(?:\w{{1,20}}:)?{name}\b", text, maxsplit=2)
    return pieces[1] if len(pieces) > 1 else ""


def _elements(name: str, text: str) -> list[dict[str, str]]:
    return [
        {key: html.unescape(double or single) for key, double, single in _ATTRIBUTE.findall(attributes)}
        for attributes in re.findall(_ELEMENT.format(name), text)
    ]


def _format_id(attributes: dict[str, str]) -> int:
    stated = attributes.get("numFmtId", "")
    return int(stated) if re.fullmatch("[0-9]{1,9}", stated) else 0
