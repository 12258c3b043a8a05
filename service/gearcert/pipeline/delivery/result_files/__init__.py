"""Inspections' results as files for other programs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import tzinfo

from gearcert.pipeline.delivery.result_files.dfq import write_dfq
from gearcert.pipeline.delivery.result_files.tables import write_csv, write_xlsx
from gearcert.store.history import InspectionView


@dataclass(frozen=True)
class Format:
    media_type: str
    write: Callable[[Iterable[InspectionView], tzinfo], bytes]


FORMATS = {
    "csv": Format("text/csv", write_csv),
    "xlsx": Format("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", write_xlsx),
    "dfq": Format("application/octet-stream", write_dfq),
}
"""The formats, by their file extension."""
