"""A test of the installed npTDMS on small built-in files, which runs before it reads a user's file."""

import struct
from functools import cache
from io import BytesIO

from nptdms import TdmsFile

from gearcert.common.errors import InputError
from gearcert.readers.formats.labview.tdms_file import guarded_reading, measure
from gearcert.readers.formats.libraries import NPTDMS

_METADATA_AND_DATA, _DATA_ONLY = 0b1110, 0b1000
_INT32, _DOUBLE, _STRING = 3, 10, 32
_VERSION = 4713
_CHUNK = struct.pack("<2i", 1, 2)
_PROPERTIES: dict[str, bytes | int | float] = {
    "NI_Number_Of_Scales": 1,
    "NI_Scale[0]_Scale_Type": b"Linear",
    "NI_Scale[0]_Linear_Slope": 10.0,
    "NI_Scale[0]_Linear_Y_Intercept": 0.0,
    "unit_string": b"\xb5m",  # npTDMS warns that this is not UTF-8, which must not refuse the file
}


@cache
def check_nptdms() -> None:
    """Raise `SiteError` unless npTDMS measures and reads a sound file correctly, and warns of the unsound ones."""
    with NPTDMS.blamed_for_errors():
        sound = _segment(_CHUNK * 2, _PROPERTIES) + _segment(_CHUNK)
        with guarded_reading():
            size = measure(sound)
        seen = (size.pieces, size.longest_channel, size.values, [list(names) for names in size.properties])
        if seen != (3, 6, 6, [list(_PROPERTIES)]) or size.reads < len(_PROPERTIES):
            raise NPTDMS.error("it bypasses the check of a file's size")
        if _read_channels(sound) != [({}, {}, "g", "c", list(_PROPERTIES), "f", 6, [10, 20] * 3)]:
            raise NPTDMS.error("it misreads a built-in sample")

        unsound = {
            "an unknown scaling": _segment(_CHUNK, _PROPERTIES | {"NI_Scale[0]_Scale_Type": b"Unknown"}),
            "an incomplete chunk": _segment(_CHUNK + _CHUNK[:4], _PROPERTIES),
            "an unknown version": _segment(_CHUNK, _PROPERTIES, version=1),
            "mixed versions": sound + _segment(_CHUNK, version=1),
        }
        for fault, data in unsound.items():
            try:
                _read_channels(data)
            except InputError:
                continue
            raise NPTDMS.error(f"it reads a file with {fault} without a warning")


def _read_channels(data: bytes) -> list[tuple[object, ...]]:
    """Return, for each channel, everything that the reader asks npTDMS for."""
    with guarded_reading():
        file = TdmsFile.read(BytesIO(data))
        return [
            (
                file.properties,
                group.properties,
                group.name,
                channel.name,
                list(channel.properties),
                channel.dtype.kind,
                len(channel),
                list(channel[:]),
            )
            for group in file.groups()
            for channel in group.channels()
        ]


def _segment(
    readings: bytes, properties: dict[str, bytes | int | float] | None = None, version: int = _VERSION
) -> bytes:
    """Encode a segment of one channel with two integers to a chunk. Without `properties` it has no metadata."""
    contents = _DATA_ONLY
    metadata = b""
    if properties is not None:
        contents = _METADATA_AND_DATA
        metadata = struct.pack("<I", 1) + _string(b"/'g'/'c'")
        metadata += struct.pack("<IIIQ", 20, _INT32, 1, 2)  # the index's length, data type, dimension and values
        metadata += struct.pack("<I", len(properties))
        metadata += b"".join(_string(name.encode()) + _typed_value(value) for name, value in properties.items())
    lead_in = struct.pack("<4sIIQQ", b"TDSm", contents, version, len(metadata) + len(readings), len(metadata))
    return lead_in + metadata + readings


def _string(text: bytes) -> bytes:
    return struct.pack("<I", len(text)) + text


def _typed_value(value: bytes | int | float) -> bytes:
    if isinstance(value, bytes):
        return struct.pack("<I", _STRING) + _string(value)
    if isinstance(value, int):
        return struct.pack("<Ii", _INT32, value)
    return struct.pack("<Id", _DOUBLE, value)
