"""Attaching files to a PDF as the associated files that PDF/A-3 asks for.

WeasyPrint's own attachments would be listed twice in the catalog, and unsorted in the name tree.
"""

import hashlib
from codecs import BOM_UTF16_BE
from collections.abc import Sequence
from datetime import UTC
from typing import Any

import pydyf

from gearcert.rendering.attachment import Attachment


def embed_attachments(pdf: pydyf.PDF, attachments: Sequence[Attachment]) -> None:
    """Add the files to the PDF, and list them in its catalog. Their names must differ."""
    if not attachments:
        return
    files = {_name_tree_key(attachment.name): _add_file(pdf, attachment) for attachment in attachments}
    if len(files) < len(attachments):
        raise ValueError("two attachments have the same name")
    tree = pydyf.Dictionary(
        {"Names": pydyf.Array(entry for key in sorted(files) for entry in (f"<{key.hex()}>", files[key]))}
    )
    pdf.add_object(tree)
    pdf.catalog.setdefault("Names", pydyf.Dictionary())["EmbeddedFiles"] = tree.reference
    pdf.catalog["AF"] = pydyf.Array(files.values())


def _name_tree_key(name: str) -> bytes:
    return name.encode() if name.isascii() else BOM_UTF16_BE + name.encode("utf-16-be")


def _add_file(pdf: pydyf.PDF, attachment: Attachment) -> Any:
    """Add a file's content and its file specification, and return the reference to the latter."""
    parameters = {
        "Size": len(attachment.content),
        "CheckSum": f"<{hashlib.md5(attachment.content, usedforsecurity=False).hexdigest()}>",
        "ModDate": pydyf.String(attachment.modified.astimezone(UTC).strftime("D:%Y%m%d%H%M%SZ")),
    }
    description = {
        "Type": "/EmbeddedFile",
        "Subtype": "/" + attachment.media_type.replace("/", "#2F"),
        "Params": pydyf.Dictionary(parameters),
    }
    stream = pydyf.Stream([attachment.content], pydyf.Dictionary(description), compress=True)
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
