"""Each folder here is a test: its exports, `expected.json` and, if need be, `profile.toml`."""

import json
import tomllib
from pathlib import Path

import pytest

from gearcert import InputError
from gearcert.grading.inspection import grade_exports
from gearcert.grading.summary import summary
from gearcert.readers import Profile, read_export

CASES = sorted(path for path in Path(__file__).parent.iterdir() if path.is_dir() and path.name[0] not in "._")
NO_INPUT = ("expected.json", "profile.toml", "README.md")


def result(folder):
    settings = folder / "profile.toml"
    profile = Profile(**tomllib.loads(settings.read_text("utf-8"))) if settings.exists() else Profile()
    inputs = [path for path in sorted(folder.iterdir(), reverse=True) if path.name not in NO_INPUT]
    assert inputs, "the folder has no export"
    try:
        findings = grade_exports([read_export(path.read_bytes(), profile, path.name) for path in inputs])
    except InputError as error:
        return {"error": str(error)}
    return summary(findings.header, findings.evaluation)


def check(found, expected, where):
    """Only what is expected is compared."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert key in found, f"{where} has no {key}: {found}"
            check(found[key], value, f"{where}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), f"{where}: {found}"
        for index, value in enumerate(expected):
            check(found[index], value, f"{where}[{index}]")
    elif where.endswith(".error"):
        assert expected in found
    else:
        assert found == (pytest.approx(expected, abs=0.005) if isinstance(expected, float) else expected), where


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_an_export_gives_its_expected_result(folder):
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    expected.pop("source", None)
    assert expected, "nothing is expected"
    check(result(folder), expected, folder.name)
