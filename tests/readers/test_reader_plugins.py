import subprocess
import sys

import pytest

from gearcert import InputError
from gearcert.readers import plugins
from support.exports import good, values, wave
from support.instruments import judged

MODULE = """
import numpy as np
from gearcert.readers import ArrayTable, Entry, Reader, Sheet

def parse(data, profile):
    _, serial, *readings = data.decode().split()
    table = ArrayTable(["Runout"], ["µm"], [np.array(readings, dtype=float)])
    return Sheet([Entry("Serial", serial), Entry("Teeth", "20"), Entry("Module", "2")], [table])

READER = Reader("Example", lambda data: data.startswith(b"EXAMPLE"), parse)
CLUMSY = Reader("Clumsy", lambda data: 1 / 0, parse)
"""
POINTS = """[gearcert.readers]
absent = no_such_module:READER
a_function = example_reader:parse
clumsy = example_reader:CLUMSY
example = example_reader:READER
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    info = tmp_path / "example_reader-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: example-reader\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(POINTS)
    (tmp_path / "example_reader.py").write_text(MODULE, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    plugins.installed.cache_clear()
    yield
    plugins.installed.cache_clear()
    sys.modules.pop("example_reader", None)


def test_an_installed_package_adds_its_format_and_broken_ones_stop_nothing(package):
    found = judged(" ".join(["EXAMPLE", "007", *map(str, wave(8, 20))]).encode())
    assert (found["serial"], values(found)) == ("007", {"runout": 16})
    assert judged(good().encode())["verdict"] == "conforming"
    first, second = plugins.installed().problems
    assert "a_function" in first
    assert "no_such_module" in second


def test_a_plug_ins_bug_holds_the_file_under_its_name(package):
    with pytest.raises(InputError, match='plug-in "Example" failed with ValueError'):
        judged(b"EXAMPLE 007 x")


def test_reading_text_imports_nothing_heavy():
    code = "import sys, gearcert.readers as r; r.read_export(sys.stdin.buffer.read()); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], input=good().encode(), capture_output=True, check=True)
    assert not {"importlib.metadata", "openpyxl", "nptdms"} & set(run.stdout.decode().split())
