"""A format that gearcert does not read is refused by name."""

import bz2
import gzip
import io
import lzma
import sqlite3
import tarfile
import zipfile
from contextlib import closing

import numpy as np
import pytest

from gearcert import InputError
from gearcert.readers import Profile, read_export
from gearcert.readers.suggestion import suggest
from support.exports import good


def sqlite():
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("create table readings (value)")
        return database.serialize()


def written(write):
    write(saved := io.BytesIO())
    return saved.getvalue()


def zipped(*names):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "x")
    return saved.getvalue()


def tar():
    with tarfile.open(fileobj=(saved := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return saved.getvalue()


FILES = {
    r"Access database \(.mdb": b"\x00\x01\x00\x00Standard Jet DB\x00" + bytes(4000),
    r"Access database \(.accdb": b"\x00\x01\x00\x00Standard ACE DB\x00" + bytes(range(256)),
    "SQLite": sqlite(),
    "PDF": b"%PDF-1.4\nxref\n0 4\n" + b"0000000009 00000 n \n" * 4 + b"trailer\n%%EOF\n",
    "PNG": b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR",
    "JPEG": b"\xff\xd8\xff\xe0\x00\x10JFIF\x00\x01",
    "gzip": gzip.compress(good().encode()),
    "bzip2": bz2.compress(good().encode()),
    "xz": lzma.compress(good().encode()),
    "tar archive": tar(),
    "NumPy": written(lambda file: np.save(file, np.zeros(3))),
    "empty zip": zipped(),
    "zip archive, but not a workbook": zipped("a.csv"),
    "Word": zipped("[Content_Types].xml", "word/document.xml"),
    "HTML": b"<!DOCTYPE html>\n<html><table><tr><td>1</td></tr></table></html>\n",
    "Excel 2003 XML": b'<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>\n<Workbook/>\n',
    "is XML": '<?xml version="1.0"?>\n<gear serial="1"/>\n'.encode("utf-16"),
    "JSON": b'{"serial": "SN-1", "readings": [1, 2, 3]}',
}


@pytest.mark.parametrize("name", FILES)
def test_a_foreign_format_is_refused_by_name_with_a_remedy(name):
    for read in (read_export, lambda data: suggest(data, "a.csv", Profile())):
        with pytest.raises(InputError, match=name) as refused:
            read(FILES[name])
        assert "CSV" in refused.value.remedy or "Unpack" in refused.value.remedy


@pytest.mark.parametrize("first_line", ["BMW gear line", "MZ-200 tester", "<Export> <v2>", '{"tester": 1}'])
def test_an_export_may_start_like_another_format(first_line):
    assert read_export(f"{first_line}\n{good()}".encode()).header.serial == "SN-1"
