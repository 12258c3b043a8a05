"""Simulated exports in instruments' formats, made without any code of the product."""

import csv
import io
import itertools
import zipfile

import numpy as np
from nptdms import ChannelObject, RootObject, TdmsWriter
from openpyxl import Workbook

from gearcert.grading.inspection import grade_exports
from gearcert.grading.summary import summary
from gearcert.readers import Profile, read_export
from support.exports import HEADER, TEETH, wave


def judged(data, **profile):
    findings = grade_exports([read_export(data, Profile(**profile))])
    return summary(findings.header, findings.evaluation)


def rows_of(text):
    """Delimited text as a spreadsheet takes it in, numbers as numbers."""

    def cell(text):
        try:
            return float(text)
        except ValueError:
            return text

    return [[cell(text) for text in row] for row in csv.reader(text.splitlines())]


def xlsx(*sheets, formats=None):
    book = Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        book.worksheets[0][cell].number_format = number_format
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def repacked(data, change, part="xl/worksheets/sheet1.xml"):
    """The workbook with one part changed, or left out if `change` gives None."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            if (content := change(old.read(name)) if name == part else old.read(name)) is not None:
                new.writestr(name, content)
    return saved.getvalue()


def groups(values=None, runout=None):
    """The tables of `exports.good`, as channels of name, unit and values."""
    values = wave() if values is None else values
    return {
        "Roll": [
            ("Angle", "deg", np.round(np.arange(len(values)) * 360 / len(values), 3)),
            ("Centre distance deviation", "µm", np.round(values, 3)),
        ],
        "Runout": [
            ("Tooth space", "", np.arange(1.0, TEETH + 1)),
            ("Radial position", "µm", np.round(wave(8, TEETH) if runout is None else runout, 2)),
        ],
    }


def blocks(tables, block):
    for name, channels in tables.items():
        for start in range(0, len(channels[0][2]), block):
            yield name, [(title, unit, values[start : start + block]) for title, unit, values in channels]


def lvm(tables=None, fields=HEADER, block=10**9, channel_lines=()):
    description = "\\0A".join(f"{key}: {value}" for key, value in fields.items())
    lines = ["LabVIEW Measurement\t", "Writer_Version\t2", "Separator\tTab", "Decimal_Separator\t.", "X_Columns\tNo"]
    lines += [f"Description\t{description}", "Date\t2026/03/05", "Time\t09:10:11.5", "***End_of_Header***\t"]
    for _, channels in blocks(tables or groups(), block):
        names, units, columns = zip(*channels, strict=True)
        lines += ["\t", f"Channels\t{len(names)}", "\t".join(["Y_Unit_Label", *units]), *channel_lines]
        lines += ["***End_of_Header***", "\t".join(["X_Value", *names, "Comment"])]
        lines += ["".join(f"\t{value:.6f}" for value in row) for row in zip(*columns, strict=True)]
    return "".join(f"{line}\r\n" for line in lines).encode("cp1252")


def tdms(tables=None, fields=HEADER, block=10**9, properties=None):
    saved = io.BytesIO()
    with TdmsWriter(saved) as writer:
        writer.write_segment([RootObject(fields)])
        for group, channels in blocks(tables or groups(), block):
            writer.write_segment(
                [
                    ChannelObject(group, name, values, {"unit_string": unit, **(properties or {})})
                    for name, unit, values in channels
                ]
            )
    return saved.getvalue()


def _coded(kind, marker, codes):
    header = {
        22: f"Zähnezahl z....: {TEETH}     Außenverzahnung", 2: "Datum....: 04.03.26", 3: "Zeit..: 08:30:00 / 08:39:10",
        21: "Normalmodul mn [mm]..:  2::L- :R-", 6: "Zeichnung..: G-1", 7: "Nummer..: SN:1", 9: "Versuch..: V-9",
        24: "Winkel..: 20", 25: "Faktor x..: .25", 26: "Breite [mm]..: 23.5", 27: "Kopf [mm]..: 45",
        41: "da: 38.2 38.2", 42: "d1: 38.5 38.5", 43: "d2: 44 44", 44: "de: 44.5 44.5",
        61: "ba: 0 0", 62: "b1: 1 1", 63: "b2: 22 22", 64: "be: 23.5 23.5",
        161: "a :A: 1", 162: "b :B: 0", 163: "c :C: 0", 164: "d :D: 0", 165: "e: 0-VDI / 1-DIN :E: 1 : L: + : R: -",
        178: "f :F: 1: DIN", 179: "g :G: 1: Z", 180: "h :H: 0: M1-M2",
    } | (codes or {})  # fmt: skip
    lines = [f"HEADER KS.{kind}.FILE", "UNITS     mm   ! Einheit", f"UNDEFINED {marker}   ! kein Wert", ""]
    return lines + [f"  {code:<3}:{text}" for code, text in header.items() if text]


def mka(runout=None, right=None, marker="-2147483.648", codes=None, teeth=(3,)):
    """Twenty teeth with F_r 16 and F_p 12, and straight curves of 48 values that begin with a marker.

    The helix points are 0.5 mm and 0.25 µm apart: F_β is 10.5 over 21 mm, and the slope 11.75 over the face.
    """
    runout, pitch = wave(8, TEETH) if runout is None else runout, wave(6, TEETH)
    lines = _coded("MK", marker, codes)
    for title, position in (("Flankenlinie:", "d= 40"), ("Profil:", "z= 7.5")):
        lines.append(title)
        for flank, tooth in itertools.product(("links", "rechts"), teeth):
            cells = [f"{marker:>13}", *(f"{point / 4:13.3f}" for point in range(1, 48))]
            lines.append(f"Zahn-Nr.: {tooth} {flank} / 48  Werte  {position}")
            lines += [*("".join(cells[start : start + 12]) for start in range(0, 48, 12)), ""]
    lines += ["Fußkreisdurchmesser / Höhe :  7.500", "   35.0010   35.0020   35.0000   35.0010", ""]
    for title, values in (("linke", runout), ("rechte", right or runout)):
        lines += [f"   {title} Zahnflanke", "   Zahn-Nr.   fp   Fp   Fr", ""]
        lines += [
            f"   {n + 1:<4}{pitch[n] - pitch[n - 1]:13.3f}{pitch[n]:13.3f}{v:12.3f}" for n, v in enumerate(values)
        ]
    lines += ["Teilung:", "Z-Nr. Seite PHI X Y Z", *(f"  {n}   R   {n:.4f}  .1192  25.9468  86.1877" for n in (1, 2))]
    return "".join(f"{line}\n" for line in lines)


def mew(runout=16.0, codes=None):
    """Some results of `mka`, a mean, and a placeholder."""
    lines = _coded("MW", "-2147483.648", codes)
    lines += ["10411 : Fb links 3 : 10.5", "10430 : Fb m links : 99.0", "31010 : Fp links :-9999.0"]
    return "".join(f"{line}\n" for line in [*lines, f"31610 : Fr : {runout}"])
