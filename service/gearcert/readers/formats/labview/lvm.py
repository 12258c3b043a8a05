"""The reader of LabVIEW .lvm files, which are recognised by their first words."""

from gearcert.readers.parsing.decoding import first_characters
from gearcert.readers.sheet import Reader, on_demand

READER = Reader(
    "LabVIEW .lvm",
    lambda data: first_characters(data).startswith("LabVIEW Measurement"),
    on_demand("gearcert.readers.formats.labview.lvm_file"),
    real_file_passed=True,
)
