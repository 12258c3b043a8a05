"""The formats that gearcert does not read, which are refused by name."""

import re
from typing import NamedTuple

from gearcert.common.errors import InputError
from gearcert.readers.parsing.decoding import first_characters

_EXPORT = "Export the readings as CSV or .xlsx."
_OF_A_DATABASE = "Export each gear's readings from it as CSV or .xlsx."
_OF_A_LOT = "If it belongs to a lot, as a mill certificate does, attach it to that lot, or set lot_documents."
_UNPACK = "Unpack it, and use the files that it holds."
_OF_A_DOCUMENT = f"{_EXPORT} If the tester writes such files beside its exports, list them under ignore in its profile."


class _Format(NamedTuple):
    start: str
    """This pattern matches the file's first bytes, taken as Latin-1."""
    name: str
    remedy: str = _EXPORT


_BINARY = (
    _Format(r"\x00\x01\x00\x00Standard Jet DB", "an Access database (.mdb)", _OF_A_DATABASE),
    _Format(r"\x00\x01\x00\x00Standard ACE DB", "an Access database (.accdb)", _OF_A_DATABASE),
    _Format(r"SQLite format 3\x00", "an SQLite database", _OF_A_DATABASE),
    _Format(r"[\x03\x30\x31\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f].{8}\x00\x00", "a dBASE table (.dbf)", _OF_A_DATABASE),
    _Format(r"\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00", "an old Excel worksheet (.xls)"),
    _Format(r"\s*%PDF-", "a PDF", f"{_OF_A_DOCUMENT} {_OF_A_LOT}"),
    _Format(r"\x89PNG", "a PNG image", _OF_A_DOCUMENT),
    _Format(r"\xff\xd8\xff", "a JPEG image", _OF_A_DOCUMENT),
    _Format(r"GIF8[79]a", "a GIF image", _OF_A_DOCUMENT),
    _Format(r"BM.{4}\x00{4}", "a BMP image", _OF_A_DOCUMENT),
    _Format(r"II\*\x00|MM\x00\*", "a TIFF image", _OF_A_DOCUMENT),
    _Format(r"RIFF.{4}WEBP", "a WebP image", _OF_A_DOCUMENT),
    _Format(r"\xd7\xcd\xc6\x9a|\x01\x00\x00\x00.{36} EMF", "a Windows metafile image", _OF_A_DOCUMENT),
    _Format(r"RIFF.{4}(?:WAVE|AVI )|\x00.{3}ftyp", "a recording of sound or pictures", _OF_A_DOCUMENT),
    _Format(r"\x1f\x8b", "a gzip archive", _UNPACK),
    _Format(r"BZh[1-9]1AY&SY", "a bzip2 archive", _UNPACK),
    _Format(r"\xfd7zXZ\x00", "an xz archive", _UNPACK),
    _Format(r"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    _Format(r"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    _Format(r"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    _Format(r"MSCF\x00{4}", "a cabinet archive (.cab)", _UNPACK),
    _Format(r".{257}ustar[\x00 ]", "a tar archive", _UNPACK),
    _Format(r"PK\x05\x06", "an empty zip archive"),
    _Format(r"MATLAB [0-9.]+ MAT-file", "a MATLAB file (.mat)"),
    _Format(r"\x89HDF", "an HDF5 file"),
    _Format(r"\x93NUMPY", "a NumPy array (.npy)"),
    _Format(r"PAR1\x15", "a Parquet file"),
    _Format(r"MDF {5}[0-9]", "an ASAM MDF recording"),
    _Format(r"L\x00\x00\x00\x01\x14\x02\x00", "a Windows shortcut", "Copy the file that it points to."),
    _Format(r"MZ.{0,62}\x00|\x7fELF", "a program", _OF_A_DOCUMENT),
)
_TEXT = (
    _Format(r"<.*(?:office:spreadsheet|Excel\.Sheet)", "an Excel 2003 XML spreadsheet"),
    _Format(r"(?i)(?:<.*)?<(?:!doctype html|html|table)\b|MIME-Version:", "a web page (HTML)", _OF_A_DOCUMENT),
    _Format(r"(?:<.*)?<svg\b", "an SVG image", _OF_A_DOCUMENT),
    _Format(r"<\?xml|<[\w:]+(?: [^<>]*)?>\s*<", "XML"),
    _Format(r"\{\\rtf", "a rich text document (.rtf)", _OF_A_DOCUMENT),
    _Format(r'\{\s*"|\[\s*[{\["]', "JSON"),
    _Format(r"ISO-10303-21;", "a CAD model (STEP)", _OF_A_DOCUMENT),
)


def refuse_foreign_format(data: bytes) -> None:
    """Raise `InputError` if the file starts like a format that gearcert does not read.

    Call this only for a file that could not be read as delimited text, since an export may start with any letters.
    """
    for formats, start in ((_BINARY, data[:400].decode("latin-1")), (_TEXT, _first_text(data))):
        for known in formats:
            if re.match(known.start, start, re.DOTALL):
                raise InputError(f"the file is {known.name}, which gearcert does not read", known.remedy) from None


def is_document(data: bytes) -> bool:
    """Return whether a file is a PDF or a scan, and so certainly no export."""
    return bool(re.match(rb"\s*%PDF-|\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*", data[:400]))


def _first_text(data: bytes) -> str:
    return first_characters(data).lstrip("\ufeff")
