"""Simulated certificates, reports and mails, to try templates on."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

from gearcert.admin.demo.simulation import SimulatedGear, export
from gearcert.domain.release import Released
from gearcert.grading.drawing import Language
from gearcert.grading.inspection import grade_exports
from gearcert.grading.summary import Json
from gearcert.pipeline.delivery.messages import render_mail
from gearcert.pipeline.delivery.outbox import DeliveryKind
from gearcert.readers import read_export
from gearcert.rendering.content import Content, Presentation, Source
from gearcert.rendering.lot import Counts, Lot, LotContent
from gearcert.rendering.renderer import Renderer
from gearcert.runtime.steps import unsigned_pdf
from gearcert.site import Site

NUMBER = "PREVIEW"
CODE = "EXAMPLE"
CUSTOMER = "Example Drives"
PART = "G-1042"
LOT = "L-0008"
ORDER = "PO-77120"
_LOT_SIZE = 12


def _simulated_content(seed: int, language: Language, eccentricity: float = 7.0) -> Content:
    now = datetime.now(UTC).replace(microsecond=0)
    simulated = SimulatedGear(37, seed, eccentricity)
    header: dict[str, object] = {
        "Part number": PART,
        "Serial number": f"SN-{seed:06d}",
        "Lot": LOT,
        "Order": ORDER,
        "Customer": CODE,
        "Measured at": now.isoformat(),
        "Tester": "DF-1",
        "Teeth": 37,
        "Normal module (mm)": 2,
        "Required grade": 8,
    }
    data = export(header, simulated.composite_table(), simulated.runout_table()).encode()
    graded = grade_exports([read_export(data)])
    kinds = tuple(trace.kind for trace in graded.traces)
    source = Source(f"SN-{seed:06d}.csv", hashlib.sha256(data).hexdigest(), graded.header, kinds, data)
    return Content(graded.header, graded.evaluation, graded.traces, (source,), now, simulated=True, language=language)


def preview_pdf(site: Site, kind: str, template_set: str | None, language: Language) -> bytes:
    """Return a simulated `certificate`, `report` or `lot` PDF, made and checked like a real one but not signed."""
    public = site.settings.web.public_url
    status_url = f"{public}/status/preview" if public else public
    presentation = Presentation(status_url, CUSTOMER, template_set)
    gear = replace(_simulated_content(1, language, 40 if kind == "report" else 7), presentation=presentation)
    released = Released(gear.issued_at)
    content: Content | LotContent = gear
    if kind == "certificate":
        content = replace(gear, number=NUMBER, released=released)
    elif kind == "lot":
        gears = tuple(_simulated_content(seed, language) for seed in range(1, _LOT_SIZE + 1))
        lot = Lot(LOT, None, None, Counts(_LOT_SIZE, _LOT_SIZE, 0, 0, 0), released, language, simulated=True)
        content = LotContent(NUMBER, gear.issued_at, CODE, lot, gears, presentation=presentation)
    return unsigned_pdf(site, Renderer(site.letterhead()), content)


def preview_mails(site: Site, template_set: str | None, language: Language) -> Iterator[tuple[str, str]]:
    """Yield the subject and body of each kind of mail."""
    certificate = {
        "number": NUMBER,
        "serial": "SN-000001",
        "count": 1,
        "part": PART,
        "lot": LOT,
        "order": ORDER,
        "documents": [],
    }
    common = {
        "simulated": True,
        "customer": CUSTOMER,
        "certificates": [certificate],
        "link": None,
        "link_expires": None,
    }
    link: Json = {"link": f"{site.base_url}/download/preview", "link_expires": datetime.now(site.zone).date()}
    notice: Json = {"status": "withdrawn", "reason": "a retest failed", "replaced_by": None, "serials": []}
    alert: Json = {"gears": [f"{PART} SN-000002 is nonconforming"], "held": [], "inboxes": [], "recovered": []}
    for kind, values in (
        (DeliveryKind.CERTIFICATES, {}),
        (DeliveryKind.CERTIFICATES, link),
        (DeliveryKind.NOTICE, notice),
        (DeliveryKind.ALERT, alert),
    ):
        yield render_mail(site, kind, language, None if kind is DeliveryKind.ALERT else template_set, common | values)
