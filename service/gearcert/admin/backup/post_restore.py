"""What a restored site needs before it runs: numbers that nobody holds yet, and the copies of its PDFs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from sqlalchemy import select

from gearcert.common.errors import SiteError
from gearcert.common.files import write_once
from gearcert.pipeline.certificates.printing import copy_path_of, notify_invalidated
from gearcert.quality.audit.checkpoints import TrustedSigners, checkpoint_files, checkpoint_folders
from gearcert.quality.audit.issued_files import IssuedFiles, number_of
from gearcert.site import Site
from gearcert.store.certificate_status import Status, status_of_certificate
from gearcert.store.database import Database
from gearcert.store.models import Certificate, Document
from gearcert.store.numbers import lost_numbers, not_drawn

_NO_JOB = 0


def numbers_at_risk(site: Site, database: Database, folders: Sequence[Path] = ()) -> list[tuple[str, str, str]]:
    """Return the certificate numbers that were issued after the backup, and so would be drawn again.

    Each year that has any gives a tuple of the first such number, the last, and the number after them.
    """
    issued = set(_issued_numbers(site, folders))
    with database.reading() as session:
        return not_drawn(session, [*issued, *lost_numbers(session)])


def _issued_numbers(site: Site, folders: Sequence[Path]) -> Iterator[str]:
    """Yield the certificate numbers that the checkpoints and the names of the PDFs' copies show."""
    signers = TrustedSigners.of(site)
    for place in [*checkpoint_folders(site), *folders]:
        with suppress(OSError):  # the audit check reports an unreadable folder
            yield from (checkpoint.last_number or "" for checkpoint in signers.valid(checkpoint_files(place)))
    yield from filter(None, map(number_of, IssuedFiles.of(site).paths))


def write_copies(site: Site, database: Database) -> int:
    """Write out every stored PDF, with a notice beside each certificate that is out of force.

    Return the number of PDFs.
    """
    count = 0
    try:
        with database.reading() as session:
            for document in session.scalars(select(Document).order_by(Document.id).execution_options(yield_per=20)):
                if Path(document.file_name).name != document.file_name:
                    continue  # gearcert never makes such a name, and the audit check reports it
                certificate = session.get(Certificate, document.certificate_id) if document.certificate_id else None
                if certificate and status_of_certificate(session, certificate).status is not Status.VALID:
                    notify_invalidated(site, database, _NO_JOB, certificate.id)
                write_once(copy_path_of(site, document), document.pdf)
                count += 1
    except OSError as error:
        raise SiteError(
            f"the site is restored, but only {count} PDFs were written out ({error.strerror})",
            "Make room. `gearcert pdf` writes any of the others.",
            place=str(site.certificates),
        ) from None
    return count
