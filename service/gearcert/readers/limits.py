"""The limits on what gearcert reads. Each is checked before the work that it guards."""

from gearcert.common.errors import InputError

FILE_BYTES = 64 * 1024 * 1024
SAMPLES = 2_000_000
"""This limits the rows of one table."""
LINES = SAMPLES + 100_000
LINE_LENGTH = 10_000
TEXT_LINES = 5_000
"""This limits the lines that are not rows of a table."""
COLUMNS = 256
TRACES = 2_000
"""This limits the traces of one file."""
GEARS = 20_000
"""This limits the gears of one file."""
UNPACKED_BYTES = 128 * 1024 * 1024
"""This limits the total size of those parts of a workbook that are read."""
SHEETS = 100
SHEET_ROWS = 1_048_576
TDMS_SEGMENTS = 100_000
TDMS_METADATA_BYTES = 8 * 1024 * 1024
CHANNEL_VALUES = 16_000_000
"""This limits the values in all channels of a LabVIEW file together."""


def check_file_size(size: int) -> None:
    if size > FILE_BYTES:
        raise InputError(
            f"the file has {size / 2**20:.1f} MB, and the limit is {FILE_BYTES // 2**20} MB",
            "Export one gear to a file, with fewer readings or columns.",
        )


def check_gears(count: int) -> None:
    if count > GEARS:
        raise InputError(
            f"the file has more than the limit of {GEARS:,} gears", "Start a new file for each shift or day."
        )


def check_traces(count: int, place: str = "") -> None:
    if count > TRACES:
        raise InputError(
            f"the file has more than the limit of {TRACES:,} traces",
            "Check the tooth column, or export fewer teeth.",
            place=place,
        )


def check_samples(count: int, place: str = "") -> None:
    if count > SAMPLES:
        raise InputError(
            f"the table has more than the limit of {SAMPLES:,} readings",
            "Export fewer revolutions, or fewer readings a revolution.",
            place=place,
        )
