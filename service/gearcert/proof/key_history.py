"""The history of signing keys in the audit chain. No key signs before the chain names it."""

import json

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.proof.keys import SigningKey, signing_key
from gearcert.site import Site
from gearcert.store.audit import record_occurrence
from gearcert.store.database import Database
from gearcert.store.models import Occurrence

FIRST_KEY = "signing key adopted"
CHANGED_KEY = "signing key changed"


def last_fingerprint(session: Session) -> str | None:
    """Return the fingerprint of the key that was last put on record, if there is one."""
    key_events = select(Occurrence.details).where(Occurrence.topic.in_([FIRST_KEY, CHANGED_KEY]))
    details = session.scalar(key_events.order_by(Occurrence.id.desc()).limit(1))
    return json.loads(details)["fingerprint"] if details else None


def recorded_key(site: Site, database: Database) -> SigningKey:
    """Return the site's key, after noting it in the audit chain unless it is the one that was noted last."""
    key = signing_key(site)
    with database.reading() as session:
        if last_fingerprint(session) == key.fingerprint:
            return key
    with database.writing() as session:
        previous = last_fingerprint(session)
        if previous != key.fingerprint:
            details = {
                "fingerprint": key.fingerprint,
                "signer": key.signer,
                "previous": previous,
                "certificate": key.certificate_pem.decode(),
            }
            source = "a PKCS#12 file in the settings" if site.settings.signing.pkcs12 else "the site's own key"
            reason = f"{source}, {key.fingerprint}"
            if previous:
                reason += f", takes the place of {previous}"
            record_occurrence(session, CHANGED_KEY if previous else FIRST_KEY, details, reason=reason)
    return key
