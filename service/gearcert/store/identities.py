"""What stored measurements and inspections state about their gearing, operation and cavity."""

import json
from typing import Any

from gearcert.domain.stage import Stage
from gearcert.readers.header.vocabulary import FIELDS, fold, index_of
from gearcert.store.models import Inspection, Measurement

_ONCE_UNKNOWN = index_of({key: FIELDS[key] for key in (*Stage._fields, "cavity", "heat")})
"""The first version of the method kept these among a header's unknown fields."""


def _completed(header: dict[str, Any]) -> dict[str, Any]:
    for label, value in (header.get("other") or {}).items():
        if (key := _ONCE_UNKNOWN.get(fold(label))) and key not in header:
            header[key] = value
    return header


def fields_stated_by(measurement: Measurement) -> dict[str, Any]:
    """Return the fields of a measurement's header by the attributes of `Header`, and its `teeth`."""
    statement = json.loads(measurement.statement)
    return _completed(statement["header"]) | {"teeth": statement["drawing"].get("teeth")}


def stage_stated_by(measurement: Measurement) -> Stage:
    return Stage(*map(fields_stated_by(measurement).get, Stage._fields))


def stage_of(inspection: Inspection) -> Stage:
    """Return the names of an inspection's gearing and operation, whether or not its part lists them."""
    if inspection.gearing or inspection.operation:
        return Stage(inspection.gearing, inspection.operation)
    return Stage(*map(_completed(json.loads(inspection.header)).get, Stage._fields))


def is_carried_over(inspection: Inspection, measurement: Measurement) -> bool:
    """Return whether one of an inspection's measurements is from an earlier operation."""
    return bool(inspection.is_final) and stage_stated_by(measurement).contradicts(stage_of(inspection))
