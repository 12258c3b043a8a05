"""Converts typed values to and from their stored forms: JSON for facts, and packed arrays for traces.

Dataclasses are stored by their field names and traces by their class names, so neither may be renamed.
"""

import hashlib
import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, cast, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter

from gearcert.common.remarks import Remark
from gearcert.domain.header import Header
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.domain.quantities import Family, Flank
from gearcert.domain.traces import Floats, Trace
from gearcert.grading.drawing import Drawing
from gearcert.readers import Export
from gearcert.store.models import Measurement

T = TypeVar("T")

OF_CURRENT_METHOD = f'"method_version":{CURRENT_METHOD}'
"""A stored evaluation has this text if today's method made it, which is quicker to see than to parse it."""
_TRACE_TYPES = {kind.__name__: kind for kind in get_args(Trace)}
_MAX_DECIMALS = 9


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def dump(value: object, kind: type | None = None) -> str:
    """Return a value as JSON. Give `kind` where the value's own type says too little, as for a list."""
    return _adapter(kind or type(value)).dump_json(value).decode()


def load(kind: type[T], text: str) -> T:
    """Parse JSON that `dump` wrote into a value of this type."""
    value: T = _adapter(cast(type, kind)).validate_json(text)
    return value


@dataclass(frozen=True)
class StoredStatement:
    """Everything that was read from an export except its traces, which are stored separately."""

    format: str
    header: Header
    drawing: Drawing
    warnings: tuple[Remark, ...] = ()
    method_version: MethodVersion = MethodVersion.V1


def export_of(measurement: Measurement) -> Export:
    """Return the export as it was read at the time, whatever today's readers would make of the file."""
    statement = load(StoredStatement, measurement.statement)
    return Export(
        statement.format, statement.header, statement.drawing, load_traces(measurement.traces), statement.warnings
    )


def dump_traces(traces: Sequence[Trace]) -> bytes:
    """Pack traces into bytes without changing any value.

    The result is one zlib stream. It holds a line of JSON that lists the traces, and then their arrays in that order.
    """
    index = []
    arrays = []
    for trace in traces:
        fields = {}
        layouts = {}
        for name, value in vars(trace).items():
            if isinstance(value, np.ndarray):
                packed, decimals = _pack(value)
                layouts[name] = {"dtype": packed.dtype.str, "count": len(packed), "decimals": decimals}
                arrays.append(packed.tobytes())
            else:
                fields[name] = value
        index.append({"type": type(trace).__name__, "fields": fields, "arrays": layouts})
    return zlib.compress(b"".join([json.dumps(index).encode(), b"\n", *arrays]), 1)


def load_traces(blob: bytes) -> tuple[Trace, ...]:
    """Unpack the traces that `dump_traces` packed."""
    index, _, arrays = zlib.decompress(blob).partition(b"\n")
    traces = []
    offset = 0
    for entry in json.loads(index):
        fields = entry["fields"]
        fields |= {name: kind(fields[name]) for name, kind in (("flank", Flank), ("family", Family)) if name in fields}
        for name, layout in entry["arrays"].items():
            packed = np.frombuffer(arrays, layout["dtype"], layout["count"], offset)
            fields[name] = _unpack(packed, layout["decimals"])
            offset += packed.nbytes
        traces.append(_TRACE_TYPES[entry["type"]](**fields))
    return tuple(traces)


def _pack(values: Floats) -> tuple[NDArray[Any], int | None]:
    """Return an array in the form that is stored, and the number of decimals that `_unpack` needs.

    Readings with few decimals become the integer differences between neighbours, in units of the last digit. Other
    arrays stay as they are, and their number of decimals is None.
    """
    if values.dtype == np.float64 and len(values) and np.abs(values).max() < 1e6:
        for decimals in range(_MAX_DECIMALS + 1):
            counts = np.rint(values * 10**decimals)
            if np.array_equal(counts / 10**decimals, values):
                steps = np.diff(counts.astype(np.int64), prepend=0)
                return steps.astype(np.min_scalar_type(-1 - np.abs(steps).max())), decimals
    return values, None


def _unpack(packed: NDArray[Any], decimals: int | None) -> NDArray[Any]:
    if decimals is None:
        return packed.copy()
    return np.cumsum(packed, dtype=np.int64) / float(10**decimals)


def digests_by_kind(traces: Iterable[Trace]) -> dict[str, str]:
    """Return a short digest of the readings of each kind of trace.

    The same readings give the same digest, whichever format they were saved in.
    """
    digests: dict[str, Any] = {}
    for trace in traces:
        readings = np.round(trace.values, 4) + 0.0  # Adding zero turns -0.0 into 0.0.
        digests.setdefault(trace.kind, hashlib.sha256()).update(readings.tobytes())
    return {kind: digest.hexdigest()[:16] for kind, digest in digests.items()}
