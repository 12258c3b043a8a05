import resource
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from gearcert.store.models import Arrival, Job
from support.exports import good, values
from support.floor import environment, family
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


def test_no_process_of_the_service_imports_from_its_current_folder(plant):
    plant.drop("a.csv", good())
    (plant.home / "numpy.py").write_text("raise SystemExit('imported')")
    script = Path(sys.executable).with_name("gearcert")
    assert subprocess.run([script, "run", "--once"], cwd=plant.home, timeout=180).returncode == 0
    assert len(plant.certificates()) == 1


def test_a_second_service_on_one_site_is_refused(plant):
    with plant.running():
        second = gearcert("run", "--once")
    assert (second.returncode, "already running" in second.stderr) == (3, True)


def running_to_be_limited(plant, **options):
    """Under a limit on files' size, Python would leave cut-off bytecode in its caches."""
    return plant.running(env=environment(plant, PYTHONDONTWRITEBYTECODE="1"), **options)


def limit_files(process, size):
    for pid in family(process):
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_a_full_disk_loses_nothing_and_the_scan_alone_finds_everything(plant):
    plant.configure(events=False, settle=0.1)
    with running_to_be_limited(plant) as service:
        plant.drop("a/b/before.csv", good(serial="SN-1"))
        eventually(lambda: plant.certificates() and not plant.count(Job))
        limit_files(service, 4096)  # room for the log, and for no page of the database
        plant.drop("result.csv", good(serial="SN-2"))
        eventually(lambda: "files wait" in plant.log.read_text())
        plant.drop("result.csv", good(serial="SN-3"))  # the tester does not wait for us
        assert plant.count(Arrival) == 1
        limit_files(service, resource.RLIM_INFINITY)
        eventually(lambda: len(plant.certificates()) == 3)
    assert [path.stem[5:] for path in plant.certificates()] == [f"00000{n}_G-1_SN-{n}" for n in (1, 2, 3)]
    assert plant.held() == []


def test_a_pdf_that_meets_a_full_disk_is_made_later_with_no_gap_in_the_numbers(plant):
    plant.take("gear.csv", good())
    full = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
    with running_to_be_limited(plant, preexec_fn=full) as service:
        eventually(lambda: "Work waits" in plant.log.read_text())
        assert plant.certificates() == []
        limit_files(service, resource.RLIM_INFINITY)
        (copy,) = eventually(plant.certificates)
    assert copy.stem.endswith("-000001_G-1_SN-1")
