"""The content of one source file, as grading needs it."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from gearcert.common.remarks import Remark
from gearcert.domain.header import Header
from gearcert.domain.traces import Trace
from gearcert.grading.drawing import Drawing


@dataclass(frozen=True)
class Export:
    """The parsed content of one file. It has at least one trace, and no two of the same kind and tooth."""

    format: str
    header: Header
    drawing: Drawing
    traces: tuple[Trace, ...]
    warnings: tuple[Remark, ...] = ()

    def with_kinds(self, kinds: Collection[str]) -> "Export":
        """Return the export with only these kinds of trace, which is how it counts at a later operation."""
        return replace(self, traces=tuple(trace for trace in self.traces if trace.kind in kinds))
