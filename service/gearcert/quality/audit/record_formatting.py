"""Labelled facts about each kind of record, for a person to read."""

import json
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

from sqlalchemy.orm import Session

from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.quantities import Quantity
from gearcert.domain.release import Released
from gearcert.domain.sizes import Size, ValueSource
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.summary import Json
from gearcert.pipeline.delivery.outbox import Channel, message_id
from gearcert.quality.audit.gear_records import columns_of
from gearcert.standards import edition_for
from gearcert.store import codec, history
from gearcert.store import models as m
from gearcert.store.certificate_status import status_of_certificate
from gearcert.store.gauges import gauges_used

Facts = dict[str, object]

VALUE_TITLES = ("Quantity", "", "Value µm", "Limit µm", "Required", "Achieved", "Outcome", "Standard")
_SIZE_TITLES = ("Size or characteristic", "Unit", "Value", "Least … greatest", "Lower", "Upper", "Outcome", "Source")


class ValueTable(NamedTuple):
    titles: Sequence[str]
    rows: list[tuple[str, list[str]]]
    """Each row is an outcome and the cells."""


def value_tables(lines: Sequence[Json]) -> list[ValueTable]:
    """Return a table of the deviations and one of the sizes, where there are any. `lines` are those of `summary`."""
    tables = (
        ValueTable(VALUE_TITLES, [(line["outcome"], value_row(line)) for line in lines if "lower" not in line]),
        ValueTable(_SIZE_TITLES, [(line["outcome"], _size_row(line)) for line in lines if "lower" in line]),
    )
    return [table for table in tables if table.rows]


def _size_row(line: Json) -> list[str]:
    name = " ".join(filter(None, [line.get("number"), line.get("name") or Size(line["quantity"]).label]))
    details = ["functional" if line.get("functional") else None, line["standard"]]
    if "guard_band" in line:
        details.append(f"guard band {_format_amount(line['guard_band'])}")
    least, greatest = _format_amount(line["least"]), _format_amount(line["greatest"])
    return [
        ", ".join(filter(None, [name, *details])),
        line["unit"],
        _format_amount(line["value"]),
        "" if least == greatest else f"{least} … {greatest}",
        _format_amount(line["lower"]),
        _format_amount(line["upper"]),
        line["outcome"],
        "" if line["outcome"] == "missing" else _format_source(line),
    ]


def _format_source(line: Json) -> str:
    return f"{line['source']} by {line['entered_by']}" if "entered_by" in line else str(line["source"])


def value_row(line: Json) -> list[str]:
    """Return the cells under `VALUE_TITLES` for one characteristic, given as `summary` returns it."""
    quantity = Quantity(line["quantity"])
    label = [quantity.label]
    if line["flank"]:
        label.append(line["flank"])
    if line["tooth"]:
        label.append(f"tooth {line['tooth']}")
    if line.get("sector"):
        label.append(f"k = {line['sector']}")
    if line["source"] != ValueSource.DERIVED:
        label.append(_format_source(line))
    grades = [line["required_grade"], line["achieved_grade"]]
    guarded = f" (passes to {line['acceptance_limit_um']})" if "acceptance_limit_um" in line else ""
    return [
        ", ".join(label),
        quantity.symbol,
        _format_amount(line["value_um"]),
        _format_amount(line["limit_um"]) + guarded,
        *("" if grade is None else f"{edition_for(line['standard']).grade_prefix}{grade}" for grade in grades),
        line["outcome"],
        "" if grades == [None, None] else f"{line['standard']}, {line['basis']}",
    ]


def _format_amount(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.3f}" if round(value, 3) == value else f"{value:.6f}"


def _format_fields(text: str | None) -> str:
    return ", ".join(f"{name} = {value}" for name, value in json.loads(text or "{}").items())


def _format_part_version(part: m.PartVersion) -> str:
    return f"{part.version}, revision {part.revision}" if part.revision else str(part.version)


def _format_gauges(uses: Iterable[GaugeUse]) -> str:
    return "; ".join(
        f"{use.name} under {use.certificate}, {use.calibrated_on} to {use.valid_until}"
        if use.certificate
        else f"{use.name} with NO calibration in force"
        for use in uses
    )


class RecordFormatter:
    """A formatter that turns a record into labelled facts.

    Each table has a method of its own name, such as `_holds`. A table without one is shown by its columns.
    """

    def __init__(self, session: Session, zone: tzinfo) -> None:
        self._session = session
        self._zone = zone

    def facts(self, record: m.Record) -> dict[str, str]:
        """Return the record's facts as text by label, leaving out the empty ones."""
        facts_of: Callable[[Any], Facts] = getattr(self, f"_{record.__tablename__}", self._column_facts)
        return {
            label: self._format_value(value) for label, value in facts_of(record).items() if value not in (None, "")
        }

    def _format_value(self, value: object) -> str:
        return f"{value.astimezone(self._zone):%Y-%m-%d %H:%M:%S %Z}" if isinstance(value, datetime) else str(value)

    def _column_facts(self, record: m.Record) -> Facts:
        return {
            name.removesuffix("_id").replace("_", " "): self._certificate_number(value)
            if name == "certificate_id"
            else value
            for name, value in columns_of(record).items()
            if name not in ("id", "recorded_at", "reason") and not isinstance(value, bytes | bool)
        }

    def _certificate_number(self, certificate_id: int | None) -> str | None:
        return self._session.get_one(m.Certificate, certificate_id).number if certificate_id else None

    def _arrival_path(self, arrival_id: int) -> str:
        return self._session.get_one(m.Arrival, arrival_id).path

    def _source_files(self, file: m.SourceFile) -> Facts:
        return {"SHA-256": file.sha256, "bytes": file.size}

    def _arrivals(self, arrival: m.Arrival) -> Facts:
        facts: Facts = {
            "file": arrival.name,
            "inbox": f"{arrival.inbox} ({arrival.tester})",
            "written": arrival.written_at,
        }
        if arrival.whole_id:
            whole = self._session.get_one(m.SourceFile, self._session.get_one(m.Arrival, arrival.whole_id).source_id)
            facts["whole file"] = f"SHA-256 {whole.sha256}, source file {whole.id}"
        return facts

    def _lot_documents(self, document: m.LotDocument) -> Facts:
        sha256 = self._session.get_one(m.SourceFile, document.source_id).sha256
        return {"lot": document.lot, "document": document.name, "SHA-256": sha256}

    def _lot_document_removals(self, removal: m.LotDocumentRemoval) -> Facts:
        return self._lot_documents(self._session.get_one(m.LotDocument, removal.document_id))

    def _lot_facts(self, fact: m.LotFact) -> Facts:
        return {"lot": fact.lot, "heat": fact.heat, "quantity": fact.quantity}

    def _lot_decisions(self, decision: m.LotDecision) -> Facts:
        return {"lot": decision.lot, "by": decision.decided_by}

    def _holds(self, hold: m.Hold) -> Facts:
        return {"file": self._arrival_path(hold.arrival_id), "remedy": hold.remedy}

    def _hold_closures(self, closure: m.HoldClosure) -> Facts:
        arrival_id = self._session.get_one(m.Hold, closure.hold_id).arrival_id
        return {"file": self._arrival_path(arrival_id), "supplied": _format_fields(closure.supplied)}

    def _measurements(self, measurement: m.Measurement) -> Facts:
        stated = codec.load(codec.StoredStatement, measurement.statement)
        return {
            "file": f"{self._arrival_path(measurement.arrival_id)} ({stated.format})",
            "traces": ", ".join(json.loads(measurement.kinds)).replace("_", " "),
            "measured": measurement.measured_at,
            "tester": stated.header.tester,
            "master gear": stated.header.master_gear,
            "operator": stated.header.operator,
            "calibration": _format_gauges(gauges_used(self._session, [measurement])) or "no registered gauge",
            "simulated": "yes" if stated.header.simulated else None,
        }

    def _part_versions(self, part: m.PartVersion) -> Facts:
        return {"part": part.part, "version": part.version, "revision": part.revision, "name": part.name}

    def _table_versions(self, table: m.TableVersion) -> Facts:
        return {"standard": table.name, "version": table.version, "SHA-256": table.sha256}

    def _inspections(self, inspection: m.Inspection) -> Facts:
        evaluation = codec.load(Evaluation, inspection.evaluation)
        specification = evaluation.specification
        gear = specification.gear
        part = self._session.get(m.PartVersion, inspection.part_version_id) if inspection.part_version_id else None
        used = [self._session.get_one(m.Measurement, i) for i in history.used_inputs_of(inspection)]
        nicks = evaluation.composite.nicks if evaluation.composite else ()
        return {
            "verdict": inspection.verdict,
            "from": ", ".join(self._arrival_path(measurement.arrival_id) for measurement in used),
            **{name: getattr(inspection, name) for name in ("gearing", "operation", "cavity", "heat", "lot")},
            "order": inspection.order_number,
            "customer": inspection.customer,
            "gear": f"{gear.teeth} teeth, module {gear.module:g} mm, helix angle {gear.helix_angle:g}°",
            "part version": _format_part_version(part) if part else None,
            "tables": ", ".join(f"{table.name} version {table.version}" for table in specification.tables),
            "limits from": f"the {specification.origin}",
            "decision rule": specification.decision.rule,
            "nicks": ", ".join(f"{nick.height_um:.1f} µm on tooth {nick.tooth}" for nick in nicks),
            "not inspected": ", ".join(map(str, evaluation.not_inspected)),
            "warnings": " ".join(map(str, evaluation.warnings)),
            "judged by": f"gearcert {inspection.program_version}, as inspection {inspection.id}",
        }

    def _replacements(self, replacement: m.Replacement) -> Facts:
        return {"inspection": f"{replacement.inspection_id}, by inspection {replacement.by_id}"}

    def _set_asides(self, record: m.SetAside) -> Facts:
        measurement = self._session.get_one(m.Measurement, record.measurement_id)
        successor = self._session.get(m.Measurement, record.successor_id) if record.successor_id else None
        return {"file": self._arrival_path(measurement.arrival_id), "read again as": successor and successor.gear_id}

    def _answers(self, answer: m.Answer) -> Facts:
        return {"question": answer.question, "answer": "yes" if answer.is_yes else "no", "by": answer.answered_by}

    def _recalls(self, recall: m.Recall) -> Facts:
        return {"gear": recall.gear_id}

    def _corrections(self, correction: m.Correction) -> Facts:
        return {"corrected": _format_fields(correction.fields) or "nothing; it was issued again"}

    def _calibrations(self, record: m.Calibration) -> Facts:
        return {
            record.kind.replace("_", " "): record.gauge,
            "calibration": f"{record.id}, certificate {record.certificate}",
            "valid": f"{record.calibrated_on} to {record.valid_until}",
            "uncertainty": f"{record.uncertainty_um:g} µm" if record.uncertainty_um else record.uncertainty_um,
            "laboratory": record.laboratory,
        }

    def _releases(self, release: m.Release) -> Facts:
        released = codec.load(Released, release.released)
        return {
            "inspection": release.inspection_id,
            "released by": ", ".join(filter(None, [released.by, released.position])) or "the service, automatically",
            "for": "an EN 10204 3.1 certificate" if released.type_3_1 else None,
            "calibration": _format_gauges(released.gauges),
        }

    def _certificates(self, certificate: m.Certificate) -> Facts:
        standing = status_of_certificate(self._session, certificate)
        return {
            "certificate" if certificate.inspection_id else "lot certificate": certificate.number,
            "customer": certificate.customer,
            "replaces": self._certificate_number(certificate.replaces_id),
            "today": f"{standing.status}. {standing.explanation}".strip(". "),
        }

    def _documents(self, document: m.Document) -> Facts:
        return {"PDF": document.file_name, "SHA-256": document.sha256}

    def _delivery_facts(self, delivery_id: int) -> Facts:
        delivery = self._session.get_one(m.Delivery, delivery_id)
        return {"delivery": f"{delivery.id}, {delivery.kind} by {delivery.channel}", "to": delivery.recipient}

    def _deliveries(self, delivery: m.Delivery) -> Facts:
        return {
            "delivery": delivery.id,
            "customer": delivery.customer,
            "tells that": f"the certificate is {json.loads(delivery.text)['status']}" if delivery.text else None,
            "Message-ID": message_id(delivery) if delivery.channel in (Channel.EMAIL, Channel.LINK) else None,
        }

    def _delivery_attempts(self, attempt: m.DeliveryAttempt) -> Facts:
        return self._delivery_facts(attempt.delivery_id)

    def _download_links(self, link: m.DownloadLink) -> Facts:
        return self._delivery_facts(link.delivery_id) | {"expires": link.expires_at}

    def _link_revocations(self, revocation: m.LinkRevocation) -> Facts:
        return self._delivery_facts(revocation.delivery_id)

    def _occurrences(self, occurrence: m.Occurrence) -> Facts:
        details: Facts = json.loads(occurrence.details)
        delivery_id = details.get("delivery")
        if isinstance(delivery_id, int):
            return details | self._delivery_facts(delivery_id)
        return details
