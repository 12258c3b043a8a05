"""A part list to start from."""

import csv
import io

from gearcert.standards import DEFAULT_STANDARD

_EXAMPLE = {
    "Part number": "# EXAMPLE",
    "Revision": "A",
    "Part name": "A row that starts with # is passed over",
    "Customer": "",
    "Teeth": "37",
    "Normal module (mm)": "2",
    "Diametral pitch": "",
    "Helix angle (deg)": "0",
    "Pressure angle (deg)": "20",
    "Face width (mm)": "20",
    "Internal": "no",
    "Standard": DEFAULT_STANDARD,
    "Tolerance basis": "",
    "Required grade": "8",
    "Runout grade": "",
    "Total radial composite limit (um)": "",
    "Tooth-to-tooth radial composite limit (um)": "",
    "Runout limit (um)": "",
}


def template() -> str:
    """Return a CSV with the usual columns and one example row. It is ASCII, which every spreadsheet opens alike."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_EXAMPLE, _EXAMPLE.values()])
    return text.getvalue()
