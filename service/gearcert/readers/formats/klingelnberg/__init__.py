"""Klingelnberg exports: the curves and pitch tables of an .mka, and the machine's results in a .mew."""

from gearcert.readers.parsing.decoding import first_characters
from gearcert.readers.sheet import Reader, on_demand

READER = Reader(
    "Klingelnberg .mka",
    lambda data: first_characters(data).split()[:2] == ["HEADER", "KS.MK.FILE"],
    on_demand("gearcert.readers.formats.klingelnberg.sheets", "read_curves"),
    real_file_passed=True,
)
MEW_READER = Reader(
    "Klingelnberg .mew",
    lambda data: first_characters(data).split()[:2] == ["HEADER", "KS.MW.FILE"],
    on_demand("gearcert.readers.formats.klingelnberg.sheets", "read_results"),
    real_file_passed=True,
)
