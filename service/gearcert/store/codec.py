"""Typed values to and from their stored forms: JSON for facts, NumPy's .npz for traces."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, cast, get_args

import numpy as np
from pydantic import TypeAdapter

from gearcert.analysis.drawing import Drawing
from gearcert.analysis.header import Header
from gearcert.analysis.traces import Trace
from gearcert.quantities import Family, Flank
from gearcert.readers import Export
from gearcert.remarks import Remark
from gearcert.store.models import Measurement

T = TypeVar("T")

_TRACE_TYPES = {kind.__name__: kind for kind in get_args(Trace)}


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def dump(value: object, kind: type | None = None) -> str:
    return _adapter(kind or type(value)).dump_json(value).decode()


def load(kind: type[T], text: str) -> T:
    value: T = _adapter(cast(type, kind)).validate_json(text)
    return value


@dataclass(frozen=True)
class Stated:
    """An export without its traces."""

    format: str
    header: Header
    drawing: Drawing
    warnings: tuple[Remark, ...] = ()


def export_of(measurement: Measurement) -> Export:
    """As it was read at the time, whatever today's readers would make of the file."""
    stated = load(Stated, measurement.statement)
    return Export(stated.format, stated.header, stated.drawing, load_traces(measurement.traces), stated.warnings)


def dump_traces(traces: Sequence[Trace]) -> bytes:
    """Without loss. `np.savez_compressed` writes the same, but has no setting for speed."""
    index = []
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number, trace in enumerate(traces):
            arrays = {name: value for name, value in vars(trace).items() if isinstance(value, np.ndarray)}
            index.append({"type": type(trace).__name__} | {k: v for k, v in vars(trace).items() if k not in arrays})
            for name, values in arrays.items():
                with archive.open(f"{number}.{name}.npy", "w") as member:
                    np.save(member, values, allow_pickle=False)
        archive.writestr("index.json", json.dumps(index))
    return buffer.getvalue()


def load_traces(blob: bytes) -> tuple[Trace, ...]:
    with np.load(io.BytesIO(blob), allow_pickle=False) as archive:
        index = json.loads(archive["index.json"])
        for member in archive.files:
            number, _, name = member.partition(".")
            if number.isdigit():
                index[int(number)][name] = archive[member]
    for fields in index:
        fields |= {name: kind(fields[name]) for name, kind in (("flank", Flank), ("family", Family)) if name in fields}
    return tuple(_TRACE_TYPES[fields.pop("type")](**fields) for fields in index)


def digests_by_kind(traces: Iterable[Trace]) -> dict[str, str]:
    """Alike for the same readings, whichever way they were saved."""
    digests: dict[str, Any] = {}
    for trace in traces:
        digests.setdefault(trace.kind, hashlib.sha256()).update((np.round(trace.values, 4) + 0.0).tobytes())
    return {kind: digest.hexdigest()[:16] for kind, digest in digests.items()}
