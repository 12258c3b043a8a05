"""The demo, which is a site of its own filled with simulated exports."""

import os
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gearcert.admin.demo import plant
from gearcert.common.errors import InputError
from gearcert.domain.person import Person
from gearcert.pipeline.certificates import lot_issuing, releasing, representatives
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.quality.registers.customers import read_customers, save_customers
from gearcert.quality.registers.gauges import add_calibration
from gearcert.quality.registers.part_import import import_parts
from gearcert.quality.registers.part_list_rows import read_parts
from gearcert.site import SETTINGS_FILE, Site
from gearcert.store import history
from gearcert.store.schema import open_database

ACTOR = "demo"


def is_new(home: Path) -> bool:
    """Return whether the demo is still to be made in `home`. Raise `InputError` if something else is there."""
    settings = home / SETTINGS_FILE
    if settings.is_file() and settings.read_bytes().startswith(b"# The demo site."):
        return False
    is_empty_folder = home.is_dir() and not any(home.iterdir())
    if home.exists() and not is_empty_folder:
        raise InputError("it holds something other than a demo", "Name an empty folder with --folder.", place=str(home))
    return True


def open_site(home: Path) -> Site:
    """Open the demo's site, ignoring any database or mail server that the environment names."""
    return Site.open(home, environment=False)


def set_up(home: Path) -> None:
    """Create the demo's site, with its registers and an inbox full of exports."""
    (home / "inbox").mkdir(parents=True)
    (home / SETTINGS_FILE).write_text(plant.SETTINGS, "utf-8")
    (home / "logo.svg").write_text(plant.LOGO, "utf-8")
    site = open_site(home)
    now = datetime.now(UTC).replace(second=0, microsecond=0)
    with closing(open_database(site.database_url)) as database:
        for parts in (plant.PARTS, plant.PARTS_WITH_PLANS):
            import_parts(database, read_parts(parts.encode()), actor=ACTOR, reason="first import")
        with database.writing() as session:
            save_customers(session, site, read_customers(session, plant.CUSTOMERS.encode())[0], actor=ACTOR)
            representatives.authorise(session, *plant.REPRESENTATIVE, actor=ACTOR)
            for gauge, kind, certificate, uncertainty, age in plant.GAUGES:
                day = now.date() - timedelta(days=age)
                add_calibration(
                    session,
                    site,
                    gauge=gauge,
                    kind=kind,
                    certificate=certificate,
                    calibrated_on=day,
                    valid_until=day + timedelta(days=365),
                    uncertainty_um=uncertainty,
                    laboratory="Example Calibration",
                    actor=ACTOR,
                )
    for name, text in plant.exports(now):
        (home / "inbox" / name).write_text(text, "utf-8")
        written = datetime.fromisoformat(text.partition("Measured at,")[2].partition("\n")[0]).timestamp()
        os.utime(home / "inbox" / name, (written, written))  # the service takes the oldest file first


def do_office_work(site: Site) -> None:
    """Release a gear and certify three lots, as people would have done. The rest is left for whoever tries the demo."""
    name = plant.REPRESENTATIVE[0]
    representative = Person(name, f"{name} ({ACTOR})")
    with closing(open_database(site.database_url)) as database, database.writing() as session:
        releasing.release(session, site, history.resolve_gear(session, "SN-0901"), representative)
        for lot in ("L-2611", "L-2630", "L-2670"):
            lot_issuing.certify(session, site, LotSelection(lot=lot), actor=ACTOR)
