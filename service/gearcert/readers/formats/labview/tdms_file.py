"""Opening a TDMS file with npTDMS, so that it is read whole and within the limits, or not at all.

On its own, npTDMS reads what it can of a damaged file and trusts the lengths in it. Its public interface cannot stop
between two segments, so the metadata is first measured with its internal `TdmsReader`. This is the only module that
uses npTDMS's internals, and `tdms_self_test` checks that they still work.
"""

import logging
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.reader import TdmsReader

from gearcert.common.errors import GearcertError, InputError, SiteError
from gearcert.common.text import quoted
from gearcert.readers import limits
from gearcert.readers.formats.libraries import NPTDMS

_LEAD_IN = 28
_BIG_ENDIAN = 1 << 6
_INTERLEAVED = 1 << 5
_NEVER_CLOSED = 2**64 - 1
_MAX_PIECES = 2_500_000
"""A piece is one object in one chunk of one segment, and npTDMS visits each of them."""
_MAX_SCALES = 12
_MAX_SCALE_POINTS = 10_000
_AGAIN = "Export or copy the measurement again."
_FEWER = "Export fewer channels and readings, and write them in larger blocks."

_is_reading: ContextVar[bool] = ContextVar("is_reading_tdms", default=False)


@dataclass(frozen=True)
class TdmsSize:
    """What a file's metadata says about the cost of reading it."""

    reads: int
    """This counts how often npTDMS read from the file to get the metadata."""
    pieces: int
    longest_channel: int
    values: int
    properties: list[dict[str, Any]]
    """These are the properties of each object, which include its scalings."""


@contextmanager
def open_tdms(data: bytes) -> Iterator[Any]:
    """Yield the `TdmsFile`. Read its channels inside the block, because that is when npTDMS scales them."""
    with guarded_reading():
        _check_size(measure(data))
        yield TdmsFile.read(BytesIO(data))


@contextmanager
def guarded_reading() -> Iterator[None]:
    """Blame the file for any warning or exception of npTDMS in the block."""
    try:
        with _warnings_refused(), np.errstate(all="ignore"):
            yield
    except (GearcertError, MemoryError):
        raise
    except Exception as error:  # npTDMS raises many kinds, down to Exception itself
        raise InputError("the TDMS file is damaged", _AGAIN) from error


@contextmanager
def _warnings_refused() -> Iterator[None]:
    """Turn the warnings that npTDMS logs in this thread into `InputError`.

    The filter is never removed, because another thread may be reading a file too.
    """
    for name, logger in logging.root.manager.loggerDict.copy().items():
        if name.startswith("nptdms.") and isinstance(logger, logging.Logger):
            if not logger.isEnabledFor(logging.WARNING):
                raise SiteError(
                    "the warnings of npTDMS are switched off, so a damaged TDMS file would go unnoticed. "
                    "This is the installation's fault, not the file's",
                    f"Let the logger {name} pass warnings, and try the file again.",
                )
            logger.addFilter(_refuse_warning)
    token = _is_reading.set(True)
    try:
        yield
    finally:
        _is_reading.reset(token)


def _refuse_warning(record: logging.LogRecord) -> bool:
    """Raise `InputError` for a warning, which is all that npTDMS gives where it drops data or leaves it unscaled.

    The warning of `nptdms.types`, about a text that is not UTF-8, is harmless.
    """
    if not _is_reading.get():
        return True
    if record.levelno >= logging.WARNING and record.name != "nptdms.types":
        raise InputError(f"the TDMS file cannot be read as it was meant: {quoted(record.getMessage(), 90)}", _AGAIN)
    return False


def measure(data: bytes) -> TdmsSize:
    """Read the metadata alone, and raise `InputError` as soon as that would itself cost too much."""
    segments = _count_segments(data)
    file = _CountingFile(data)
    reader = _MeasuringReader(file)
    reader.read_metadata()
    if reader.segments_measured != segments:
        raise NPTDMS.error("it bypasses the check of each segment's size")
    objects = list(reader.object_metadata.values())
    return TdmsSize(
        reads=file.reads,
        pieces=reader.pieces_measured,
        longest_channel=max((metadata.num_values for metadata in objects), default=0),
        values=sum(metadata.num_values * max(1, len(metadata.scaler_data_types or ())) for metadata in objects),
        properties=[metadata.properties for metadata in objects],
    )


def _count_segments(data: bytes) -> int:
    """Return the number of segments, and raise `InputError` unless they fill the file exactly."""
    position = segments = metadata_bytes = 0
    while position < len(data):
        place = f"byte {position:,}"
        if position + _LEAD_IN > len(data):
            raise InputError("the file is cut off at the start of a segment", _AGAIN, place=place)
        tag, contents = struct.unpack_from("<4sI", data, position)
        length, metadata_length = struct.unpack_from(">QQ" if contents & _BIG_ENDIAN else "<QQ", data, position + 12)
        if tag != b"TDSm" or metadata_length > length:
            raise InputError("the TDMS file is damaged", _AGAIN, place=place)
        if length == _NEVER_CLOSED:
            raise InputError("LabVIEW did not finish writing the file", "Measure again.", place=place)
        position += _LEAD_IN + length
        segments += 1
        metadata_bytes += metadata_length
        if position > len(data):
            raise InputError("the file is cut off in the middle of a segment", _AGAIN, place=place)
        if segments > limits.TDMS_SEGMENTS or metadata_bytes > limits.TDMS_METADATA_BYTES:
            raise InputError(
                f"the file has more than the limit of {limits.TDMS_SEGMENTS:,} segments "
                f"or {limits.TDMS_METADATA_BYTES // 2**20} MB of properties",
                _FEWER,
            )
    return segments


class _CountingFile(BytesIO):
    """A file that limits the number of reads, since a false count of objects or properties runs on into the data."""

    reads = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads += 1
        if self.reads > limits.TDMS_METADATA_BYTES // 4:
            raise InputError("the file has more properties than gearcert reads", _FEWER)
        return super().read(size)


class _MeasuringReader(TdmsReader):  # type: ignore[misc]
    """A reader of metadata that checks each segment against the limits before npTDMS takes it in."""

    segments_measured = 0
    pieces_measured = 0

    def _update_object_metadata(self, segment: Any, *args: Any, **options: Any) -> None:
        chunks = 1 if segment.toc_mask & _INTERLEAVED else max(1, segment.num_chunks)
        self.segments_measured += 1
        self.pieces_measured += chunks * len(segment.ordered_objects)
        if max(len(segment.ordered_objects), len(self.object_metadata)) > 2 * limits.COLUMNS:
            raise InputError(f"the file has more than the limit of {limits.COLUMNS} channels", _FEWER)
        if self.pieces_measured > _MAX_PIECES:
            raise InputError(f"the file was written in more than the limit of {_MAX_PIECES:,} pieces", _FEWER)
        super()._update_object_metadata(segment, *args, **options)


def _check_size(size: TdmsSize) -> None:
    limits.check_samples(size.longest_channel)
    for properties in size.properties:
        _check_scales(properties)
    if size.values > limits.CHANNEL_VALUES:
        raise InputError(f"the file has more than the limit of {limits.CHANNEL_VALUES:,} values", _FEWER)


def _check_scales(properties: dict[str, Any]) -> None:
    for name, value in properties.items():
        index = re.match(r"NI_Scale\[(\d+)\]", name)
        if (
            (name == "NI_Number_Of_Scales" and int(value) > _MAX_SCALES)
            or (index and int(index[1]) > _MAX_SCALES)
            or (index and name.endswith("_Size") and int(value) > _MAX_SCALE_POINTS)
        ):
            raise InputError(f"the scaling {quoted(name)} is larger than any instrument's", _AGAIN)
