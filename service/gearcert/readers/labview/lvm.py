"""LabVIEW .lvm, told by its first words."""

from gearcert.readers.sheet import Reader, on_demand
from gearcert.readers.text import first_characters

READER = Reader(
    "LabVIEW .lvm",
    lambda data: first_characters(data).startswith("LabVIEW Measurement"),
    on_demand("gearcert.readers.labview.lvm_file"),
    real_file_passed=True,
)
