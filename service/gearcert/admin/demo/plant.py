"""The simulated plant: its registers, and ten days of its testers' exports."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from gearcert.admin.demo.simulation import SimulatedGear, export, flank_tables

SETTINGS = """\
# The demo site. Every PDF made here is marked as simulated.
simulated = true

[issuer]
name = "Example Gear Works"
address = "A simulated plant"
logo = "logo.svg"

[intake]
settle_seconds = 0.5
"""
LOGO = """\
<svg xmlns="http://www.w3.org/2000/svg" viewBox="-50 -50 100 100" fill="none" stroke="#1d3f5e">
<circle r="40" stroke-width="16" stroke-dasharray="11.2 9.744"/><circle r="25" stroke-width="22"/>
</svg>
"""
PARTS = """\
Part number;Revision;Part name;Customer;Teeth;Normal module;Helix angle;Pressure angle;Face width;Required grade;\
Runout grade;Per-gear PDFs;Tip diameter;Active profile diameter;Helix crowning (µm)
G-1042;C;Pump drive gear;PUMPS;37;2;0;20;20;ISO 1328-2 grade 7;;;;;
G-2210;A;Idler;DRIVES;54;1.5;12;20;10;ISO 1328-2 grade 7;7;no;;;
P-4400;B;Ground pinion;RAIL;24;4;0;20;40;ISO 1328-1:1995 grade 6;;;104;91;5
"""
PARTS_WITH_PLANS = """\
Part number;Part name;Customer;Gearing;Operation;Final;Teeth;Normal module;Required grade;Centre distance (mm);\
Setting distance (mm);Sample size;Lot quantity;Per-gear PDFs
S-3100;Cluster shaft;PUMPS;1;;;41;2;ISO 1328-2 grade 7;;;;;
S-3100;Cluster shaft;PUMPS;2;;;19;2;ISO 1328-2 grade 7;;;;;
G-5200;Hardened wheel;PUMPS;;OP20 hobbed;;45;2;ISO 1328-2 grade 8;85.10/85.30;85.20;;;
G-5200;Hardened wheel;PUMPS;;OP60 ground;yes;45;2;ISO 1328-2 grade 6;84.92/85.00;84.96;;;
M-6300;Moulded gear;DRIVES;;;;32;1;ISO 1328-2 grade 9;;;8;20000;no
"""
CUSTOMERS = """\
code,name,email,delivery,channels,folder,messages,attach,release,certificate type
PUMPS,Example Pumps,,automatic,folder,outbox/PUMPS,per gear,dfq,automatic,plain
DRIVES,Example Drives,quality@drives.example,manual,email,,per lot,csv,automatic,plain
RAIL,Example Rail,inspection@rail.example,manual,link,,per gear,,manual,3.1
"""
GAUGES = (
    ("DF-1", "tester", "K-4417", 0.8, 160),
    ("DF-2", "tester", "K-4418", 0.8, 160),
    ("RO-1", "tester", "K-4102", 0.6, 345),
    ("GMC-1", "tester", "K-4630", 1.2, 90),
    ("MG-7", "master_gear", "K-3988", 1.0, 210),
    ("MG-12", "master_gear", "K-4001", 1.0, 200),
)
"""Each has a name, kind, certificate, uncertainty in µm, and the age in days of its one-year calibration."""
REPRESENTATIVE = ("QR-1", "Inspection representative")


def exports(now: datetime) -> Iterator[tuple[str, str]]:
    """Yield the file name and the text of every simulated export."""
    yield from _pump_gear_exports(now)
    yield from _idler_exports(now)
    yield from _shaft_exports(now)
    yield from _wheel_exports(now)
    yield _moulded_samples(now)
    for index in range(1, 4):
        header = _header(
            "P-4400", f"SN-09{index:02d}", "L-2640", "PO-1180", now - timedelta(hours=30 - 2 * index), "GMC-1"
        )
        yield f"SN-09{index:02d}.csv", export(header, flank_tables(24, index, (5.5, 26.0), 40, crowning=5))


def _header(
    part: str, serial: str, lot: str, order: str, at: datetime, tester: str, master: str = ""
) -> dict[str, object]:
    return {
        "Part number": part,
        "Serial number": serial,
        "Lot": lot,
        "Order": order,
        "Measured at": at.isoformat(),
        "Tester": tester,
        "Master gear": master,
        "Operator": "OP-1" if at.hour < 14 else "OP-2",
    }


def _pump_gear_exports(now: datetime) -> Iterator[tuple[str, str]]:
    """Yield two lots. Two gears are nicked, of which one passes its retest, and one file is cut off."""
    random = np.random.default_rng(1042)
    for index in range(1, 18):
        serial = f"SN-{index:04d}"
        lot = "L-2611" if index <= 8 else "L-2612"
        at = now - timedelta(days=9 if index <= 8 else 0, minutes=12 * (18 - index))
        header = _header("G-1042", serial, lot, "PO-7731", at, "DF-1", "MG-7") | {"Teeth": 37, "Normal module (mm)": 2}
        gear = SimulatedGear(37, index, eccentricity=random.uniform(5, 10))
        if index == 14:
            gear = replace(gear, nicked_tooth=9, nick=16)
        if index == 5:
            nicked = replace(gear, nicked_tooth=23, nick=14)
            yield f"{serial}.csv", export(header, nicked.composite_table(), nicked.runout_table())
            header["Measured at"] = (at + timedelta(hours=3)).isoformat()
            yield f"{serial}-retest.csv", export(header, gear.composite_table(), gear.runout_table())
        elif index == 17:
            yield f"{serial}.csv", export(header, gear.composite_table()[:2127])
        else:
            yield f"{serial}.csv", export(header, gear.composite_table(), gear.runout_table())


def _idler_exports(now: datetime) -> Iterator[tuple[str, str]]:
    """Yield two lots from a line that tests every gear on two instruments.

    In the second lot a fixture wears, but no gear fails yet.
    """
    random = np.random.default_rng(2210)
    for index in range(60):
        serial = f"SN-{101 + index:04d}"
        lot = "L-2630" if index < 30 else "L-2631"
        header = _header(
            "G-2210", serial, lot, "PO-5502", now - timedelta(minutes=170 * (60 - index) - 100), "DF-2", "MG-12"
        )
        wear = 0.2 * max(0, index - 36)
        gear = SimulatedGear(54, 100 + index, float(random.lognormal(1.6, 0.13)) + wear, random.uniform(1.2, 1.6))
        yield f"{serial}-composite.csv", export(header, gear.composite_table(1440))
        if index < 59:  # the last is still on its way to the runout tester
            yield f"{serial}-runout.csv", export(header | {"Tester": "RO-1", "Master gear": ""}, gear.runout_table())


def _shaft_exports(now: datetime) -> Iterator[tuple[str, str]]:
    """Yield two shafts with two gearings each. The second shaft's small gearing is still to be rolled."""
    for index, (serial, gearing, teeth) in enumerate((("SN-0701", 1, 41), ("SN-0701", 2, 19), ("SN-0702", 1, 41))):
        header = _header("S-3100", serial, "L-2650", "PO-7740", now - timedelta(minutes=50 - 4 * index), "DF-1", "MG-7")
        trace = SimulatedGear(teeth, 700 + index).composite_table(1440)
        yield f"{serial}-gearing-{gearing}.csv", export(header | {"Gearing": gearing, "Heat": "H-88213"}, trace)


def _wheel_exports(now: datetime) -> Iterator[tuple[str, str]]:
    """Yield three wheels that are rolled after hobbing. Two of them are rolled again after grinding."""
    for operation, count, days, eccentricity in (("OP20 hobbed", 3, 6, 14.0), ("OP60 ground", 2, 1, 5.0)):
        for index in range(1, count + 1):
            serial = f"SN-08{index:02d}"
            header = _header(
                "G-5200", serial, "L-2660", "PO-7741", now - timedelta(days, minutes=-5 * index), "DF-1", "MG-7"
            )
            trace = SimulatedGear(45, 10 * days + index, eccentricity).composite_table(1440)
            yield f"{serial}-{operation[:4]}.csv", export(header | {"Operation": operation}, trace)


def _moulded_samples(now: datetime) -> tuple[str, str]:
    """Return one file with two shots from a mould with four cavities, which stand for a lot of 20,000."""
    samples = []
    for index in range(8):
        shot, cavity = divmod(index, 4)
        header = _header("M-6300", "", "L-2670", "PO-5510", now - timedelta(minutes=200 - index), "DF-2", "MG-12")
        trace = SimulatedGear(32, 900 + index, 9.0 + 3 * cavity).composite_table(1280)
        samples.append(export(header | {"Sequence": shot + 1, "Cavity": cavity + 1}, trace))
    return "L-2670-samples.csv", "\n".join(samples)
