import pytest

from support.exports import good, values
from support.plant import eventually, gearcert, pdf_text

LAB = """
[testers.lab]
unit = "um"
points_per_revolution = 840
path_pattern = '(?P<serial>[^/]+)\\.txt$'
fields = { part = "Lab gear", teeth = 30, module = 3, grade = 12 }
"""


def test_real_instruments_files_go_through_the_running_watcher_to_pdfs(plant, shared):
    plant.configure(LAB, settle=0.2, scan=3600)  # no second scan: the events alone must do it
    with plant.running():
        eventually(lambda: plant.scans() == 2)
        plant.drop("lab/lab-z30.txt", (shared / "samples/double-flank/lab-z30.txt").read_bytes())
        plant.drop("wheel-z52.mka", (shared / "samples/klingelnberg/wheel-z52.mka").read_bytes())
        eventually(lambda: plant.certificates() and plant.reports())
    (lab,), (wheel,) = plant.inspections(serial="lab-z30"), plant.inspections(serial="97340-neu")
    assert (values(lab)["total_radial_composite"], values(lab)["tooth_radial_composite"]) == (190.369, 100.739)
    assert values(wheel)["runout"] == pytest.approx(30.1, abs=0.05)
    assert all(number in pdf_text(plant.certificates()[0]) for number in ("190.4", "100.7"))
    assert "30.1" in pdf_text(plant.reports()[0])


def test_a_stop_in_the_middle_of_work_loses_and_repeats_nothing(any_plant):
    for index in range(12):
        any_plant.drop(f"{index}.csv", good(serial=f"SN-{index}"))
    with any_plant.running():
        eventually(any_plant.certificates)
    assert "Traceback" not in any_plant.log.read_text()
    assert gearcert("run", "--once").returncode == 0
    assert [int(path.name[5:11]) for path in any_plant.certificates()] == list(range(1, 13))
    assert len(any_plant.inspections(replaced_too=True)) == 12


def test_a_second_service_on_one_site_is_refused(plant):
    with plant.running():
        second = gearcert("run", "--once")
    assert (second.returncode, "already running" in second.stderr) == (3, True)
