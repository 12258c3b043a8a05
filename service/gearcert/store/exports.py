"""A measurement's content as one version of the method reads it."""

import json
from dataclasses import replace
from functools import partial

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.readers import Export, Profile, read_export
from gearcert.store import codec, holds
from gearcert.store.models import Arrival, Measurement, SourceFile


def export_by_method(session: Session, measurement: Measurement, method: MethodVersion = CURRENT_METHOD) -> Export:
    """Return the stored export, or read its file again if an earlier version of the method read it.

    That version may have passed over a requirement. Raise `InputError` if the later one refuses the file.
    """
    stored = codec.export_of(measurement)
    stored_method = MethodVersion(json.loads(measurement.statement).get("method_version", MethodVersion.V1))
    if stored_method >= method:
        return stored
    arrival = session.get_one(Arrival, measurement.arrival_id)
    read = partial(
        read_export,
        session.get_one(SourceFile, measurement.source_id).content,
        codec.load(Profile, measurement.profile),
        arrival.path,
        supplied=holds.supplied_fields(session, arrival.id),
        written_at=arrival.written_at,
    )
    try:
        then, today = read(method=stored_method), read(method=method)
    except InputError as error:
        raise error.at(f"the gear's earlier file {quoted(arrival.path, 200)}") from None
    of_the_readers = {warning.text for warning in then.warnings}
    of_the_service = [warning for warning in stored.warnings if warning.text not in of_the_readers]
    return replace(today, header=stored.header.over(today.header), warnings=(*today.warnings, *of_the_service))
