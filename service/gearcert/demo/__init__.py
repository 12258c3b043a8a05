"""A site of its own, filled with simulated exports."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gearcert.demo.simulation import SimulatedGear, export
from gearcert.errors import InputError
from gearcert.site import SETTINGS_FILE, Site

_SETTINGS = """\
# The demo site. Every PDF made here is marked as simulated.
simulated = true

[issuer]
name = "Example Gear Works"
address = "A simulated plant"
logo = "logo.svg"

[intake]
settle_seconds = 0.5
"""
_LOGO = """\
<svg xmlns="http://www.w3.org/2000/svg" viewBox="-50 -50 100 100" fill="none" stroke="#1d3f5e">
<circle r="40" stroke-width="16" stroke-dasharray="11.2 9.744"/><circle r="25" stroke-width="22"/>
</svg>
"""
_SPUR = {"Part number": "G-1042", "Part name": "Pump drive gear", "Revision": "C", "Teeth": 37, "Normal module (mm)": 2}
_HELICAL = {
    "Part number": "G-2210",
    "Part name": "Idler",
    "Teeth": 54,
    "Normal module (mm)": 1.5,
    "Helix angle (deg)": 12,
}


def demo_site(home: Path) -> Site:
    """The site in `home`, filled if it is new. It never uses the database that the environment may name."""
    settings = home / SETTINGS_FILE
    if (
        home.exists()
        and any(home.iterdir())
        and not (settings.exists() and "simulated = true" in settings.read_text("utf-8"))
    ):
        raise InputError(
            "the folder holds something other than a demo", "Name an empty one with --folder.", place=str(home)
        )
    if not settings.exists():
        (home / "inbox").mkdir(parents=True)
        settings.write_text(_SETTINGS, "utf-8")
        (home / "logo.svg").write_text(_LOGO, "utf-8")
        for name, text in _exports(datetime.now(UTC).replace(microsecond=0) - timedelta(hours=6)):
            (home / "inbox" / name).write_text(text, "utf-8")
    return Site.open(home, environment=False)


def _exports(start: datetime) -> Iterator[tuple[str, str]]:
    def header(part: dict[str, object], serial: str, minutes: int) -> dict[str, object]:
        return part | {
            "Serial number": serial,
            "Lot": "L-2611",
            "Customer": "Example Pumps",
            "Order": "PO-7731",
            "Measured at": (start + timedelta(minutes=minutes)).isoformat(),
            "Tester": "DF-1",
            "Master gear": "MG-7",
            "Operator": "OP-1",
            "Face width (mm)": 10 if "Helix angle (deg)" in part else 20,
            "Required grade": 7,
        }

    for index in range(1, 9):
        serial, gear = f"SN-{index:04d}", SimulatedGear(37, index, eccentricity=6 + 0.6 * index)
        if index == 5:  # fails for a nick, and passes once that is stoned off
            nicked = replace(gear, nicked_tooth=23, nick=14)
            yield (
                f"{serial}.csv",
                export(header(_SPUR, serial, 4 * index), nicked.composite_table(), nicked.runout_table()),
            )
            yield f"{serial}-retest.csv", export(header(_SPUR, serial, 60), gear.composite_table(), gear.runout_table())
        else:
            yield f"{serial}.csv", export(header(_SPUR, serial, 4 * index), gear.composite_table(), gear.runout_table())

    for index in range(101, 104):  # runout is required, and comes in a file of its own
        serial, gear = f"SN-{index:04d}", SimulatedGear(54, index, ripple=1.4)
        stated = header(_HELICAL, serial, index) | {"Runout grade": 7}
        yield f"{serial}-composite.csv", export(stated, gear.composite_table())
        if index != 103:
            yield f"{serial}-runout.csv", export(stated | {"Tester": "RO-1", "Master gear": ""}, gear.runout_table())

    yield "SN-0009.csv", export(header(_SPUR, "SN-0009", 36), SimulatedGear(37, 9).composite_table()[:2127])
