"""What 5,000 held files cost a look-up of one gear, and a lot certificate.

python benchmarks/held.py
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

from gearcert.pipeline.certificates import lot_issuing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.store.job_queue import Step

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.exports import good
from support.plant import Plant
from support.web import Web

GEARS, HELD, LOOK_UPS = 200, 5000, 200


def median_ms(action, times: int) -> float:
    durations = []
    for index in range(times):
        started = time.perf_counter()
        action(index)
        durations.append(time.perf_counter() - started)
    return 1000 * statistics.median(durations)


def measure(plant: Plant, client) -> tuple[float, float]:
    def look_up(index: int) -> None:
        assert client.get(f"/api/verdicts/SN-{index % GEARS}").json()["may_ship"]

    def choose_lot(_: int) -> None:
        with plant.database.reading() as session:
            assert len(lot_issuing.draft(session, site, LotSelection(lot="L-1")).choice.listed) == GEARS

    site = plant.site
    return median_ms(look_up, LOOK_UPS), median_ms(choose_lot, 9)


def main(plant: Plant) -> None:
    plant.configure("[release]\nper_gear_pdfs = false")
    for index in range(GEARS):
        plant.drop(f"{index}.csv", good(serial=f"SN-{index}"))
    plant.work((Step.READ,))
    client = Web(plant).with_token()
    without = measure(plant, client)

    # Their readings have no unit, so they are refused before their gears are known.
    for index in range(HELD):
        plant.drop(f"held/X{index}.csv", good(serial=f"X-{index}").replace(" (µm)", "")[:600])
    plant.work((Step.READ, Step.RECHECK))
    assert len(plant.held()) == HELD
    beside = measure(plant, client)

    print(f"| Work | No held file | {HELD:,} held files | Ratio |\n|---|---|---|---|")
    for label, one, other in zip(
        ("Look-up through the API", f"Choosing a lot of {GEARS}"), without, beside, strict=True
    ):
        print(f"| {label} | {one:.1f} ms | {other:.1f} ms | {other / one:.2f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Plant(Path(scratch, "site")) as plant:
        os.environ["GEARCERT_HOME"] = str(plant.home)
        main(plant)
