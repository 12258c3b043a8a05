"""The reference plants whose gears release 0.1.0 confuses, with their parts as they are and completed."""

import shutil

import pytest

from gearcert import InputError
from gearcert.store.job_queue import Step
from support.line import command
from support.plant import pdf_text

STAGED = "Part number,Gearing,Operation,Final,Teeth,Module,Fi'' limit (µm),Fr limit (µm)\n"
SHAFT = f"{STAGED}W-200,1,,,31,2,28,\nW-200,2,,,19,2,28,\n"
OPERATIONS = f"{STAGED}R-100,,AG20 weich,,31,2,40,\nR-100,,AG40 hart,,31,2,60,\nR-100,,AG60 geschliffen,yes,31,2,28,\n"
SOFT_AND_HARD = f"{STAGED}R-100,,AG20 weich,,31,2,,30\nR-100,,AG40 hart,yes,31,2,28,20\n"
SAMPLED = "Part number,Teeth,Diametral pitch,Fi'' limit (in),fi'' limit (in),Sample size\nPG-4848,48,48,.0019,.0007,5\n"


def take_in(plant, case, parts=None):
    """Return the part and serial of each gear that may ship."""
    (plant.home / "parts.csv").write_bytes(parts.encode() if parts else (case / "parts.csv").read_bytes())
    command("parts", "import", plant.home / "parts.csv")
    for path in sorted((case / "inbox" if (case / "inbox").exists() else case).iterdir()):
        shutil.copy(path, plant.inbox)
    plant.work((Step.READ, Step.RECHECK))
    return [f"{each['part']} {each['serial']}" for each in plant.inspections() if each["may_ship"]]


@pytest.mark.parametrize(
    ("name", "parts", "shipping", "held"),
    [
        ("two-gearings", None, [], ["u2.csv", "v2.csv"]),
        ("two-gearings", SHAFT, [], ["u2.csv"]),
        ("operations", None, ["R-100 S1"], ["s2_1.csv", "s2_2.csv"]),
        ("operations", OPERATIONS, ["R-100 S2"], []),
        ("soft-joins-hard", None, [], ["weich_rundlauf.csv"]),
        ("soft-joins-hard", SOFT_AND_HARD, [], []),
        ("cavities", None, [f"PG-4848 L77/1/C{cavity}" for cavity in (1, 3, 4)], []),
        ("sample-lot", SAMPLED, [], []),
    ],
    ids=lambda value: "completed" if isinstance(value, str) and "\n" in value else None,
)
def test_only_the_right_gears_ship(plant, shared, name, parts, shipping, held):
    assert sorted(take_in(plant, shared / "cases" / name, parts)) == shipping
    assert sorted(file["name"] for file in plant.held()) == held


def test_two_failed_samples_reject_the_lot(plant, shared):
    take_in(plant, shared / "cases" / "sample-lot", SAMPLED)
    with pytest.raises(InputError, match="rejected"):
        command("lots", "certify", "--lot", "L78")


def test_a_lot_certificate_without_a_plan_says_what_it_leaves_out(plant, shared):
    plant.configure("[release]\nper_gear_pdfs = false")
    take_in(plant, shared / "cases" / "sample-lot")
    command("lots", "certify", "--lot", "L78")
    text = " ".join(pdf_text(plant.certificates()[-1]).split())
    assert "It covers only the gears listed: 3 of 5 tested. Rejected: 2." in text


def test_each_gear_of_a_shift_file_is_graded(plant, shared):
    plant.configure("[testers.default]\nreported_values = true")
    case = shared / "cases" / "many-gears"
    take_in(plant, case, "Part number,Teeth,Module,Fi'' limit (µm),fi'' limit (µm)\nR-100,31,2,28,11\n")
    verdicts = {each["serial"]: each["verdict"] for each in plant.inspections()}

    rows = [line.split(";") for line in (case / "shift-results.csv").read_text("cp1252").splitlines()[1:]]
    passes = {row[3]: float(row[4].replace(",", ".")) <= 28 and float(row[5].replace(",", ".")) <= 11 for row in rows}
    assert {serial: verdicts[serial] == "conforming" for serial in passes} == passes
    assert (len(verdicts), plant.held()) == (40 + 3 + 1, [])
