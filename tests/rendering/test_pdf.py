"""The file's structure, and the renderer as part of a long-running process."""

import gc
import subprocess
import sys
from io import BytesIO

from pypdf import PdfReader

from support.specimens import content


def run(program: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)


def test_the_file_has_the_structure_of_pdf_a_3b(renderer):
    reader = PdfReader(BytesIO(renderer.render(content())), strict=True)
    assert (reader.xmp_metadata.pdfaid_part, reader.xmp_metadata.pdfaid_conformance) == ("3", "B")
    assert reader.trailer["/ID"]
    assert reader.root_object["/OutputIntents"][0]["/DestOutputProfile"].get_data()[36:40] == b"acsp"
    for font in reader.pages[0]["/Resources"]["/Font"].values():
        assert font["/DescendantFonts"][0]["/FontDescriptor"]["/FontFile2"].get_data().startswith(b"\0\1\0\0")
    title = "Inspection certificate 2026-000123, G-1042, SN-000417"
    assert reader.metadata.title == title
    assert list(reader.xmp_metadata.dc_title.values()) == [title]
    assert reader.metadata.author == "Example Gear Works"


def test_rendering_leaves_nothing_behind(renderer):
    def objects_after(count: int) -> int:
        for serial in range(count):
            renderer.render(content(number=f"2026-{count}{serial}"))
        gc.collect()
        gc.collect()
        return len(gc.get_objects())

    settled = objects_after(3)
    assert objects_after(10) - settled < 100
    assert gc.isenabled()


def test_only_making_a_renderer_loads_weasyprint():
    assert run("import sys, gearcert.rendering.renderer; print('weasyprint' in sys.modules)").stdout == "False\n"


def test_without_pango_the_error_names_the_packages_and_nothing_is_printed():
    done = run("""
import sys, cffi
from gearcert.rendering.content import Letterhead
from gearcert.rendering.renderer import Renderer
from gearcert.common.errors import SiteError

def without_pango(ffi, name, flags=0, dlopen=cffi.FFI.dlopen):
    if "pango" in name:
        raise OSError(f"cannot load library {name}")
    return dlopen(ffi, name, flags)

cffi.FFI.dlopen = without_pango
try:
    Renderer(Letterhead())
except SiteError as error:
    print(error, file=sys.stderr)
""")
    assert done.stdout == ""
    for command in ("apt install libpango-1.0-0 libpangoft2-1.0-0", "dnf install pango", "brew install pango"):
        assert command in done.stderr
