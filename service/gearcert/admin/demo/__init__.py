"""A site of its own, filled with simulated exports."""

import os
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gearcert.admin.demo import plant
from gearcert.common.errors import InputError
from gearcert.domain.person import Person
from gearcert.pipeline.certificates import lots, releasing, representatives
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
    """Whether the demo is still to be made in `home`, which must be empty or hold one."""
    settings = home / SETTINGS_FILE
    if settings.is_file() and settings.read_bytes().startswith(b"# The demo site."):
        return False
    if home.exists() and not (home.is_dir() and not any(home.iterdir())):
        raise InputError("it holds something other than a demo", "Name an empty folder with --folder.", place=str(home))
    return True


def open_site(home: Path) -> Site:
    """The demo never uses the database or the mail server that the environment may name."""
    return Site.open(home, environment=False)


def set_up(home: Path) -> None:
    """The registers, and an inbox full of exports."""
    (home / "inbox").mkdir(parents=True)
    (home / SETTINGS_FILE).write_text(plant.SETTINGS, "utf-8")
    (home / "logo.svg").write_text(plant.LOGO, "utf-8")
    site, now = open_site(home), datetime.now(UTC).replace(second=0, microsecond=0)
    with closing(open_database(site.database_url)) as database:
        import_parts(database, read_parts(plant.PARTS.encode()), actor=ACTOR, reason="first import")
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
        os.utime(home / "inbox" / name, (written, written))  # files are taken from the oldest


def do_office_work(site: Site) -> None:
    """What people would have done with the verdicts. Some of it is left for whoever tries the demo."""
    name = plant.REPRESENTATIVE[0]
    representative = Person(name, f"{name} ({ACTOR})")
    with closing(open_database(site.database_url)) as database, database.writing() as session:
        releasing.release(session, site, history.gear_named(session, "SN-0901"), representative)
        for lot in ("L-2611", "L-2630"):
            lots.certify(session, site, LotSelection(lot=lot), actor=ACTOR)
