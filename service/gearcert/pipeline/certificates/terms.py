"""The terms under which a gear is released: by whom, with which type of certificate, and with a PDF or not."""

from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass

from sqlalchemy.orm import Session

from gearcert.grading.evaluation import Evaluation
from gearcert.grading.specification import Specification
from gearcert.site import Site
from gearcert.site.settings import DEFAULT_TESTER
from gearcert.store import codec, history
from gearcert.store.customers import customer_in_force
from gearcert.store.gauges import gauge_key
from gearcert.store.models import Inspection, Measurement


@dataclass(frozen=True)
class Terms:
    manual: bool
    type_3_1: bool
    wants_pdf: bool

    @classmethod
    def strictest(cls, of_gearings: Iterable["Terms"]) -> "Terms":
        return cls(*map(any, zip(*map(astuple, of_gearings), strict=True)))

    @property
    def needs_person(self) -> bool:
        return self.manual or self.type_3_1


def terms_for(
    session: Session, site: Site, specification: Specification, customer_code: str | None, newest: Measurement
) -> Terms:
    """Return the strictest of the site's, the part's and the customer's terms.

    Whether the gear gets a PDF is decided by the part, or else by the tester, or else by the site.
    """
    of_site = site.settings.release
    of_part = specification.release
    customer = customer_in_force(session, customer_code)
    pdf_settings = (of_part.per_gear_pdfs, *_pdf_settings_of_testers(site, newest), of_site.per_gear_pdfs)
    return Terms(
        manual=of_site.manual or of_part.manual or bool(customer and customer.manual_release),
        type_3_1=of_site.type_3_1 or of_part.type_3_1 or bool(customer and customer.type_3_1),
        wants_pdf=next(setting for setting in pdf_settings if setting is not None),
    )


def stored_terms(session: Session, site: Site, inspection: Inspection) -> Terms:
    """Return today's terms for a stored inspection."""
    specification = codec.load(Evaluation, inspection.evaluation).specification
    newest = history.measurements_used(session, inspection)[0]
    return terms_for(session, site, specification, inspection.customer, newest)


def _pdf_settings_of_testers(site: Site, measurement: Measurement) -> Iterator[bool | None]:
    """Yield the setting of the tester that the file names, however it spells it, and then that of the file's inbox."""
    testers = {gauge_key(name): tester for name, tester in site.settings.testers.items()}
    for key in (measurement.tester_key, measurement.inbox_key or gauge_key(DEFAULT_TESTER)):
        if key in testers:
            yield testers[key].per_gear_pdfs
