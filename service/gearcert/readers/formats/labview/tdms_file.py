"""npTDMS reads what it can of a damaged file and trusts its lengths. Here a file is read whole, or not at all."""

import logging
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager
from nptdms.reader import TdmsReader

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.readers import limits

_LEAD_IN = 28
_BIG_ENDIAN, _INTERLEAVED = 1 << 6, 1 << 5
_NEVER_CLOSED = 2**64 - 1
_MOST_PIECES = 2_500_000
"""npTDMS visits each object in each chunk of each segment."""
_MOST_SCALES, _MOST_SCALE_POINTS = 12, 10_000
_AGAIN = "Export or copy the measurement again."
_FEWER = "Export fewer channels and readings, and write them in larger blocks."


@contextmanager
def opened(data: bytes) -> Iterator[Any]:
    """The `TdmsFile`. Scaling happens when a channel is read, so do that inside the block."""
    _check_segments(data)
    loggers = list(log_manager.loggers.values())
    for logger in loggers:
        logger.addFilter(_refuse_guesses)
    try:
        with np.errstate(all="ignore"):
            _MeasuringReader(data).check()
            yield TdmsFile.read(BytesIO(data))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # npTDMS raises many kinds, down to Exception itself
        raise InputError("the TDMS file is damaged", _AGAIN) from error
    finally:
        for logger in loggers:
            logger.removeFilter(_refuse_guesses)


def _refuse_guesses(record: logging.LogRecord) -> bool:
    """npTDMS only warns where it drops data or leaves it unscaled. A text that is not UTF-8 does no such harm."""
    if record.levelno >= logging.WARNING and record.name != "nptdms.types":
        raise InputError(f"the TDMS file cannot be read as it was meant: {quoted(record.getMessage(), 90)}", _AGAIN)
    return False


def _check_segments(data: bytes) -> None:
    """The segments must fill the file exactly."""
    position = segments = metadata = 0
    while position < len(data):
        place = f"byte {position:,}"
        if position + _LEAD_IN > len(data):
            raise InputError("the file is cut off at the start of a segment", _AGAIN, place=place)
        tag, contents = struct.unpack_from("<4sI", data, position)
        length, described = struct.unpack_from(">QQ" if contents & _BIG_ENDIAN else "<QQ", data, position + 12)
        if tag != b"TDSm" or described > length:
            raise InputError("the TDMS file is damaged", _AGAIN, place=place)
        if length == _NEVER_CLOSED:
            raise InputError("LabVIEW did not finish writing the file", "Measure again.", place=place)
        position, segments, metadata = position + _LEAD_IN + length, segments + 1, metadata + described
        if position > len(data):
            raise InputError("the file is cut off in the middle of a segment", _AGAIN, place=place)
        if segments > limits.TDMS_SEGMENTS or metadata > limits.TDMS_METADATA_BYTES:
            raise InputError(
                f"the file has more than the limit of {limits.TDMS_SEGMENTS:,} segments "
                f"or {limits.TDMS_METADATA_BYTES // 2**20} MB of properties",
                _FEWER,
            )


class _Metadata(BytesIO):
    """Counts reads, since a false count of objects or properties runs on into the readings."""

    reads = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads += 1
        if self.reads > limits.TDMS_METADATA_BYTES // 4:
            raise InputError("the file has more properties than gearcert reads", _FEWER)
        return super().read(size)


class _MeasuringReader(TdmsReader):  # type: ignore[misc]
    """Reads the metadata alone, and stops where the data would cost too much."""

    def __init__(self, data: bytes) -> None:
        super().__init__(_Metadata(data))
        self._pieces = 0

    def check(self) -> None:
        self.read_metadata()
        for described in self.object_metadata.values():
            limits.check_samples(described.num_values)
            _check_scales(described.properties)
        if sum(o.num_values * len(o.scaler_data_types or "1") for o in self.object_metadata.values()) > (
            limits.CHANNEL_VALUES
        ):
            raise InputError(f"the file has more than the limit of {limits.CHANNEL_VALUES:,} values", _FEWER)

    def _update_object_metadata(self, segment: Any, *others: Any) -> None:
        chunks = 1 if segment.toc_mask & _INTERLEAVED else max(1, segment.num_chunks)
        self._pieces += chunks * len(segment.ordered_objects)
        if max(len(segment.ordered_objects), len(self.object_metadata)) > 2 * limits.COLUMNS:
            raise InputError(f"the file has more than the limit of {limits.COLUMNS} channels", _FEWER)
        if self._pieces > _MOST_PIECES:
            raise InputError(f"the file was written in more than the limit of {_MOST_PIECES:,} pieces", _FEWER)
        super()._update_object_metadata(segment, *others)


def _check_scales(properties: dict[str, Any]) -> None:
    for name, value in properties.items():
        index = re.match(r"NI_Scale\[(\d+)\]", name)
        if (
            (name == "NI_Number_Of_Scales" and int(value) > _MOST_SCALES)
            or (index and int(index[1]) > _MOST_SCALES)
            or (index and name.endswith("_Size") and int(value) > _MOST_SCALE_POINTS)
        ):
            raise InputError(f"the scaling {quoted(name)} is larger than any instrument's", _AGAIN)
