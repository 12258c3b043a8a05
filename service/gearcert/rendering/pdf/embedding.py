"""Associated files, as PDF/A-3 asks for them.

WeasyPrint's own attachments are listed twice in the catalog, and unsorted in the name tree.
"""

import hashlib
from codecs import BOM_UTF16_BE
from collections.abc import Sequence
from datetime import UTC
from typing import Any

import pydyf

from gearcert.rendering.attachment import Attachment


def embed(pdf: Any, attachments: Sequence[Attachment]) -> None:
    if not attachments:
        return
    files = {_key(attachment.name): _specification(pdf, attachment) for attachment in attachments}
    if len(files) < len(attachments):
        raise ValueError("two attachments have one name")
    tree = pydyf.Dictionary(
        {"Names": pydyf.Array(entry for key in sorted(files) for entry in (f"<{key.hex()}>", files[key]))}
    )
    pdf.add_object(tree)
    pdf.catalog.setdefault("Names", pydyf.Dictionary())["EmbeddedFiles"] = tree.reference
    pdf.catalog["AF"] = pydyf.Array(files.values())


def _key(name: str) -> bytes:
    return name.encode() if name.isascii() else BOM_UTF16_BE + name.encode("utf-16-be")


def _specification(pdf: Any, attachment: Attachment) -> Any:
    parameters = {
        "Size": len(attachment.content),
        "CheckSum": f"<{hashlib.md5(attachment.content, usedforsecurity=False).hexdigest()}>",
        "ModDate": pydyf.String(attachment.modified.astimezone(UTC).strftime("D:%Y%m%d%H%M%SZ")),
    }
    described = {
        "Type": "/EmbeddedFile",
        "Subtype": "/" + attachment.media_type.replace("/", "#2F"),
        "Params": pydyf.Dictionary(parameters),
    }
    stream = pydyf.Stream([attachment.content], pydyf.Dictionary(described), compress=True)
    pdf.add_object(stream)
    specification = pydyf.Dictionary(
        {
            "Type": "/Filespec",
            "F": pydyf.String("".join(char if char.isascii() else "_" for char in attachment.name)),
            "UF": pydyf.String(attachment.name),
            "EF": pydyf.Dictionary({"F": stream.reference, "UF": stream.reference}),
            "Desc": pydyf.String(attachment.description),
            "AFRelationship": f"/{attachment.relationship}",
        }
    )
    pdf.add_object(specification)
    return specification.reference
