"""The check that the site can sign."""

import os
from datetime import UTC, datetime, timedelta

from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.common.errors import SiteError
from gearcert.proof.keys import OWN_KEY, existing_key, keys_folder, site_certificates
from gearcert.site import Site

NOTICE = timedelta(days=30)
_CHECK = "signing key"


def check_key(site: Site) -> HealthFinding:
    """Check that the signing key loads, is in date and is private. No key is created."""
    try:
        if key := existing_key(site):
            key.check_in_date()
    except SiteError as error:
        return HealthFinding.of(_CHECK, error)
    if key is None and site_certificates(site):
        return HealthFinding(
            _CHECK,
            Level.WARNING,
            f"The site has had a key, and {keys_folder(site) / OWN_KEY} is not there.",
            "Restore it from a backup. Otherwise a new key is made, and put on record.",
        )
    if key is None:
        return HealthFinding(_CHECK, Level.OK, "The site makes its own at the first start.")
    end = key.certificate.not_valid_after_utc
    message = f"{key.signer}, valid until {end:%Y-%m-%d}, fingerprint {key.fingerprint}."
    if end - datetime.now(UTC) < NOTICE:
        return HealthFinding(_CHECK, Level.WARNING, message, "Renew it: no PDF is made after that day.")
    if os.name == "posix" and key.path.stat().st_mode & 0o044:
        return HealthFinding(_CHECK, Level.WARNING, f"Other users may read {key.path}.", "Run chmod 600 on it.")
    return HealthFinding(_CHECK, Level.OK, message)
