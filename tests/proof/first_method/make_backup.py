"""Writes backup.zip: a site of simulated gears, some of which version 1 of the method passes wrongly.

Run it with the `gearcert` command of release 0.1.0 as its argument. The site's signing key is a throwaway.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))
from support.exports import composite, header

TCE = "TCE max (in),.0005\n"  # 12.7 µm, where the gears have 20 µm
GEARS = {
    "SOUND": ("", {}),
    "TCE": (TCE, {}),
    "Q10": ("", {"module": None, "diametral_pitch": 12, "grade": "Q10", "part": "G-2"}),
    "SOUND-WAITS": ("", {"release": "manual"}),
    "TCE-WAITS": (TCE, {"release": "manual"}),
    "HARDNESS-WAITS": ("Hardness,58-62 HRC\n", {"release": "manual"}),
    "TCE-NO-PDF": (f"{TCE}Per-gear PDFs,no\n", {}),
}

with tempfile.TemporaryDirectory() as folder:
    home = Path(folder) / "site"
    (home / "inbox").mkdir(parents=True)
    (home / "gearcert.toml").write_text('simulated = true\ntimezone = "UTC"\n[intake]\nsettle_seconds = 0\n')
    for serial, (lines, fields) in GEARS.items():
        text = header(serial=serial, **fields) + lines + composite(points=400)
        (home / "inbox" / f"{serial}.csv").write_text(text, encoding="utf-8")
    for arguments in (["run", "--once"], ["backup", Path(__file__).with_name("backup.zip").absolute()]):
        subprocess.run([sys.argv[1], *arguments], env=os.environ | {"GEARCERT_HOME": str(home)}, check=True)
