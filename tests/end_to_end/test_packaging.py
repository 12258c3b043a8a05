import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_the_wheel_alone_turns_the_benchmarks_exports_into_certificates(shared, tmp_path):
    def run(*arguments, **options):
        return subprocess.run(
            [sys.executable, *arguments], check=True, capture_output=True, text=True, cwd=tmp_path, **options
        )

    run("-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)  # the wheel is built from the source archive
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "installed")
    run(shared / "bench/make_exports.py", tmp_path / "site/inbox", "3")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}
    used = run("-c", "from gearcert.common.resources import TEMPLATES; print(TEMPLATES)", env=environment)
    assert used.stdout.startswith(str(tmp_path / "installed"))
    run("-m", "gearcert", "run", "--once", env=environment)
    assert len(list(tmp_path.glob("site/certificates/*.pdf"))) == 3
