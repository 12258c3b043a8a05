"""Opening a PDF that anyone may have made, within limits."""

import logging
import re
import zlib
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from typing import Any

from pypdf import PdfReader, apply_configuration

from gearcert.common.errors import InputError
from gearcert.common.text import quoted

MOST_PDF_BYTES = 128 * 2**20
MOST_UNPACKED_BYTES = 160 * 2**20
MOST_PAGES = 2_000

_STREAM = re.compile(rb"(?<!end)stream[ \t]*(?:\r\n?|\n)")
_CHUNK = 4096
_LIMITS: dict[str, Any] = {
    "stream_filters_maximum_length": 1,
    "stream_parsing_work_maximum_count": 1_000_000,
    "page_tree_maximum_entries": 2 * MOST_PAGES,
    # gearcert packs with Flate alone, and nothing is to be recovered from a damaged stream.
    "zlib_maximum_recovery_input_length": 1,
    **{f"{name}_maximum_output_length": 1 for name in ("lzw", "run_length", "brotli", "jbig2")},
    "jbig2dec_binary": None,
}

logging.getLogger("pypdf").addHandler(logging.NullHandler())  # what it finds wrong, we say in our own words


@dataclass(frozen=True)
class UntrustedPdf:
    pages: tuple[str, ...]
    """The text of each."""
    attachments: dict[str, bytes]
    signed_at: datetime | None


def open_document(pdf: bytes) -> UntrustedPdf:
    """Raises `InputError`, whatever is wrong."""
    _check_unpacked_size(pdf)
    try:
        with apply_configuration(**_LIMITS):
            reader = PdfReader(BytesIO(pdf))
            if reader.is_encrypted or len(reader.pages) > MOST_PAGES:
                raise InputError(f"the PDF is encrypted, or has more than the limit of {MOST_PAGES:,} pages")
            attachments = _attachments(reader)
            pages = tuple(page.extract_text() if attachments else "" for page in reader.pages)
            return UntrustedPdf(pages, attachments, _signed_at(reader))
    except InputError:
        raise
    except Exception as error:  # pypdf raises all kinds on damaged input
        raise InputError(f"the file cannot be read as a PDF: {quoted(str(error), 100)}") from error


def _check_unpacked_size(pdf: bytes) -> None:
    """pypdf limits each stream, and keeps them all. So they are first unpacked here, counted and thrown away."""
    total = 0
    for stream in _STREAM.finditer(pdf):
        inflater, at = zlib.decompressobj(zlib.MAX_WBITS | 32), stream.end()
        while at < len(pdf) and not inflater.eof:
            chunk, at = pdf[at : at + _CHUNK], at + _CHUNK
            try:
                total += max(len(inflater.decompress(chunk)), len(chunk) - len(inflater.unused_data))
            except zlib.error:
                break
            if total > MOST_UNPACKED_BYTES:
                raise InputError(f"the PDF unpacks to more than the limit of {MOST_UNPACKED_BYTES // 2**20} MB")


def _attachments(reader: PdfReader) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for attachment in reader.attachment_list:
        name = str(attachment.alternative_name or attachment.name)
        if name in files:
            raise InputError(f"two attachments are named {quoted(name, 200)}")
        files[name] = attachment.content
    return files


def _signed_at(reader: PdfReader) -> datetime | None:
    root: Any = reader.root_object
    try:
        stated = str(root["/AcroForm"]["/Fields"][0].get_object()["/V"]["/M"])
        return datetime.strptime(stated.replace("'", ""), "D:%Y%m%d%H%M%S%z")
    except (LookupError, ValueError):
        return None
