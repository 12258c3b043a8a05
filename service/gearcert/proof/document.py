"""Opening a PDF that anyone may have made, within limits on its size."""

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

MAX_PDF_BYTES = 128 * 2**20
MAX_UNPACKED_BYTES = 160 * 2**20
MAX_PAGES = 2_000

_STREAM = re.compile(rb"(?<!end)stream[ \t]*(?:\r\n?|\n)")
_CHUNK = 4096
_LIMITS: dict[str, Any] = {
    "stream_filters_maximum_length": 1,
    "stream_parsing_work_maximum_count": 1_000_000,
    "page_tree_maximum_entries": 2 * MAX_PAGES,
    # gearcert packs with Flate alone, and nothing is to be recovered from a damaged stream.
    "zlib_maximum_recovery_input_length": 1,
    **{f"{name}_maximum_output_length": 1 for name in ("lzw", "run_length", "brotli", "jbig2")},
    "jbig2dec_binary": None,
}

# We report what pypdf finds wrong in our own words, so its log is dropped.
logging.getLogger("pypdf").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class UntrustedPdf:
    """The parts of a PDF that verification reads. None of them is known to be genuine yet."""

    pages: tuple[str, ...]
    """Each entry is the text of one page."""
    attachments: dict[str, bytes]
    signed_at: datetime | None


def open_document(pdf: bytes) -> UntrustedPdf:
    """Read a PDF's text, attachments and time of signing. Raise `InputError` for anything that is wrong with it."""
    _check_unpacked_size(pdf)
    try:
        with apply_configuration(**_LIMITS):
            reader = PdfReader(BytesIO(pdf))
            if reader.is_encrypted or len(reader.pages) > MAX_PAGES:
                raise InputError(f"the PDF is encrypted, or has more than the limit of {MAX_PAGES:,} pages")
            attachments = _read_attachments(reader)
            pages = tuple(page.extract_text() if attachments else "" for page in reader.pages)
            return UntrustedPdf(pages, attachments, _read_signing_time(reader))
    except InputError:
        raise
    except Exception as error:  # pypdf raises all kinds of exceptions on damaged input
        raise InputError(f"the file cannot be read as a PDF: {quoted(str(error), 100)}") from error


def _check_unpacked_size(pdf: bytes) -> None:
    """Raise `InputError` if the PDF's streams together unpack to more than the limit.

    pypdf limits only each single stream, and keeps them all. So they are first unpacked here, counted and thrown away.
    """
    total = 0
    for stream in _STREAM.finditer(pdf):
        inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)
        position = stream.end()
        while position < len(pdf) and not inflater.eof:
            chunk = pdf[position : position + _CHUNK]
            position += _CHUNK
            try:
                total += max(len(inflater.decompress(chunk)), len(chunk) - len(inflater.unused_data))
            except zlib.error:
                break
            if total > MAX_UNPACKED_BYTES:
                raise InputError(f"the PDF unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB")


def _read_attachments(reader: PdfReader) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for attachment in reader.attachment_list:
        name = str(attachment.alternative_name or attachment.name)
        if name in files:
            raise InputError(f"two attachments are named {quoted(name, 200)}")
        files[name] = attachment.content
    return files


def _read_signing_time(reader: PdfReader) -> datetime | None:
    root: Any = reader.root_object
    try:
        timestamp = str(root["/AcroForm"]["/Fields"][0].get_object()["/V"]["/M"])
        return datetime.strptime(timestamp.replace("'", ""), "D:%Y%m%d%H%M%S%z")
    except (LookupError, ValueError):
        return None
