"""A small simulated site with one of everything, built through the real commands and pages.

Every measurement and calibration is dated in the first half of 2026, so that nothing about them changes as time passes.
"""

import os
import re
import sqlite3
from contextlib import closing, contextmanager

from releases.kept import answer, client_of, command
from support import exports, flank_exports, instruments
from support.mail import Postbox
from support.plant import gearcert

LOGIN, PASSWORD = "inspector", "a throwaway password"
SETTINGS = """\
timezone = "Europe/Berlin"
workers = 1
simulated = true

[issuer]
name = "Simulated gear works"
address = "1 Example Street"
logo = "logo.svg"

[intake]
settle_seconds = 0

[web]
public_url = "https://certificates.example.com"

[mail]
sender = "quality@example.com"
staff = ["staff@example.com"]
link_days = 3650
alert_seconds = 0

[testers.DF-1]
unit = "um"
points_per_revolution = 360
path_pattern = '(?P<part>[^/]+)/(?P<serial>[^/]+)\\.txt$'
fields = { teeth = 20, module = 2, grade = 7, measured_at = "2026-03-04T09:00:00+01:00" }
uncertainty = { total_radial_composite = 1.5 }
per_gear_pdfs = false
"""
LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="40" height="40"><circle cx="20" cy="20" r="18"/></svg>'
PARTS = "Part number,Revision,Part name,Teeth,Normal module (mm),Required grade,Runout grade\nG-1,A,{},20,2,7,7\n"
CUSTOMERS = """\
code,name,email,delivery,channels,folder,attach,language,release,certificate type
ACME,Example Drives,quality@drives.example,automatic,email;folder,outgoing,dfq;csv,en,automatic,plain
LINK,Example Pumps,quality@pumps.example,automatic,link,,,en,automatic,plain
MÜHLE,Beispiel Mühlenbau,qs@muehle.example,manual,email,,,de,manual,3.1
"""
BY = "--by 'Test releaser'"
REPRESENTATIVE = "'Test representative'"


def gear(serial, eccentricity=10.0, *, runout=True, **fields):
    header = exports.header(serial=serial, simulated="yes", **{"master_gear": "MG-1"} | fields)
    return header + exports.composite(eccentricity, 360) + (exports.runout() if runout else "")


def build(home):
    """Fills the folder that GEARCERT_HOME names. Returns the secrets and the inputs that the tests go on with."""
    home.mkdir()
    (home / "gearcert.toml").write_text(SETTINGS, "utf-8")
    (home / "logo.svg").write_text(LOGO, "utf-8")
    _registers(home)
    with _mail_server() as postbox:
        _first_measurements(home)
        _office_work(home)
    links = [found for mail in postbox.mails for found in re.findall(r"/download/[\w-]+", _text(mail))]
    command("deliveries revoke --reason 'sent twice'", _stored(home, "SELECT max(delivery_id) FROM download_links"))
    _unfinished_work(home)
    return _access() | {
        "link": {"path": links[0], "until": _stored(home, "SELECT date(min(expires_at)) FROM download_links")},
        "status_page": "/status/" + _stored(home, "SELECT status_token FROM certificates WHERE sequence = 2"),
        "due": {"serial": "SN-DUE", "recipient": "quality@drives.example"},
        "retest": {
            "serial": "SN-RETEST",
            "file": exports.header(serial="SN-RETEST", measured_at="2026-03-09T08:00:00+01:00", lot="L-2")
            + exports.composite(12, 360),
            "values": {"total_radial_composite": 24, "runout": 16},  # the runout is the kept one
        },
    }


def _take(home, files):
    for name, content in files.items():
        (path := home / "inbox" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    result = gearcert("run", "--once")
    assert result.returncode == 0, result.stderr


def _registers(home):
    lists = [("parts", PARTS.format("Gear")), ("parts", PARTS.format("Simulated spur gear")), ("customers", CUSTOMERS)]
    for register, rows in lists:
        (home / "list.csv").write_text(rows, "utf-8")
        command(f"{register} import", home / "list.csv")
    days = "--calibrated-on 2026-01-05 --valid-until 2026-06-30"
    command(f"gauges add MG-2 --kind master-gear --certificate K-0 {days}")
    command("gauges void 1 --reason 'another gauge was meant'")
    command(f"gauges add MG-1 --kind master-gear --certificate K-1 {days} --uncertainty 1 --laboratory 'Example lab'")
    command(f"gauges add DF-1 --kind tester --certificate K-2 {days}")
    command(f"representatives add {REPRESENTATIVE} 'Head of inspection'")


def _first_measurements(home):
    guarded = {"part": "G-2", "decision_rule": "undecided-band", "radial_composite_uncertainty": 2}
    designed = {"part": "E-2", "helix_crowning": 1, "tip_relief": 1, "tip_relief_diameter": 43, "per_gear_pdfs": "no"}
    flanks = flank_exports.flank_gear(part="F-1", serial="SN-FLANKS", lot="L-3", customer="LINK")
    _take(
        home,
        {
            "good.csv": gear("SN-GOOD", customer="ACME", order="PO-1", operator="Test operator"),
            "withdrawn.csv": gear("SN-WITHDRAWN", customer="ACME", order="PO-1"),
            "retest.csv": gear("SN-RETEST", 25, lot="L-2"),
            "undecided.csv": gear("SN-UNDECIDED", 19, **guarded),
            "incomplete.csv": gear("SN-INCOMPLETE", runout=False),
            "unassessed.csv": gear("SN-UNASSESSED", part="G-3", grade=None, per_gear_pdfs="no"),
            "conceded.csv": gear("SN-CONCEDED", 25),
            "witnessed.csv": gear("SN-3.1", customer="MÜHLE", order="PO-2", lot="L-4"),
            "waiting.csv": gear("SN-WAITING", customer="MÜHLE", order="PO-2", lot="L-4"),
            "blocked.csv": gear("SN-BLOCKED", master_gear="MG-2", lot="L-4"),
            "flanks.csv": flanks + flank_exports.tangential_table(),
            "1975.csv": gear("SN-1975", part="E-1", standard="ISO 1328:1975", per_gear_pdfs="no"),
            "2013.csv": flank_exports.flank_gear(serial="SN-2013", standard="ISO 1328-1:2013", **designed),
            "2020.csv": gear("SN-2020", part="E-3", standard="ISO 1328-2:2020", grade="R45", per_gear_pdfs="no"),
            "own.csv": gear(
                "SN-OWN", part="E-4", standard="Works rule", grade=None, runout_limit=20, per_gear_pdfs="no"
            ),
            "machine.mka": instruments.mka(),
            "machine.mew": instruments.mew(),
            "DF-1/G-4/SN-BARE.txt": "".join(f"{value:.3f}\n" for value in exports.wave(points=360)),
            "cut-off.csv": gear("SN-CUT")[:1500],
            "notes.txt": "This is no export.\n",
            "nameless.csv": gear(None, customer="ACME", lot="L-5"),
        },
    )


def _office_work(home):
    command(f"release SN-3.1 --by {REPRESENTATIVE}")
    command(f"concede SN-CONCEDED {BY} --reason 'the customer accepts it' --reference C-1")
    command(f"correct SN-GOOD order=PO-9 {BY} --reason 'the order was mistyped'")
    command("held dismiss --reason 'no export'", _hold("notes.txt"))
    _take(home, {"retest-2.csv": gear("SN-RETEST", lot="L-2", measured_at="2026-03-05T08:00:00+01:00")})
    command(f"lots certify --lot L-1 --customer ACME {BY}")
    _take(home, {})
    command("deliver", _json("inspections --serial SN-FLANKS")[0]["certificate"])


def _unfinished_work(home):
    """With no mail server, the notices wait. With no service after it, the last gear's PDF stays due."""
    command("audit checkpoint")
    command(f"withdraw SN-WITHDRAWN {BY} --reason 'wrong heat treatment'")
    _take(home, {})
    command("held supply", _hold("nameless.csv"), "serial=SN-DUE")


def _access():
    link = command(f"users add {LOGIN} 'Test inspector' --role inspector").strip()
    command("users add buyer 'Test buyer' --role customer --customer ACME")
    with client_of() as client:
        client.submit(link[link.index("/password/") :], password=PASSWORD, again=PASSWORD).raise_for_status()
    with client_of() as client:
        client.submit("/login", login="nobody", password="a wrong password")
    return {"login": LOGIN, "password": PASSWORD, "token": command("tokens create line-1").strip()}


@contextmanager
def _mail_server():
    postbox = Postbox()
    postbox.start()
    os.environ["GEARCERT_SMTP_URL"] = f"smtp://127.0.0.1:{postbox.port}"
    try:
        yield postbox
    finally:
        del os.environ["GEARCERT_SMTP_URL"]
        postbox.stop()


def _text(mail):
    return mail.get_body(["plain"]).get_content()


def _json(line):
    return answer(line, None)


def _hold(name):
    return next(file["id"] for file in _json("held") if file["name"] == name)


def _stored(home, query):
    with closing(sqlite3.connect(home / "gearcert.db")) as database:
        return database.execute(query).fetchone()[0]
