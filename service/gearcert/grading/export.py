"""The content of one source file, as grading needs it."""

from dataclasses import dataclass

from gearcert.common.remarks import Remark
from gearcert.domain.header import Header
from gearcert.domain.traces import Trace
from gearcert.grading.drawing import Drawing


@dataclass(frozen=True)
class Export:
    """One file, read. It has at least one trace, and no two of a kind and tooth."""

    format: str
    header: Header
    drawing: Drawing
    traces: tuple[Trace, ...]
    warnings: tuple[Remark, ...] = ()
